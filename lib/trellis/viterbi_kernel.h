/* The inner loops of the trellis decoders.
 *
 * The trellis is a shift register of labels, the newest on top. Branch w holds memory + 1 labels;
 * it leaves the state of its low `memory` labels for the state of its high ones. A frame starts
 * and ends in state 0, and a branch costs |sample - table[w]|^2, summed over the antennas. */
#ifndef DSTC_TRELLIS_VITERBI_KERNEL_H
#define DSTC_TRELLIS_VITERBI_KERNEL_H

#include "code/code.h"
#include "simd/dispatch.h"

#include <gr-dstc/base.h>

enum {
    DSTC_VITERBI_MIN_STATES = DSTC_MAX_LANES, /* of one_frame() */
    DSTC_VITERBI_LANE_MEMORY = 5,             /* the most that many_frames() takes */
    DSTC_VITERBI_WORD = 32,                   /* bits of the message */
};

/* Every array is aligned, and may be read a vector past its end. */
typedef struct dstc_viterbi_job {
    unsigned label_bits, memory, rx;
    size_t steps;       /* the message's labels + memory */
    float *table;       /* [rx][real, imaginary][branch] */
    dstc_cf32 *samples; /* [step][rx] */
    uint32_t *message;  /* out: the first bit is the top one of word 0 */

    /* many_frames(): how far apart the arrays of two frames are, in their own items. */
    size_t table_stride, sample_stride, message_stride;
    /* many_frames(): the steps from `memory` to dstc_viterbi_tail() are read where they are, in
     * [step][rx] of each lane. `samples` then holds only the others. */
    const dstc_cf32 *heard[DSTC_MAX_LANES];

    /* one_frame(): if `gains` is set, the table is made anew in each step. */
    const dstc_cf32 *gains; /* [gain_steps][rx][relay] */
    const float *symbols;   /* [relay][real, imaginary][branch] */
    size_t gain_steps;
    unsigned relays;

    const dstc_code *owner; /* one_frame() ends early if it is interrupted */

    /* Scratch. one_frame(): two floats for each branch, and a bit for each branch of each step.
     * many_frames(): a vector for each float of a table and of a word's samples, and one for each
     * state of each word. */
    float *metrics;
    void *decisions;
} dstc_viterbi_job;

/* The end of the last whole word of steps that hears nothing from after the message. */
static inline size_t dstc_viterbi_tail(const dstc_viterbi_job *job)
{
    const size_t labels = job->steps - job->memory;
    return labels < job->memory ? job->memory : labels - (labels - job->memory) % DSTC_VITERBI_WORD;
}

typedef struct dstc_trellis_kernel {
    unsigned lanes;

    /* States across the lanes. */
    void (*one_frame)(const dstc_viterbi_job *job);

    /* A frame in each lane, for labels of one bit. It decides exactly as one_frame() does. */
    void (*many_frames)(const dstc_viterbi_job *job);

    /* to = from + the sum of factors[i] * terms[i]. An array is `size` real parts and then `size`
     * imaginary parts; size is a multiple of DSTC_MAX_LANES. Any alignment; `from` may be NULL. */
    void (*add_scaled)(float *to, const float *from, const float *terms, const dstc_cf32 *factors,
                       unsigned count, size_t size);
} dstc_trellis_kernel;

DSTC_DECLARE_PATHS(dstc_trellis_kernel, dstc_trellis_kernels);

#endif
