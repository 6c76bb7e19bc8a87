/* Part of viterbi_kernel.c: the Viterbi algorithm with a frame in each lane.
 *
 * Each state carries the last 32 decisions of its path (register exchange). The decision of a step
 * is the bit that leaves the register, so such a word is a word of the message, and its oldest bits
 * are the state that the path started from. Tracing back then takes one step for each word. */
#ifndef DSTC_TRELLIS_LANE_VITERBI_H
#define DSTC_TRELLIS_LANE_VITERBI_H

#include "trellis/branch_cost.h"

enum { LANE_STATES = 1 << DSTC_VITERBI_LANE_MEMORY, WORD = DSTC_VITERBI_WORD };
enum { MOST_POINTS = 16, POINT_GROUP = 4 /* fit in registers */ };

typedef struct survivors {
    vfloat metrics[LANE_STATES];
    vint words[LANE_STATES];
} survivors;

/* With few relays and whole delays, many branches expect the same sample. */
typedef struct shared_points {
    size_t count;
    vcomplex points[MOST_POINTS];
    uint32_t place[2 * LANE_STATES]; /* of each branch's point, in floats */
} shared_points;

/* to[i][lane] = from[lane][first + i] */
SPECIALISED void to_lanes(const float *const *from, size_t first, size_t count, vfloat *to)
{
    for (size_t start = first; start < first + count; start += LANES, to += LANES) {
        vfloat square[LANES];
        UNROLL
        for (size_t lane = 0; lane < LANES; lane++)
            square[lane] = vload(from[lane] + start);
        vtranspose(square);
        UNROLL
        for (int i = 0; i < LANES; i++)
            to[i] = square[i];
    }
}

static void rows_to_lanes(const float *rows, size_t stride, size_t first, size_t count, vfloat *to)
{
    const float *from[LANES];
    for (size_t lane = 0; lane < LANES; lane++)
        from[lane] = rows + lane * stride;
    to_lanes(from, first, count, to);
}

/* False if there are too many points for sharing to pay. */
static bool share_points(const vfloat *table, size_t states, shared_points *out)
{
    out->count = 0;
    for (size_t branch = 0; branch < 2 * states; branch++) {
        const vcomplex point = {table[branch], table[2 * states + branch]};
        size_t k = 0;
        while (k < out->count &&
               vmask_bits((point.re != out->points[k].re) | (point.im != out->points[k].im)))
            k++;
        if (k == states || k == MOST_POINTS)
            return false;
        out->points[k] = point;
        out->count += k == out->count;
        out->place[branch] = (uint32_t)(k * WORD * LANES);
    }
    return true;
}

/* What the branches of a word's steps cost: looked up if `shared` is set, and else worked out. */
typedef struct branch_costs {
    const shared_points *shared;
    const vfloat *distances; /* [point][step] */
    const vfloat *table;
    const vcomplex *samples; /* [step][antenna] */
    unsigned rx;
} branch_costs;

SPECIALISED vfloat add_branch(const branch_costs *costs, size_t states, size_t step, size_t branch,
                              vfloat metric)
{
    if (costs->shared)
        return metric + *(const vfloat *)((const float *)(costs->distances + step) +
                                          costs->shared->place[branch]);
    const vfloat *point = costs->table + branch;
    if (costs->rx == 1)
        return metric + distance(costs->samples[step], point[0], point[2 * states]);
    for (unsigned antenna = 0; antenna < costs->rx; antenna++, point += 4 * states)
        metric = add_distance(metric, costs->samples[step * costs->rx + antenna], point[0],
                              point[2 * states]);
    return metric;
}

/* States 2i and 2i + 1 lead to states i and i + states / 2. */
SPECIALISED void step_lanes(const branch_costs *costs, size_t states, size_t step, vuint bit,
                            const survivors *restrict from, survivors *restrict to)
{
    UNROLL
    for (size_t i = 0; i < states / 2; i++) {
        const vint even_word = from->words[2 * i], odd_word = from->words[2 * i + 1] | (vint)bit;
        UNROLL
        for (size_t state = i; state < states; state += states / 2) {
            const vfloat even = add_branch(costs, states, step, 2 * state, from->metrics[2 * i]);
            const vfloat odd =
                add_branch(costs, states, step, 2 * state + 1, from->metrics[2 * i + 1]);
            to->words[state] = (vint)vselect(odd < even, (vfloat)odd_word, (vfloat)even_word);
            to->metrics[state] = vmin(odd, even);
        }
    }
}

/* Takes up to a word of steps, and gives each state's word. The first step's bit is the top one. */
SPECIALISED void extend_paths(const branch_costs *costs, size_t states, size_t steps,
                              vfloat *metrics, vint *words)
{
    survivors now, next;
    UNROLL
    for (size_t state = 0; state < states; state++)
        now.metrics[state] = metrics[state], now.words[state] = (vint){0};
    vuint bit = 0x80000000U + (vuint){0};
    size_t step = 0;
    for (; step + 2 <= steps; step += 2, bit >>= 2) {
        step_lanes(costs, states, step, bit, &now, &next);
        step_lanes(costs, states, step + 1, bit >> 1, &next, &now);
    }
    if (step < steps)
        step_lanes(costs, states, step, bit, &now, &next);
    UNROLL
    for (size_t state = 0; state < states; state++) {
        metrics[state] = step < steps ? next.metrics[state] : now.metrics[state];
        words[state] = step < steps ? next.words[state] : now.words[state];
    }
}

static void trace_back_lanes(const dstc_viterbi_job *job)
{
    const size_t states = (size_t)1 << job->memory;
    vuint state = {0};
    for (size_t w = job->message_stride; w--;) {
        const vuint *words = (const vuint *)job->decisions + w * states;
        vuint word = {0};
        for (uint32_t each = 0; each < states; each++)
            word |= words[each] & (vuint)(state == each);
        for (size_t lane = 0; lane < LANES; lane++)
            job->message[lane * job->message_stride + w] = word[lane];
        state = (vuint){0};
        for (unsigned i = 0; i < job->memory; i++)
            state |= (word >> (WORD - 1 - i) & 1) << i;
    }
}

static void load_samples(const dstc_viterbi_job *job, size_t start, size_t steps, vfloat *samples)
{
    const size_t floats = 2 * (size_t)job->rx, tail = dstc_viterbi_tail(job);
    if (start >= job->memory && start < tail)
        to_lanes((const float *const *)job->heard, start * floats, steps * floats, samples);
    else
        rows_to_lanes((const float *)job->samples, 2 * job->sample_stride,
                      start ? (job->memory + start - tail) * floats : 0, steps * floats, samples);
}

static void find_distances(const shared_points *shared, const vcomplex *restrict samples,
                           size_t steps, vfloat *restrict distances)
{
    for (size_t first = 0; first < shared->count; first += POINT_GROUP) {
        vcomplex points[POINT_GROUP];
        UNROLL
        for (size_t k = 0; k < POINT_GROUP; k++)
            points[k] = shared->points[first + k < shared->count ? first + k : 0];
        for (size_t step = 0; step < steps; step++) {
            UNROLL
            for (size_t k = 0; k < POINT_GROUP; k++)
                distances[(first + k) * WORD + step] =
                    distance(samples[step], points[k].re, points[k].im);
        }
    }
}

SPECIALISED void lane_frames(const dstc_viterbi_job *job, unsigned memory, unsigned rx)
{
    const size_t states = (size_t)1 << memory, floats = 4 * states * rx;
    vfloat *table = (vfloat *)job->metrics, *samples = table + (floats + LANES - 1) / LANES * LANES;
    rows_to_lanes(job->table, job->table_stride, 0, floats, table);
    shared_points shared;
    const bool shares = rx == 1 && share_points(table, states, &shared);
    vfloat metrics[LANE_STATES] = {{0}}, distances[MOST_POINTS * WORD];
    for (size_t state = 1; state < states; state++)
        metrics[state] = vsplat(INFINITY);
    /* The first steps only fill the register, and the first word is written over theirs. */
    vint *words = job->decisions;
    for (size_t start = 0, steps = memory; steps;) {
        load_samples(job, start, steps, samples);
        const vcomplex *heard = (const vcomplex *)samples;
        if (shares) {
            find_distances(&shared, heard, steps, distances);
            extend_paths(&(branch_costs){.shared = &shared, .distances = distances}, states, steps,
                         metrics, words);
        } else {
            extend_paths(&(branch_costs){.table = table, .samples = heard, .rx = rx}, states, steps,
                         metrics, words);
        }
        words += start ? states : 0;
        start += steps;
        steps = job->steps - start < WORD ? job->steps - start : WORD;
        if (start < end_of_run(memory, start - 1))
            continue;
        vfloat least = metrics[0];
        for (size_t state = 1; state < states; state++)
            least = vmin(least, metrics[state]);
        for (size_t state = 0; state < states; state++)
            metrics[state] -= least;
    }
    trace_back_lanes(job);
}

static void many_frames(const dstc_viterbi_job *job)
{
    switch (job->rx == 1 ? job->memory : 0) {
    case 1:
        lane_frames(job, 1, 1);
        break;
    case 2:
        lane_frames(job, 2, 1);
        break;
    case 3:
        lane_frames(job, 3, 1);
        break;
    case 4:
        lane_frames(job, 4, 1);
        break;
    case 5:
        lane_frames(job, 5, 1);
        break;
    default:
        lane_frames(job, job->memory, job->rx);
    }
}

#endif
