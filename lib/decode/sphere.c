/* The lanes take the Babai point of every codeword and prove most of them nearest. The rest are
 * searched one by one. */
#include "decode/sphere.h"

#include "decode/chain.h"
#include "decode/channel.h"
#include "decode/exhaustive.h"
#include "kernels/sphere.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_ROUND_NODES = 512 };
enum { DEFAULT_BUDGET = 10000000, DEFAULT_SURVIVORS = 16, MAX_SURVIVORS = 4096 };

typedef enum method { SPHERE, UNWHITENED, EXHAUSTIVE, MMSE, KBEST } method;

struct dstc_sphere {
    dstc_arena arena;
    const dstc_sphere_kernel *kernel;
    const dstc_channel_kernel *loader;
    method method;
    dstc_plan plan;
    size_t count;
    dstc_factors *factors; /* [group] */
    dstc_lane_work work;
    float *received;
    int32_t *labels;
    dstc_tree tree;
    dstc_kbest *kbest;
    dstc_exhaustive exhaustive;
    dstc_chain *chain;
    uint8_t chained[DSTC_MAX_LANES][DSTC_MAX_SYMBOLS];
    uint64_t over_budget;
};

static dstc_status read_method(const dstc_code *code, const char *name, method *out,
                               unsigned *survivors, dstc_error *why)
{
    static const char *const names[] = {"sphere", "unwhitened", "exhaustive", "mmse", "kbest"};
    *survivors = DEFAULT_SURVIVORS;
    if (name && strncmp(name, "kbest:", 6) == 0) {
        char *end = NULL;
        const long wanted = strtol(name + 6, &end, 10);
        if (*end || wanted < 1 || wanted > MAX_SURVIVORS)
            return dstc_fail(why,
                             "the decoder %.40s has no valid number of survivors. Use kbest:1 "
                             "to kbest:%d.",
                             name, MAX_SURVIVORS);
        *survivors = (unsigned)wanted;
        name = "kbest";
    }
    for (*out = SPHERE; name && strcmp(name, names[*out]) != 0; ++*out)
        if (*out == KBEST)
            return dstc_fail(why,
                             "'%.40s' is not a decoder for linear codes. Use sphere, "
                             "unwhitened, exhaustive, mmse or kbest:K.",
                             name);
    if (*out == EXHAUSTIVE && code->block_bits > DSTC_MAX_EXHAUSTIVE_BITS)
        return dstc_fail(why,
                         "exhaustive search stops at 2^%d codewords, and this code has 2^%.0f. "
                         "Use the sphere decoder, which gives the same answers.",
                         DSTC_MAX_EXHAUSTIVE_BITS, code->block_bits);
    return DSTC_OK;
}

static dstc_plan make_plan(const dstc_shape *shape, method chosen)
{
    const dstc_linear *linear = shape->code->linear;
    const dstc_constellation *constellation = &linear->constellation;
    const bool real = constellation->modulation == DSTC_BPSK, psk = constellation->levels == 0;
    dstc_plan plan = {.shape = *shape, .whiten = chosen != UNWHITENED, .mmse = chosen == MMSE};
    plan.levels = real ? linear->symbols : 2 * linear->symbols;
    plan.paired = !real && !linear->conjugates;
    plan.columns = plan.paired ? linear->symbols : plan.levels;
    plan.alphabet = psk                          ? DSTC_ALPHABET_8PSK
                    : constellation->levels == 2 ? DSTC_ALPHABET_BINARY
                                                 : DSTC_ALPHABET_PAM;
    plan.unit = psk ? 1 : constellation->half_step;
    plan.largest = psk ? 1 : (float)constellation->levels - 1;
    /* MMSE's lambda, one over the mean of x^2. With QAM the penalty for it widens the search. */
    plan.lambda = (real ? 1.0F : 2.0F) * plan.unit * plan.unit;
    if (plan.alphabet == DSTC_ALPHABET_PAM && !plan.mmse)
        plan.lambda *= 0.5F;
    return plan;
}

static size_t factor_vectors(const dstc_plan *plan)
{
    return 2 * (size_t)plan->columns * plan->shape.samples +
           dstc_triangle(plan->shape.noise_block) + dstc_triangle(plan->levels) +
           5 * (size_t)plan->levels;
}

static void take_factors(dstc_sphere *decoder)
{
    const dstc_plan *plan = &decoder->plan;
    const size_t lanes = decoder->loader->lanes, groups = (decoder->count + lanes - 1) / lanes;
    decoder->factors = DSTC_TAKE(&decoder->arena, dstc_factors, groups);
    float *store = DSTC_TAKE(&decoder->arena, float, groups *factor_vectors(plan) * lanes);
    for (size_t group = 0; !decoder->arena.failed && group < groups; group++) {
        dstc_factors *each = &decoder->factors[group];
        each->noise_block = 1;
        each->columns = store + group * factor_vectors(plan) * lanes;
        each->whitener = each->columns + 2 * lanes * plan->columns * plan->shape.samples;
        each->lower = each->whitener + lanes * dstc_triangle(plan->shape.noise_block);
        each->weight = each->lower + lanes * dstc_triangle(plan->levels);
        each->penalty = each->weight + lanes * plan->levels;
        each->stretch = each->penalty + lanes * plan->levels;
        each->unbias = each->stretch + lanes * plan->levels;
        each->pivot = (int32_t *)(each->unbias + lanes * plan->levels);
    }
}

static void take_work(dstc_sphere *decoder, unsigned survivors)
{
    dstc_arena *arena = &decoder->arena;
    const dstc_plan *plan = &decoder->plan;
    const dstc_linear *linear = plan->shape.code->linear;
    const size_t lanes = decoder->loader->lanes, levels = plan->levels;
    const unsigned rows = 2 * plan->shape.samples;
    decoder->work.scratch = DSTC_TAKE(
        arena, float, 2 * (plan->shape.gains + levels + dstc_triangle(levels / 2)) * lanes);
    decoder->work.centres = DSTC_TAKE(arena, float, levels *lanes);
    decoder->work.babai = DSTC_TAKE(arena, float, levels *lanes);
    decoder->work.x = DSTC_TAKE(arena, float, levels *lanes);
    decoder->work.second = DSTC_TAKE(arena, float, (levels + 1) * lanes);
    decoder->received = DSTC_TAKE(arena, float, rows *lanes);
    decoder->labels = DSTC_TAKE(arena, int32_t, linear->symbols * lanes);

    dstc_tree *tree = &decoder->tree;
    tree->levels = plan->levels;
    tree->stride = (unsigned)((levels + lanes - 1) / lanes * lanes);
    tree->alphabet = plan->alphabet;
    tree->largest = plan->largest;
    tree->budget = DEFAULT_BUDGET;
    tree->pull = DSTC_TAKE(arena, float, levels * tree->stride);
    tree->centres = DSTC_TAKE(arena, float, (levels + 1) * tree->stride);
    if (decoder->method == KBEST)
        decoder->kbest = dstc_kbest_create(arena, tree, survivors);
    if (decoder->method == SPHERE || decoder->method == UNWHITENED)
        decoder->chain = dstc_chain_create(arena, plan->shape.code, rows);
    if (decoder->method == EXHAUSTIVE || decoder->chain)
        decoder->exhaustive =
            (dstc_exhaustive){&linear->constellation, linear->symbols, rows,
                              DSTC_TAKE(arena, double, 2 * linear->symbols * rows),
                              DSTC_TAKE(arena, double, (linear->symbols + 1) * rows)};
}

dstc_status dstc_sphere_create_shaped(const dstc_shape *shape, const char *name, size_t count,
                                      dstc_sphere **out, dstc_error *why)
{
    *out = NULL;
    method chosen = SPHERE;
    unsigned survivors = 0;
    DSTC_TRY(read_method(shape->code, name, &chosen, &survivors, why));
    const dstc_plan plan = make_plan(shape, chosen);
    DSTC_TRY(dstc_check_channel_count(count, factor_vectors(&plan), why));
    dstc_sphere *decoder = calloc(1, sizeof *decoder);
    if (!decoder)
        return dstc_no_memory(why);
    decoder->kernel = DSTC_CHOOSE(dstc_sphere_kernels);
    decoder->loader = DSTC_CHOOSE(dstc_channel_kernels);
    decoder->method = chosen;
    decoder->plan = plan;
    decoder->count = count;
    take_factors(decoder);
    take_work(decoder, survivors);
    if (decoder->arena.failed) {
        dstc_sphere_destroy(decoder);
        return dstc_no_memory(why);
    }
    *out = decoder;
    return DSTC_OK;
}

dstc_status dstc_sphere_create(const dstc_code *code, const char *name, size_t count, unsigned taps,
                               dstc_sphere **out, dstc_error *why)
{
    dstc_shape shape;
    *out = NULL;
    DSTC_TRY(dstc_shape_init(&shape, code, taps, false, why));
    return dstc_sphere_create_shaped(&shape, name, count, out, why);
}

void dstc_sphere_destroy(dstc_sphere *decoder)
{
    if (decoder)
        dstc_arena_free(&decoder->arena);
    free(decoder);
}

void dstc_sphere_set_node_budget(dstc_sphere *decoder, uint64_t nodes)
{
    decoder->tree.budget = nodes < INT64_MAX ? nodes : INT64_MAX;
}

uint64_t dstc_sphere_over_budget(const dstc_sphere *decoder)
{
    return decoder->over_budget;
}

dstc_status dstc_sphere_set_channel(dstc_sphere *decoder, const dstc_channel *channel,
                                    dstc_error *why)
{
    const dstc_shape *shape = &decoder->plan.shape;
    if (channel->shape.code != shape->code || channel->shape.taps != shape->taps ||
        channel->count != decoder->count || channel->kernel != decoder->loader)
        return dstc_fail(why, "the channel does not fit the decoder. Create both with the same "
                              "code, count and taps.");
    for (size_t group = 0; group < channel->groups; group++)
        decoder->kernel->factor(&decoder->plan, channel->lanes[group], channel->noise_block,
                                decoder->work.scratch, &decoder->factors[group]);
    return DSTC_OK;
}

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
    dstc_exhaustive_search(load_problem(decoder, factors, whitened, lane), best);
    put_labels(decoder, best, lane, labels);
}

/* The tree and the chain take turns with a growing allowance, so the quicker one answers. Returns
 * the lanes that neither finished, and marks in `chained` those that the chain did. */
static unsigned search_exactly(dstc_sphere *decoder, const dstc_factors *factors,
                               const float *whitened, unsigned open, unsigned *chained)
{
    const uint64_t budget = decoder->tree.budget;
    uint64_t nodes = decoder->chain ? FIRST_ROUND_NODES : budget;
    for (bool last = false; open && !last; nodes *= 8) {
        last = nodes > budget / 2 || nodes > INT64_MAX / 8;
        decoder->tree.budget = last ? budget : nodes;
        open = decoder->kernel->search(factors, &decoder->work, open, &decoder->tree);
        for (unsigned left = decoder->chain ? open : 0; left; left &= left - 1) {
            const unsigned lane = (unsigned)__builtin_ctz(left);
            if (dstc_chain_search(decoder->chain, load_problem(decoder, factors, whitened, lane),
                                  decoder->tree.budget, decoder->chained[lane]))
                *chained |= 1U << lane;
        }
        open &= ~*chained;
    }
    decoder->tree.budget = budget;
    return open;
}

static void search_breadth_first(dstc_sphere *decoder, const dstc_factors *factors, unsigned lane)
{
    const size_t lanes = decoder->loader->lanes;
    float x[DSTC_MAX_LEVELS] = {0};
    decoder->kernel->plant(factors, &decoder->work, lane, &decoder->tree);
    dstc_kbest_search(decoder->kbest, &decoder->tree, x);
    for (size_t level = 0; level < decoder->plan.levels; level++)
        decoder->work.x[level * lanes + lane] = x[level];
}

unsigned dstc_sphere_decode_lanes(dstc_sphere *decoder, size_t group, float *received,
                                  size_t active, int32_t *labels)
{
    const dstc_factors *factors = &decoder->factors[group];
    const dstc_sphere_kernel *kernel = decoder->kernel;
    unsigned unproved = kernel->guess(&decoder->plan, factors, received, 0, &decoder->work);
    unproved &= (1U << active) - 1;
    unsigned cut_short = 0, chained = 0;
    if (decoder->method == SPHERE || decoder->method == UNWHITENED)
        cut_short = search_exactly(decoder, factors, received, unproved, &chained);
    for (; decoder->method == KBEST && unproved; unproved &= unproved - 1)
        search_breadth_first(decoder, factors, (unsigned)__builtin_ctz(unproved));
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

/* Puts codewords from `first` on into lanes, as many as share a group of channels. */
static size_t load_codewords(dstc_sphere *decoder, const dstc_cf32 *received, size_t first,
                             size_t codewords, size_t *group)
{
    const size_t lanes = decoder->loader->lanes, samples = decoder->plan.shape.samples;
    const size_t channel = first % decoder->count;
    size_t active = codewords - first < lanes ? codewords - first : lanes;
    if (decoder->count > 1 && decoder->count - channel < active)
        active = decoder->count - channel;
    *group = channel / lanes;
    decoder->loader->to_lanes((const float *)(received + first * samples), codewords - first,
                              2 * samples, decoder->received);
    return active;
}

void dstc_sphere_decode(dstc_sphere *decoder, const dstc_cf32 *received, size_t codewords,
                        uint8_t *symbols)
{
    const size_t lanes = decoder->loader->lanes, count = decoder->plan.shape.code->linear->symbols;
    const int32_t *labels = decoder->labels;
    for (size_t first = 0, active = 0, group = 0; first < codewords; first += active) {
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
    for (size_t first = 0, active = 0, group = 0; first < codewords; first += active) {
        active = load_codewords(decoder, received, first, codewords, &group);
        dstc_sphere_decode_lanes(decoder, group, decoder->received, active, decoder->labels);
        for (size_t i = 0; i < active * count; i++) {
            const float *x = decoder->work.x + i % count * parts * lanes + i / count;
            *points++ = plan->unit * (x[0] + I * (parts == 2 ? x[lanes] : 0));
        }
    }
}

static void search_soft(dstc_sphere *decoder, const dstc_factors *factors, unsigned lane,
                        float clip, float *ratios)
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
    decoder->kernel->plant(factors, &decoder->work, lane, &decoder->tree);
    decoder->over_budget += !dstc_soft_search(
        &decoder->tree, &decoder->plan.shape.code->linear->constellation, unknown, clip, ratios);
}

void dstc_sphere_decode_soft(dstc_sphere *decoder, const dstc_cf32 *received, size_t codewords,
                             float clip, float *ratios)
{
    const dstc_linear *linear = decoder->plan.shape.code->linear;
    const size_t lanes = decoder->loader->lanes, bits = linear->constellation.bits;
    clip = clip > 1e-3F ? fminf(clip, 1e6F) : 1e-3F;
    for (size_t first = 0, active = 0, group = 0; first < codewords; first += active) {
        active = load_codewords(decoder, received, first, codewords, &group);
        const dstc_factors *factors = &decoder->factors[group];
        const unsigned unsure = decoder->kernel->guess(&decoder->plan, factors, decoder->received,
                                                       2 * clip, &decoder->work);
        decoder->kernel->label(&decoder->plan, factors, &decoder->work, decoder->labels);
        for (unsigned lane = 0; lane < active; lane++, ratios += linear->symbols * bits) {
            if (unsure >> lane & 1) {
                search_soft(decoder, factors, lane, clip, ratios);
                continue;
            }
            float *ratio = ratios;
            for (size_t symbol = 0; symbol < linear->symbols; symbol++)
                for (size_t bit = bits; bit--;)
                    *ratio++ =
                        clip * (float)((decoder->labels[symbol * lanes + lane] >> bit & 1) * 2 - 1);
        }
    }
}
