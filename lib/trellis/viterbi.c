/* Turns frames into jobs for the Viterbi kernels.
 *
 * With zeros before and after the message, the rows would give the dumb symbol there. So adding
 * what would have been heard of it turns silence into the paper's padding, and one table of
 * expected samples then serves every step, at the edges too. */
#include "trellis/decoder.h"

#include <complex.h>
#include <string.h>

/* With fewer frames than this share of the lanes, one frame at a time is faster. */
enum { LANES_PER_FRAME = 2 };

/* Longer frames would outgrow the cache in lanes, even if only one lane is used. */
enum { MAX_LANE_SAMPLES = 8192 };

enum { MAX_BRANCH_BITS = 20 };

typedef struct workspace {
    dstc_viterbi_job job;
    size_t branches;
    uint8_t *labels;
    float *symbols;
} workspace;

static size_t history_bytes(const dstc_trellis_code *code, unsigned memory, size_t bits)
{
    const size_t step = ((size_t)1 << (memory + 1) * code->bits) / 8;
    const size_t steps = dstc_trellis_labels(code, bits) + memory;
    return step > SIZE_MAX / steps ? SIZE_MAX : steps * step;
}

dstc_status dstc_viterbi_check(const dstc_trellis_code *code, unsigned memory, size_t bits,
                               dstc_error *why)
{
    const unsigned state_bits = memory * code->bits;
    if (state_bits > (unsigned)__builtin_ctz(DSTC_TRELLIS_MAX_STATES))
        return dstc_fail(why,
                         "with these generators and delays the trellis has 2^%u states, past the "
                         "Viterbi decoder's limit of %d. Use the M-algorithm: the decoder m:64, or "
                         "auto.",
                         state_bits, DSTC_TRELLIS_MAX_STATES);
    if (state_bits + code->bits > MAX_BRANCH_BITS)
        return dstc_fail(why,
                         "the trellis has 2^%u branches, past the Viterbi decoder's limit of 2^%d. "
                         "Use the M-algorithm: the decoder m:64, or auto.",
                         state_bits + code->bits, MAX_BRANCH_BITS);
    if (history_bytes(code, memory, bits) > DSTC_TRELLIS_MAX_HISTORY)
        return dstc_fail(why,
                         "%zu bits on a trellis of 2^%u states pass the Viterbi decoder's limit of "
                         "%zu MiB. Use a shorter frame, or the M-algorithm: the decoder m:64.",
                         bits, state_bits, DSTC_TRELLIS_MAX_HISTORY >> 20);
    return DSTC_OK;
}

/* For each branch, the label that a relay sent, when its row starts `shift` labels into the
 * register. That is linear in the branch's bits, so each bit doubles the list. */
static void list_labels(const dstc_trellis_code *code, unsigned relay, int shift, workspace *space)
{
    const dstc_trellis_row *row = &code->rows[relay];
    uint8_t *restrict labels = space->labels;
    size_t known = 1;
    labels[0] = 0;
    for (int column = (int)space->job.memory - shift; known < space->branches; column--) {
        const bool one = column >= 0 && column <= (int)row->last && row->digits[column];
        for (unsigned bit = 0; bit < code->bits; bit++, known *= 2)
            for (size_t i = 0; i < known; i++)
                labels[known + i] = (uint8_t)(labels[i] ^ (unsigned)one << bit);
    }
}

static void add_tap(const dstc_trellis_code *code, const workspace *space, dstc_cf32 gain,
                    float *table)
{
    dstc_cf32 heard[256];
    for (unsigned label = 0; label < 1U << code->bits; label++)
        heard[label] = gain * code->points[label];
    for (size_t i = 0; i < space->branches; i++) {
        table[i] += crealf(heard[space->labels[i]]);
        table[space->branches + i] += cimagf(heard[space->labels[i]]);
    }
}

static void fill_table(const dstc_trellis *decoder, const dstc_trellis_frame *frame,
                       workspace *space, float *table)
{
    const dstc_trellis_code *code = decoder->code;
    memset(table, 0, space->job.table_stride * sizeof *table);
    for (unsigned relay = 0; relay < code->relays; relay++) {
        for (unsigned tap = 0; tap < frame->taps; tap++) {
            bool listed = false;
            for (size_t antenna = 0; antenna < decoder->rx; antenna++) {
                const dstc_cf32 gain =
                    frame->responses[(antenna * code->relays + relay) * frame->taps + tap];
                if (gain == 0)
                    continue;
                if (!listed)
                    list_labels(code, relay, (int)tap - (int)frame->offset, space);
                listed = true;
                add_tap(code, space, gain, table + 2 * antenna * space->branches);
            }
        }
    }
}

static void use_varying_gains(const dstc_trellis_code *code, const dstc_trellis_frame *frame,
                              workspace *space)
{
    memset(space->symbols, 0, 2 * space->branches * code->relays * sizeof *space->symbols);
    for (unsigned relay = 0; relay < code->relays; relay++) {
        list_labels(code, relay, 0, space);
        add_tap(code, space, 1, space->symbols + 2 * relay * space->branches);
    }
    space->job.gains = frame->responses;
    space->job.gain_steps = dstc_trellis_steps(code, frame->bits);
    space->job.symbols = space->symbols;
    space->job.relays = code->relays;
}

/* Steps past the last sample cost the same on every path that ends in state 0. */
static void fill_samples(const dstc_trellis *decoder, const dstc_trellis_frame *frame, size_t first,
                         size_t steps, dstc_cf32 *samples)
{
    const dstc_trellis_code *code = decoder->code;
    const size_t rx = decoder->rx, length = dstc_trellis_steps(code, frame->bits);
    const size_t start = frame->offset + first, end = length + (frame->taps ? frame->taps - 1 : 0);
    const size_t count = end <= start ? 0 : end - start < steps ? end - start : steps;
    if (count)
        memcpy(samples, frame->received + start * rx, count * rx * sizeof *samples);
    for (size_t i = count * rx; i < steps * rx; i++)
        samples[i] = 0;
    for (unsigned relay = 0; relay < code->relays; relay++)
        dstc_trellis_add_outside(decoder, frame, relay, code->points[0] - code->pad, 0, length,
                                 start, count, samples);
}

static void write_message(const uint32_t *words, size_t bits, uint8_t *message)
{
    const size_t bytes = (bits + 7) / 8;
    size_t i = 0;
    for (; i + 4 <= bytes; i += 4) {
        const uint32_t word = words[i / 4];
        const uint8_t top_first[] = {word >> 24, word >> 16, word >> 8, word};
        memcpy(message + i, top_first, sizeof top_first);
    }
    for (; i < bytes; i++)
        message[i] = (uint8_t)(words[i / 4] >> (24 - i % 4 * 8));
    message[bytes - 1] &= (uint8_t)(0xFF << (8 * bytes - bits));
}

static bool lay_out(dstc_trellis *decoder, const dstc_trellis_frame *frame, size_t lanes,
                    workspace *space)
{
    const dstc_trellis_code *code = decoder->code;
    dstc_viterbi_job *job = &space->job;
    *job = (dstc_viterbi_job){.label_bits = code->bits,
                              .memory = frame->memory,
                              .rx = decoder->rx,
                              .owner = decoder->owner};
    while (lanes == 1 && 1U << job->memory * code->bits < DSTC_VITERBI_MIN_STATES)
        job->memory++;
    const size_t labels = dstc_trellis_labels(code, frame->bits);
    const size_t branches = space->branches = (size_t)1 << (job->memory + 1) * code->bits;
    job->steps = labels + job->memory;
    job->table_stride = 2 * branches * job->rx;
    const size_t copied =
        lanes == 1 ? job->steps : job->memory + job->steps - dstc_viterbi_tail(job);
    job->sample_stride = (copied * job->rx + 7) / 8 * 8;
    job->message_stride = (labels * code->bits + 31) / 32;
    const size_t metrics =
        lanes == 1 ? 2 * branches
                   : lanes * (job->table_stride + 2 * DSTC_VITERBI_WORD * job->rx + lanes);
    const size_t decisions = lanes > 1
                                 ? job->message_stride * branches / 2 * lanes * sizeof(uint32_t)
                                 : job->steps * (branches < 64 ? 8 : branches / 8);
    dstc_room *room = &decoder->work;
    do {
        job->table = DSTC_PLACE(room, float, lanes * job->table_stride);
        job->samples = DSTC_PLACE(room, dstc_cf32, lanes * job->sample_stride);
        job->message = DSTC_PLACE(room, uint32_t, lanes * job->message_stride);
        job->metrics = DSTC_PLACE(room, float, metrics);
        job->decisions = DSTC_PLACE(room, uint8_t, decisions);
        space->labels = DSTC_PLACE(room, uint8_t, branches);
        space->symbols = DSTC_PLACE(room, float, frame->taps ? 0 : 2 * branches * code->relays);
    } while (dstc_room_grew(room));
    return !room->arena.failed;
}

static void fill_alone(const dstc_trellis *decoder, const dstc_trellis_frame *frame,
                       workspace *space)
{
    const dstc_viterbi_job *job = &space->job;
    if (frame->taps)
        fill_table(decoder, frame, space, job->table);
    else
        use_varying_gains(decoder->code, frame, space);
    fill_samples(decoder, frame, 0, job->steps, job->samples);
}

/* Spare lanes are cleared: stale memory could hold slow, subnormal numbers. */
static void fill_lanes(const dstc_trellis *decoder, const dstc_trellis_frame *const *frames,
                       size_t count, workspace *space)
{
    dstc_viterbi_job *job = &space->job;
    const size_t tail = dstc_viterbi_tail(job), lanes = decoder->kernel->lanes;
    for (size_t lane = 0; lane < count; lane++) {
        const dstc_trellis_frame *frame = frames[lane];
        dstc_cf32 *edges = job->samples + lane * job->sample_stride;
        fill_table(decoder, frame, space, job->table + lane * job->table_stride);
        fill_samples(decoder, frame, 0, job->memory, edges);
        fill_samples(decoder, frame, tail, job->steps - tail, edges + job->memory * job->rx);
        job->heard[lane] = frame->received + frame->offset * job->rx;
    }
    for (size_t lane = count; lane < lanes; lane++)
        job->heard[lane] = job->heard[0];
    memset(job->table + count * job->table_stride, 0,
           (lanes - count) * job->table_stride * sizeof *job->table);
    memset(job->samples + count * job->sample_stride, 0,
           (lanes - count) * job->sample_stride * sizeof *job->samples);
}

dstc_status dstc_viterbi_describe(dstc_trellis *decoder, const dstc_trellis_frame *frame,
                                  dstc_viterbi_job *job, dstc_error *why)
{
    workspace space;
    if (!lay_out(decoder, frame, 1, &space))
        return dstc_no_memory(why);
    fill_alone(decoder, frame, &space);
    *job = space.job;
    return DSTC_OK;
}

static dstc_status run(dstc_trellis *decoder, const dstc_trellis_frame *const *frames, size_t count,
                       size_t lanes, dstc_error *why)
{
    workspace space;
    if (!lay_out(decoder, frames[0], lanes, &space))
        return dstc_no_memory(why);
    const dstc_viterbi_job *job = &space.job;
    if (lanes == 1) {
        fill_alone(decoder, frames[0], &space);
        decoder->kernel->one_frame(job);
    } else {
        fill_lanes(decoder, frames, count, &space);
        decoder->kernel->many_frames(job);
    }
    if (dstc_interrupted(decoder->owner))
        return dstc_was_interrupted(why);
    for (size_t lane = 0; lane < count; lane++)
        write_message(job->message + lane * job->message_stride, frames[lane]->bits,
                      frames[lane]->message);
    return DSTC_OK;
}

static bool fits_lanes(const dstc_trellis *decoder, const dstc_trellis_frame *frame)
{
    return decoder->code->bits == 1 && frame->taps && frame->memory <= DSTC_VITERBI_LANE_MEMORY &&
           frame->bits * decoder->rx <= MAX_LANE_SAMPLES;
}

void dstc_viterbi_reserve(dstc_trellis *decoder, const dstc_trellis_frame *frame)
{
    workspace space;
    lay_out(decoder, frame, 1, &space);
    if (fits_lanes(decoder, frame))
        lay_out(decoder, frame, decoder->kernel->lanes, &space);
}

dstc_status dstc_viterbi_decode(dstc_trellis *decoder, const dstc_trellis_frame *const *frames,
                                size_t count, dstc_error *why)
{
    const dstc_trellis_frame *first = frames[0];
    DSTC_TRY(dstc_viterbi_check(decoder->code, first->memory, first->bits, why));
    /* A small trellis always takes lanes: padding it for one_frame() could break a tie another
     * way, and a message must not depend on the frames that came with it. */
    const size_t lanes = decoder->kernel->lanes;
    if (fits_lanes(decoder, first) &&
        (1U << first->memory < DSTC_VITERBI_MIN_STATES || count * LANES_PER_FRAME > lanes))
        return run(decoder, frames, count, lanes, why);
    for (size_t i = 0; i < count; i++)
        DSTC_TRY(run(decoder, frames + i, 1, 1, why));
    return DSTC_OK;
}
