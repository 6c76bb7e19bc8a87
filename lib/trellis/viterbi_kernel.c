#include "trellis/lane_viterbi.h"

enum { WORD_STATES = 64 };

static void add_scaled(float *to, const float *from, const float *terms, const dstc_cf32 *factors,
                       unsigned count, size_t size)
{
    for (size_t at = 0; at < size; at += LANES) {
        vcomplex sum = {{0}, {0}};
        if (from)
            sum = (vcomplex){vload(from + at), vload(from + size + at)};
        const float *term = terms + at;
        for (unsigned i = 0; i < count; i++, term += 2 * size)
            sum = vmultiply_add(sum, (vcomplex){vload(term), vload(term + size)},
                                vsplat_complex(factors[i]));
        vstore(to + at, sum.re);
        vstore(to + size + at, sum.im);
    }
}

/* Keeps the better of two paths in each lane, and notes which, from bit `index` on. */
static inline vfloat choose(vfloat even, vfloat odd, uint8_t *decisions, size_t index)
{
#if defined(DSTC_BUILD_AVX512)
    const uint16_t chosen = _mm512_cmp_ps_mask(odd, even, _CMP_LT_OQ);
    memcpy(decisions + index / 8, &chosen, sizeof chosen);
#else
    const unsigned chosen = vmask_bits(odd < even);
    decisions[index / 8] = (uint8_t)(index % 8 ? decisions[index / 8] | chosen << 4 : chosen);
#endif
    return vmin(odd, even);
}

/* The same for each two neighbours in a and b. */
static inline vfloat keep_better(vfloat a, vfloat b, uint8_t *decisions, size_t index)
{
    return choose(VSHUFFLE(a, b, LANE_EVEN), VSHUFFLE(a, b, LANE_ODD), decisions, index);
}

SPECIALISED vfloat extend(vfloat metric, const vfloat *branch, size_t branch_vectors,
                          const dstc_cf32 *sample, unsigned rx, bool fits_lanes)
{
    if (fits_lanes && rx == 1)
        return metric + distance(vsplat_complex(*sample), branch[0], branch[branch_vectors]);
    for (unsigned antenna = 0; antenna < rx; antenna++, branch += 2 * branch_vectors) {
        const vcomplex heard = vsplat_complex(sample[antenna]);
        metric = add_distance(metric, heard, branch[0], branch[branch_vectors]);
    }
    return metric;
}

SPECIALISED void subtract_least(vfloat *metrics, size_t vectors)
{
    vfloat least = metrics[0];
    for (size_t i = 1; i < vectors; i++)
        least = vmin(least, metrics[i]);
    float floor = least[0];
    for (int lane = 1; lane < LANES; lane++)
        floor = least[lane] < floor ? least[lane] : floor;
    for (size_t i = 0; i < vectors; i++)
        metrics[i] -= floor;
}

SPECIALISED void start_in_state_zero(vfloat *metrics, size_t vectors)
{
    for (size_t i = 0; i < vectors; i++)
        metrics[i] = vselect(vlane_numbers() + (int)i == 0, vsplat(0), vsplat(INFINITY));
}

/* Parts the even lanes of `count` vectors from the odd ones, which follow them. */
SPECIALISED void part(const vfloat *from, size_t period, size_t count, vfloat *to)
{
    UNROLL
    for (size_t i = 0; i < count / 2; i++) {
        const vfloat a = from[2 * i % period], b = from[(2 * i + 1) % period];
        to[i] = VSHUFFLE(a, b, LANE_EVEN);
        to[count / 2 + i] = VSHUFFLE(a, b, LANE_ODD);
    }
}

/* Labels of one bit, one antenna, and few enough states for registers; a step's decisions are one
 * word. The metrics are parted before they are extended, which takes half the shuffles. */
SPECIALISED void small_frame(const dstc_viterbi_job *job, unsigned memory)
{
    const size_t states = (size_t)1 << memory, vectors = states / LANES, steps = job->steps;
    const dstc_cf32 *restrict samples = job->samples;
    uint64_t *restrict decisions = job->decisions;
    vfloat metrics[WORD_STATES / LANES], paths[2 * WORD_STATES / LANES];
    vfloat table[4 * WORD_STATES / LANES];
    for (size_t half = 0; half < 4 * vectors; half += 2 * vectors)
        part((const vfloat *)job->table + half, 2 * vectors, 2 * vectors, table + half);
    start_in_state_zero(metrics, vectors);
    for (size_t t = 0; t < steps; subtract_least(metrics, vectors)) {
        const size_t run_end = end_of_run(memory, t);
        for (const size_t end = run_end < steps ? run_end : steps; t < end; t++) {
            part(metrics, vectors, 2 * vectors, paths);
            UNROLL
            for (size_t i = 0; i < 2 * vectors; i++)
                paths[i] = extend(paths[i], table + i, 2 * vectors, samples + t, 1,
                                  memory <= DSTC_VITERBI_LANE_MEMORY);
            UNROLL
            for (size_t i = 0; i < vectors; i++)
                metrics[i] =
                    choose(paths[i], paths[vectors + i], (uint8_t *)(decisions + t), i * LANES);
        }
    }
    /* The decision of step t is the bit that leaves the register: bit t - memory. */
    uint64_t state = 0;
    for (size_t t = steps - memory; t;) {
        uint32_t word = 0;
        do {
            const uint64_t bit = decisions[--t + memory] >> (state & (states - 1)) & 1;
            state = 2 * state + bit;
            word = word >> 1 | (uint32_t)bit << 31;
        } while (t % 32);
        job->message[t / 32] = word;
    }
}

/* A label of several bits is decided one bit at a time, each round halving the branches. The round
 * that leaves n paths has its decisions at bit `branches - 2n` of the step's. */
static void trace_back(const dstc_viterbi_job *job, size_t states, size_t branches)
{
    const unsigned width = job->label_bits;
    const size_t labels = job->steps - job->memory;
    memset(job->message, 0, (labels * width + 31) / 32 * sizeof *job->message);
    size_t path = 0;
    for (size_t t = labels; t--; path &= states - 1) {
        const uint8_t *step = (const uint8_t *)job->decisions + (t + job->memory) * (branches / 8);
        for (size_t left = states, at = t * width; left < branches; left *= 2, at++) {
            const size_t index = branches - 2 * left + path;
            const uint32_t bit = step[index / 8] >> index % 8 & 1;
            path = 2 * path + bit;
            job->message[at / 32] |= bit << (31 - at % 32);
        }
    }
}

SPECIALISED void large_frame(const dstc_viterbi_job *job, unsigned rx)
{
    const size_t states = (size_t)1 << job->memory * job->label_bits;
    const size_t branches = states << job->label_bits, vectors = branches / LANES;
    const size_t last = states / LANES - 1;
    const vfloat *table = (const vfloat *)job->table;
    vfloat *metrics = (vfloat *)job->metrics, *next = metrics + vectors;
    start_in_state_zero(metrics, last + 1);
    for (size_t t = 0; t < job->steps; t++) {
        if (t % 256 == 255 && dstc_interrupted(job->owner))
            return;
        for (unsigned antenna = 0; job->gains && t < job->gain_steps && antenna < rx; antenna++)
            add_scaled(job->table + 2 * antenna * branches, NULL, job->symbols,
                       job->gains + (t * rx + antenna) * job->relays, job->relays, branches);
        const dstc_cf32 *sample = job->samples + t * rx, alone = *sample;
        sample = rx == 1 ? &alone : sample; /* which no store can change */
        uint8_t *decisions = (uint8_t *)job->decisions + t * (branches / 8);
        for (size_t i = 0; i < vectors; i += 2)
            next[i / 2] = keep_better(
                extend(metrics[i & last], table + i, vectors, sample, rx, false),
                extend(metrics[(i + 1) & last], table + i + 1, vectors, sample, rx, false),
                decisions, i / 2 * LANES);
        for (size_t left = vectors / 4; left > last; left /= 2)
            for (size_t i = 0; i < left; i++)
                next[i] = keep_better(next[2 * i], next[2 * i + 1], decisions,
                                      (vectors - 2 * left + i) * LANES);
        vfloat *const spare = metrics;
        metrics = next;
        next = spare;
        if (t + 1 == end_of_run(job->memory, t))
            subtract_least(metrics, last + 1);
    }
    trace_back(job, states, branches);
}

static void one_frame(const dstc_viterbi_job *job)
{
    const bool plain = job->label_bits == 1 && job->rx == 1 && !job->gains;
    if (plain && job->memory == 4)
        small_frame(job, 4);
    else if (plain && job->memory == 5)
        small_frame(job, 5);
    else if (plain && job->memory == 6)
        small_frame(job, 6);
    else if (job->rx == 1)
        large_frame(job, 1);
    else
        large_frame(job, job->rx);
}

const dstc_trellis_kernel DSTC_THIS_PATH(dstc_trellis_kernels) = {LANES, one_frame, many_frames,
                                                                  add_scaled};
