#include "linear/sphere/sphere_state.h"

#include "linear/channel.h"

#include <gr-dstc/number.h>

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_BUDGET = 10000000, DEFAULT_SURVIVORS = 16, MAX_SURVIVORS = 4096 };

static dstc_status read_method(const dstc_code *code, const char *name, method *out,
                               unsigned *survivors, dstc_error *why)
{
    static const char *const names[] = {"sphere", "unwhitened", "exhaustive",
                                        "mmse",   "ep",         "kbest"};
    *survivors = DEFAULT_SURVIVORS;
    if (name && strncasecmp(name, "kbest:", 6) == 0) {
        double wanted = 0;
        if (dstc_number_read(name + 6, "count", &wanted, NULL) != DSTC_OK || wanted < 1 ||
            wanted > MAX_SURVIVORS || wanted != floor(wanted))
            return dstc_fail(why,
                             "the decoder %.40s has no valid number of survivors. Use kbest:1 "
                             "to kbest:%d.",
                             name, MAX_SURVIVORS);
        *survivors = (unsigned)wanted;
        name = "kbest";
    }
    for (*out = SPHERE; name && strcasecmp(name, names[*out]) != 0; ++*out)
        if (*out == KBEST)
            return dstc_fail(why,
                             "'%.40s' is not a decoder for linear codes. Use sphere, "
                             "unwhitened, exhaustive, mmse, ep or kbest:K.",
                             name);
    if (*out == EXHAUSTIVE && code->block_bits > DSTC_MAX_EXHAUSTIVE_BITS)
        return dstc_fail(why,
                         "exhaustive search stops at 2^%d codewords, and this code has 2^%.0f. "
                         "Use the sphere decoder, which gives the same answers.",
                         DSTC_MAX_EXHAUSTIVE_BITS, code->block_bits);
    return DSTC_OK;
}

/* If each symbol arrives as the one `period` before it does, only shifted by one channel use, the
 * Gram matrix is block Toeplitz. That is so for the algebraic and multihop codes. */
static unsigned find_period(const dstc_shape *shape)
{
    const dstc_code *code = shape->code;
    const dstc_linear *linear = code->linear;
    const unsigned length = code->block_length, period = linear->symbols / length;
    if (linear->twist == 0 || linear->conjugates || shape->taps > 1 || shape->direct || !period ||
        linear->symbols % length)
        return 0;
    double complex unit[DSTC_MAX_SYMBOLS] = {0}, sent[2][DSTC_MAX_TX * DSTC_MAX_BLOCK_LENGTH];
    for (unsigned symbol = period; symbol < linear->symbols; symbol++) {
        for (unsigned later = 0; later < 2; later++) {
            unit[later ? symbol : symbol - period] = 1;
            dstc_sparse_apply(&linear->source, unit, sent[later]);
            unit[later ? symbol : symbol - period] = 0;
        }
        for (unsigned i = 0; i < code->tx * length; i++) {
            const double complex shifted =
                i % length ? sent[0][i - 1] : linear->twist * sent[0][i + length - 1];
            if (cabs(sent[1][i] - shifted) > 1e-6)
                return 0;
        }
    }
    return period;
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
    plan.period = plan.paired ? find_period(shape) : 0;
    plan.unfactored = chosen == EP;
    plan.alphabet = psk                          ? DSTC_ALPHABET_8PSK
                    : constellation->levels == 2 ? DSTC_ALPHABET_BINARY
                                                 : DSTC_ALPHABET_PAM;
    /* Unknowns that are all alike gain less from sorting, in a small tree, than it costs. */
    const bool alike = plan.period == 1 || (plan.period == 2 && plan.levels == 16);
    plan.sorted = !(alike && plan.alphabet == DSTC_ALPHABET_BINARY && plan.levels <= 16);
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

static void list_first_terms(dstc_plan *plan, dstc_arena *arena)
{
    const dstc_code *code = plan->shape.code;
    const dstc_linear *linear = code->linear;
    dstc_term *next =
        DSTC_TAKE(arena, dstc_term, (size_t)linear->paths * plan->period * code->block_length);
    plan->first_terms = next;
    for (unsigned path = 0; next && path < linear->paths; path++) {
        const dstc_sparse *map = &linear->responses[path];
        for (const dstc_term *term = map->terms; term < map->terms + map->count; term++)
            if (term->column < plan->period)
                *next++ = (dstc_term){term->column * plan->shape.samples + term->row * code->rx,
                                      path * code->rx, false, term->re, term->im};
    }
    plan->first_end = next;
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
    tree->code = plan->shape.code;
    tree->pull = DSTC_TAKE(arena, float, levels * tree->stride);
    tree->centres = DSTC_TAKE(arena, float, (levels + 1) * tree->stride);
    decoder->survivors = decoder->method == KBEST ? survivors : 8 * plan->levels;
    decoder->kbest = dstc_kbest_create(arena, tree, decoder->survivors);
    if (decoder->method == SPHERE || decoder->method == UNWHITENED)
        decoder->chain = dstc_chain_create(arena, plan->shape.code, rows);
    if (decoder->method == EP)
        decoder->ep = dstc_ep_create(arena, plan->shape.code, rows);
    if (decoder->method == EXHAUSTIVE || decoder->method == EP || decoder->chain)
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
    decoder->kernel = dstc_plan_is_small(&plan) ? DSTC_CHOOSE(dstc_small_sphere_kernels)
                                                : DSTC_CHOOSE(dstc_sphere_kernels);
    decoder->searches = DSTC_CHOOSE(dstc_search_kernels);
    decoder->loader = DSTC_CHOOSE(dstc_channel_kernels);
    decoder->method = chosen;
    decoder->plan = plan;
    decoder->count = count;
    if (plan.period)
        list_first_terms(&decoder->plan, &decoder->arena);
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
    DSTC_REQUIRE_OUT(why, out);
    DSTC_REQUIRE(why, code);
    dstc_shape shape;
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
    if (!decoder)
        return;
    decoder->tree.budget = nodes < INT64_MAX ? nodes : INT64_MAX;
}

uint64_t dstc_sphere_over_budget(const dstc_sphere *decoder)
{
    return decoder ? decoder->over_budget : 0;
}

dstc_status dstc_sphere_set_channel(dstc_sphere *decoder, const dstc_channel *channel,
                                    dstc_error *why)
{
    DSTC_REQUIRE(why, decoder, channel);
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
