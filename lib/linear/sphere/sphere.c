/* Maximum-likelihood decoding of a linear code. Equation (1) of the algebraic paper is linear in
 * the symbols x, so y = H x + w. With C the covariance of w, the decision is
 *     argmin_x (y - H x)^H C^-1 (y - H x).
 * The lanes take the Babai point of every codeword, and prove most of them to be that decision.
 * The rest are searched together if that takes few nodes, and else one by one. */
#include "linear/sphere/sphere_state.h"

enum { FIRST_ROUND_NODES = 512 };

static const dstc_exhaustive *load_problem(dstc_sphere *decoder, const dstc_factors *factors,
                                           const float *whitened, size_t lane)
{
    const dstc_plan *plan = &decoder->plan;
    const dstc_exhaustive *search = &decoder->exhaustive;
    const size_t lanes = decoder->loader->lanes, rows = search->rows;
    const size_t parts = plan->columns / search->symbols;
    for (size_t row = 0; row < rows; row++) {
        search->residuals[search->symbols * rows + row] = whitened[row * lanes + lane];
        for (size_t symbol = 0; symbol < search->symbols; symbol++) {
            const float *column = factors->columns + symbol * parts * rows * lanes + lane;
            const float turned = (row % 2 ? 1.0F : -1.0F) * column[(row ^ 1) * lanes];
            search->columns[2 * symbol * rows + row] = column[row * lanes] / (double)plan->unit;
            search->columns[(2 * symbol + 1) * rows + row] =
                (parts == 2 ? column[(rows + row) * lanes] : turned) / (double)plan->unit;
        }
    }
    return search;
}

/* Overrules the tree's answer for one lane, once that has been labelled. */
static void put_labels(dstc_sphere *decoder, const uint8_t *best, size_t lane, int32_t *labels)
{
    const dstc_plan *plan = &decoder->plan;
    const dstc_linear *linear = plan->shape.code->linear;
    const size_t lanes = decoder->loader->lanes, parts = plan->levels / linear->symbols;
    for (size_t symbol = 0; symbol < linear->symbols; symbol++) {
        const dstc_cf32 point = linear->constellation.points[best[symbol]] / plan->unit;
        labels[symbol * lanes + lane] = best[symbol];
        for (size_t part = 0; part < parts; part++)
            decoder->work.x[(symbol * parts + part) * lanes + lane] =
                part ? cimagf(point) : crealf(point);
    }
}

static void search_all_codewords(dstc_sphere *decoder, const dstc_factors *factors,
                                 const float *whitened, size_t lane, int32_t *labels)
{
    uint8_t best[DSTC_MAX_EXHAUSTIVE_BITS];
    dstc_exhaustive_search(load_problem(decoder, factors, whitened, lane), decoder->tree.code,
                           best);
    put_labels(decoder, best, lane, labels);
}

/* Keeps the K-best leaf if it is cheaper than the best so far. */
static void search_breadth_first(dstc_sphere *decoder, const dstc_factors *factors, unsigned lane,
                                 unsigned survivors)
{
    const size_t lanes = decoder->loader->lanes, levels = decoder->plan.levels;
    float *radius = &decoder->work.second[levels * lanes + lane];
    const float *x = NULL;
    decoder->searches->plant(factors, &decoder->work, lane, &decoder->tree);
    const float cost = dstc_kbest_search(decoder->kbest, &decoder->tree, survivors, &x);
    if (!(cost < *radius))
        return;
    *radius = cost;
    for (size_t level = 0; level < levels; level++)
        decoder->work.x[level * lanes + lane] = x[level];
}

/* Depth first, a wrong turn near the root can cost the whole budget. So the search runs in rounds
 * of a growing allowance, and between them two others get as much work: K-best, to shrink the
 * radius, and the chain, which may finish first. Returns the lanes that are still open, and marks
 * in `chained` those that the chain answered. */
static unsigned search_exactly(dstc_sphere *decoder, const dstc_factors *factors,
                               const float *whitened, unsigned open, unsigned *chained)
{
    const uint64_t budget = decoder->tree.budget, levels = decoder->plan.levels;
    uint64_t nodes = FIRST_ROUND_NODES * (decoder->chain ? 1 : 1 + levels / 4);
    if (open)
        open = decoder->searches->together(&decoder->plan, factors, &decoder->work, open, budget);
    for (bool last = false; open && !last; nodes *= 8) {
        last = nodes > budget / 2 || nodes > INT64_MAX / 8;
        decoder->tree.budget = last ? budget : nodes;
        open = decoder->searches->one_by_one(factors, &decoder->work, open, &decoder->tree);
        const uint64_t survivors = 1 + nodes / levels / 4;
        for (unsigned left = open; left; left &= left - 1) {
            const unsigned lane = (unsigned)__builtin_ctz(left);
            if (dstc_interrupted(decoder->tree.code))
                last = true;
            else if (decoder->chain &&
                     dstc_chain_search(decoder->chain,
                                       load_problem(decoder, factors, whitened, lane),
                                       decoder->tree.budget, decoder->chained[lane]))
                *chained |= 1U << lane;
            else if (!last)
                search_breadth_first(decoder, factors, lane,
                                     survivors < decoder->survivors ? (unsigned)survivors
                                                                    : decoder->survivors);
        }
        open &= ~*chained;
    }
    decoder->tree.budget = budget;
    return open;
}

unsigned dstc_sphere_decode_lanes(dstc_sphere *decoder, size_t group, float *received,
                                  size_t active, int32_t *labels)
{
    const dstc_factors *factors = &decoder->factors[group];
    const dstc_sphere_kernel *kernel = decoder->kernel;
    unsigned unproved = kernel->guess(&decoder->plan, factors, received, 0, &decoder->work);
    for (size_t lane = 0; decoder->ep && lane < active; lane++) {
        uint8_t best[DSTC_MAX_SYMBOLS];
        dstc_ep_detect(decoder->ep, load_problem(decoder, factors, received, lane), best, 0, NULL);
        put_labels(decoder, best, lane, labels);
    }
    if (decoder->ep)
        return 0;
    unproved &= (1U << active) - 1;
    unsigned cut_short = 0, chained = 0;
    if (decoder->method == SPHERE || decoder->method == UNWHITENED)
        cut_short = search_exactly(decoder, factors, received, unproved, &chained);
    for (; decoder->method == KBEST && unproved && !dstc_interrupted(decoder->tree.code);
         unproved &= unproved - 1)
        search_breadth_first(decoder, factors, (unsigned)__builtin_ctz(unproved),
                             decoder->survivors);
    kernel->label(&decoder->plan, factors, &decoder->work, labels);
    for (; chained; chained &= chained - 1) {
        const unsigned lane = (unsigned)__builtin_ctz(chained);
        put_labels(decoder, decoder->chained[lane], lane, labels);
    }
    for (size_t lane = 0; decoder->method == EXHAUSTIVE && lane < active; lane++)
        search_all_codewords(decoder, factors, received, lane, labels);
    decoder->over_budget += (unsigned)__builtin_popcount(cut_short);
    return cut_short;
}

/* A small codeword takes less time than the question, so then it is asked only now and then. */
static bool goes_on(const dstc_sphere *decoder, size_t first, size_t codewords)
{
    const dstc_code *code = decoder->tree.code;
    const bool asks = first && (code->block_bits > 16 || first % 1024 < decoder->loader->lanes);
    return first < codewords && !(asks && dstc_interrupted(code));
}

/* Puts codewords from `first` on into lanes, as many as share a group of channels. */
static size_t load_codewords(dstc_sphere *decoder, const dstc_cf32 *received, size_t first,
                             size_t codewords, size_t *group)
{
    const size_t lanes = decoder->loader->lanes, samples = decoder->plan.shape.samples;
    const size_t channel = first % decoder->count;
    size_t active = codewords - first < lanes ? codewords - first : lanes;
    if (decoder->count > 1 && decoder->count - channel < active)
        active = decoder->count - channel;
    *group = channel / lanes; // NOLINT(clang-analyzer-core.DivideZero): every path has lanes
    decoder->loader->to_lanes((const float *)(received + first * samples), codewords - first,
                              2 * samples, decoder->received);
    return active;
}

void dstc_sphere_decode(dstc_sphere *decoder, const dstc_cf32 *received, size_t codewords,
                        uint8_t *symbols)
{
    if (!decoder || !received || !symbols)
        return;
    const size_t lanes = decoder->loader->lanes, count = decoder->plan.shape.code->linear->symbols;
    const int32_t *labels = decoder->labels;
    for (size_t first = 0, active = 0, group = 0; goes_on(decoder, first, codewords);
         first += active) {
        active = load_codewords(decoder, received, first, codewords, &group);
        dstc_sphere_decode_lanes(decoder, group, decoder->received, active, decoder->labels);
        for (size_t lane = 0; lane < active; lane++)
            for (size_t symbol = 0; symbol < count; symbol++)
                *symbols++ = (uint8_t)labels[symbol * lanes + lane];
    }
}

void dstc_sphere_equalise(dstc_sphere *decoder, const dstc_cf32 *received, size_t codewords,
                          dstc_cf32 *points)
{
    const dstc_plan *plan = &decoder->plan;
    const size_t lanes = decoder->loader->lanes, count = plan->shape.code->linear->symbols;
    const size_t parts = plan->levels / count;
    for (size_t first = 0, active = 0, group = 0; goes_on(decoder, first, codewords);
         first += active) {
        active = load_codewords(decoder, received, first, codewords, &group);
        dstc_sphere_decode_lanes(decoder, group, decoder->received, active, decoder->labels);
        for (size_t i = 0; i < active * count; i++) {
            const float *x = decoder->work.x + i % count * parts * lanes + i / count;
            *points++ = plan->unit * (x[0] + I * (parts == 2 ? x[lanes] : 0));
        }
    }
}

static void search_soft(dstc_sphere *decoder, const dstc_factors *factors, unsigned lane,
                        float clip, float *llrs)
{
    const size_t lanes = decoder->loader->lanes;
    unsigned unknown[DSTC_MAX_LEVELS];
    for (unsigned level = 0; level < decoder->plan.levels; level++)
        unknown[level] = level;
    for (unsigned level = 0; level < decoder->plan.levels; level++) {
        const int32_t pivot = factors->pivot[level * lanes + lane];
        const unsigned other = pivot > (int32_t)level ? (unsigned)pivot : level,
                       kept = unknown[level];
        unknown[level] = unknown[other];
        unknown[other] = kept;
    }
    decoder->searches->plant(factors, &decoder->work, lane, &decoder->tree);
    decoder->over_budget += !dstc_soft_search(
        &decoder->tree, &decoder->plan.shape.code->linear->constellation, unknown, clip, llrs);
}

void dstc_sphere_decode_soft(dstc_sphere *decoder, const dstc_cf32 *received, size_t codewords,
                             float clip, float *llrs)
{
    if (!decoder || !received || !llrs)
        return;
    const dstc_linear *linear = decoder->plan.shape.code->linear;
    const size_t lanes = decoder->loader->lanes, bits = linear->constellation.bits;
    clip = clip > 1e-3F ? fminf(clip, 1e6F) : 1e-3F;
    for (size_t first = 0, active = 0, group = 0; goes_on(decoder, first, codewords);
         first += active) {
        active = load_codewords(decoder, received, first, codewords, &group);
        const dstc_factors *factors = &decoder->factors[group];
        const unsigned unsure = decoder->kernel->guess(&decoder->plan, factors, decoder->received,
                                                       2 * clip, &decoder->work);
        if (!decoder->ep)
            decoder->kernel->label(&decoder->plan, factors, &decoder->work, decoder->labels);
        for (unsigned lane = 0; lane < active; lane++, llrs += linear->symbols * bits) {
            if (decoder->ep) {
                uint8_t best[DSTC_MAX_SYMBOLS];
                dstc_ep_detect(decoder->ep, load_problem(decoder, factors, decoder->received, lane),
                               best, clip, llrs);
                continue;
            }
            if (unsure >> lane & 1) {
                search_soft(decoder, factors, lane, clip, llrs);
                continue;
            }
            float *llr = llrs;
            for (size_t symbol = 0; symbol < linear->symbols; symbol++)
                for (size_t bit = bits; bit--;)
                    *llr++ =
                        clip * (float)((decoder->labels[symbol * lanes + lane] >> bit & 1) * 2 - 1);
        }
    }
}
