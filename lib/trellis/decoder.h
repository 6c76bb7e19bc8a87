/* The inside of the trellis decoder: what the Viterbi algorithm and the M-algorithm share. */
#ifndef DSTC_TRELLIS_DECODER_H
#define DSTC_TRELLIS_DECODER_H

#include "base/room.h"
#include "simd/mix.h"
#include "trellis/trellis.h"
#include "trellis/viterbi_kernel.h"

/* The most that either algorithm stores to trace a frame back. */
#define DSTC_TRELLIS_MAX_HISTORY ((size_t)512 << 20)

struct dstc_trellis {
    const dstc_trellis_code *code;
    const dstc_code *owner; /* of `code` */
    unsigned rx;
    const dstc_trellis_kernel *kernel;
    const dstc_mix_kernel *mix;
    bool viterbi;       /* is allowed */
    unsigned survivors; /* 0 if the M-algorithm is not allowed */
    dstc_room plans, model, work;
};

/* One frame, as dstc_trellis_decode() takes it. With taps = 0, `responses` is the gains of
 * dstc_trellis_decode_varying(). */
typedef struct dstc_trellis_frame {
    size_t bits;
    const dstc_cf32 *responses, *received;
    unsigned taps;
    float noise_power;
    uint8_t *message;
    /* Sample t + offset depends on labels t - memory to t alone. */
    unsigned offset, memory;
} dstc_trellis_frame;

/* Sets each frame's offset and memory, and decodes them all. Their lengths must be equal. */
dstc_status dstc_trellis_decode_frames(dstc_trellis *decoder, dstc_trellis_frame *frames,
                                       size_t count, dstc_error *why);

/* Sets the frame's offset and memory. */
void dstc_trellis_find(const dstc_trellis *decoder, dstc_trellis_frame *frame);

/* Fails if the decoder's method would refuse a trellis of this memory. */
dstc_status dstc_trellis_check(const dstc_trellis *decoder, unsigned memory, size_t bits,
                               dstc_error *why);

/* Takes at once the scratch of the largest frame of this size, so that a stream's memory stays
 * flat. Where that would be large (long frames, or the method "viterbi"), it still grows on demand.
 */
void dstc_trellis_reserve(dstc_trellis *decoder, size_t bits, unsigned taps);

/* Fails, and points to the M-algorithm, if such a trellis is past the limits. */
dstc_status dstc_viterbi_check(const dstc_trellis_code *code, unsigned memory, size_t bits,
                               dstc_error *why);

/* The frame's trellis and samples, as one_frame() would get them. They live in decoder->work. */
dstc_status dstc_viterbi_describe(dstc_trellis *decoder, const dstc_trellis_frame *frame,
                                  dstc_viterbi_job *job, dstc_error *why);

/* Decodes up to kernel->lanes frames of the same length and memory. */
dstc_status dstc_viterbi_decode(dstc_trellis *decoder, const dstc_trellis_frame *const *frames,
                                size_t count, dstc_error *why);

/* A channel in which nothing depends on a later symbol. Of symbols x, step t costs
 *   |targets[t] - sum over lags l of block(t)[l] x[t - l]|^2 - reward |x[t]|^2. */
typedef struct dstc_causal_model {
    size_t steps;
    unsigned outputs, lags;
    unsigned relays, index[DSTC_MAX_RELAYS]; /* those that are heard */
    unsigned skip[DSTC_MAX_RELAYS];          /* x[t] is the relay's symbol t + skip */
    const dstc_cf32 *targets;                /* [step][output] */
    const dstc_cf32 *last_block;             /* [output][lag][relay], of the last step */
    ptrdiff_t block_stride;                  /* from a step's block to that of the one before */
    size_t blocks;                           /* earlier steps share the earliest */
    float reward;
} dstc_causal_model;

/* The costs add up to |received - expected|^2, but for a constant. `reward` becomes the noise power
 * that was assumed. The model lives in decoder->model. */
dstc_status dstc_look_ahead(dstc_trellis *decoder, const dstc_trellis_frame *frame,
                            float noise_power, dstc_causal_model *model, dstc_error *why);

/* Keeps decoder->survivors paths, less those that cost `margin` more than the best. */
dstc_status dstc_m_algorithm(dstc_trellis *decoder, const dstc_causal_model *model, float margin,
                             size_t bits, uint8_t *message, dstc_error *why);

/* Each takes the scratch that its algorithm would. Without the memory, the decoding fails later. */
void dstc_viterbi_reserve(dstc_trellis *decoder, const dstc_trellis_frame *frame);
void dstc_look_ahead_reserve(dstc_trellis *decoder, const dstc_causal_model *largest);
void dstc_m_algorithm_reserve(dstc_trellis *decoder, const dstc_causal_model *largest);

/* Adds, to `count` samples [time][rx] from time `start` on, what would be heard of `symbol` if the
 * relay sent it at all times before `before`, and from `after` on. */
void dstc_trellis_add_outside(const dstc_trellis *decoder, const dstc_trellis_frame *frame,
                              unsigned relay, dstc_cf32 symbol, size_t before, size_t after,
                              size_t start, size_t count, dstc_cf32 *samples);

#endif
