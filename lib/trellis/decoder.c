/* The trellis decoder (Li and Xia, section V). With h_i the response of relay i, its delay
 * included, it seeks the message u that minimises
 *     sum_t |y[t] - sum_i (h_i * x_i(u))[t]|^2.
 * This file finds each frame's trellis, and hands it to the algorithm that suits it. */
#include "trellis/decoder.h"

#include <gr-dstc/number.h>
#include <limits.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_SURVIVORS = 4096,
    FRAMES_IN_A_PASS = 1024,
    MAX_RESERVED_BITS = 1 << 16,
    /* "auto": past this many branches the M-algorithm is the faster. */
    AUTO_BRANCH_BITS = 13,
    AUTO_SURVIVORS = 64,
};

/* "auto" also drops a path that is e^30 times less likely than the best. */
static const float AUTO_MARGIN = 30;

static dstc_status read_method(dstc_trellis *decoder, const char *method, dstc_error *why)
{
    if (!method || !*method || strcasecmp(method, "auto") == 0) {
        decoder->viterbi = true;
        decoder->survivors = AUTO_SURVIVORS;
        return DSTC_OK;
    }
    decoder->viterbi = strcasecmp(method, "viterbi") == 0;
    if (decoder->viterbi)
        return DSTC_OK;
    double survivors = 0;
    if (strncasecmp(method, "m:", 2) != 0 ||
        dstc_number_read(method + 2, "count", &survivors, NULL) != DSTC_OK || survivors < 1 ||
        survivors > MAX_SURVIVORS || survivors != floor(survivors))
        return dstc_fail(why,
                         "'%.60s' is not a decoder of trellis codes. Use viterbi, auto, or m:M for "
                         "the M-algorithm with M survivors, from 1 to %d.",
                         method, MAX_SURVIVORS);
    decoder->survivors = (unsigned)survivors;
    return DSTC_OK;
}

dstc_status dstc_trellis_create(const dstc_code *code, const char *method, dstc_trellis **out,
                                dstc_error *why)
{
    DSTC_REQUIRE_OUT(why, out);
    DSTC_REQUIRE(why, code);
    DSTC_TRY(dstc_code_require(code, DSTC_KIND_TRELLIS, "The trellis decoder", why));
    dstc_trellis decoder = {.code = dstc_trellis_of(code),
                            .owner = code,
                            .rx = code->rx,
                            .kernel = DSTC_CHOOSE(dstc_trellis_kernels),
                            .mix = DSTC_CHOOSE(dstc_mix_kernels)};
    DSTC_TRY(read_method(&decoder, method, why));
    *out = malloc(sizeof decoder);
    if (!*out)
        return dstc_no_memory(why);
    **out = decoder;
    return DSTC_OK;
}

void dstc_trellis_destroy(dstc_trellis *decoder)
{
    if (!decoder)
        return;
    dstc_arena_free(&decoder->plans.arena);
    dstc_arena_free(&decoder->model.arena);
    dstc_arena_free(&decoder->work.arena);
    free(decoder);
}

void dstc_trellis_add_outside(const dstc_trellis *decoder, const dstc_trellis_frame *frame,
                              unsigned relay, dstc_cf32 symbol, size_t before, size_t after,
                              size_t start, size_t count, dstc_cf32 *samples)
{
    const unsigned rx = decoder->rx;
    for (unsigned antenna = 0; antenna < rx && symbol != 0; antenna++) {
        const dstc_cf32 *response =
            frame->responses + ((size_t)antenna * decoder->code->relays + relay) * frame->taps;
        for (unsigned tap = 0; tap < frame->taps; tap++) {
            const dstc_cf32 heard = response[tap] * symbol;
            if (heard == 0)
                continue;
            for (size_t t = start; t < before + tap && t < start + count; t++)
                samples[(t - start) * rx + antenna] += heard;
            for (size_t t = after + tap > start ? after + tap : start; t < start + count; t++)
                samples[(t - start) * rx + antenna] += heard;
        }
    }
}

/* The trellis of the shifted rows spans the ones of every row under every tap that is not 0. */
void dstc_trellis_find(const dstc_trellis *decoder, dstc_trellis_frame *frame)
{
    const dstc_trellis_code *code = decoder->code;
    if (!frame->taps) {
        frame->offset = 0;
        frame->memory = code->memory ? code->memory : 1;
        return;
    }
    const dstc_cf32 *gain = frame->responses;
    unsigned earliest = UINT_MAX, latest = 0;
    for (unsigned antenna = 0; antenna < decoder->rx; antenna++) {
        for (const dstc_trellis_row *row = code->rows; row < code->rows + code->relays; row++) {
            for (unsigned tap = 0; tap < frame->taps; tap++) {
                if (*gain++ == 0)
                    continue;
                earliest = tap + row->first < earliest ? tap + row->first : earliest;
                latest = tap + row->last > latest ? tap + row->last : latest;
            }
        }
    }
    frame->offset = earliest > latest ? 0 : earliest;
    frame->memory = latest > frame->offset ? latest - frame->offset : 1;
}

dstc_status dstc_trellis_check(const dstc_trellis *decoder, unsigned memory, size_t bits,
                               dstc_error *why)
{
    if (!decoder->survivors)
        return dstc_viterbi_check(decoder->code, memory, bits, why);
    const size_t steps = dstc_trellis_steps(decoder->code, bits);
    if (steps > DSTC_TRELLIS_MAX_HISTORY / sizeof(uint32_t) / decoder->survivors)
        return dstc_fail(why,
                         "%u survivors over %zu bits pass the M-algorithm's limit of %zu MiB. Use "
                         "fewer survivors or a shorter frame.",
                         decoder->survivors, bits, DSTC_TRELLIS_MAX_HISTORY >> 20);
    return DSTC_OK;
}

static bool takes_viterbi(const dstc_trellis *decoder, const dstc_trellis_frame *frame)
{
    if (!decoder->viterbi || !decoder->survivors)
        return decoder->viterbi;
    return (frame->memory + 1) * decoder->code->bits <= AUTO_BRANCH_BITS &&
           dstc_viterbi_check(decoder->code, frame->memory, frame->bits, NULL) == DSTC_OK;
}

void dstc_trellis_reserve(dstc_trellis *decoder, size_t bits, unsigned taps)
{
    if (!decoder->survivors || bits > MAX_RESERVED_BITS)
        return;
    const dstc_trellis_code *code = decoder->code;
    dstc_trellis_frame frame = {.bits = bits, .taps = taps, .memory = 1};
    for (; takes_viterbi(decoder, &frame); frame.memory++)
        dstc_viterbi_reserve(decoder, &frame);
    unsigned latest_start = 0;
    for (const dstc_trellis_row *row = code->rows; row < code->rows + code->relays; row++)
        latest_start = row->first > latest_start ? row->first : latest_start;
    const dstc_causal_model largest = {.steps = dstc_trellis_steps(code, bits),
                                       .outputs = code->relays,
                                       .lags = taps + latest_start,
                                       .relays = code->relays};
    dstc_look_ahead_reserve(decoder, &largest);
    dstc_m_algorithm_reserve(decoder, &largest);
}

static dstc_status search(dstc_trellis *decoder, const dstc_trellis_frame *frame, dstc_error *why)
{
    dstc_causal_model model;
    DSTC_TRY(dstc_look_ahead(decoder, frame, frame->noise_power, &model, why));
    const float margin = decoder->viterbi ? AUTO_MARGIN * model.reward : INFINITY;
    return dstc_m_algorithm(decoder, &model, margin, frame->bits, frame->message, why);
}

/* Frames of the same memory wait for each other, to fill the lanes of a vector. */
dstc_status dstc_trellis_decode_frames(dstc_trellis *decoder, dstc_trellis_frame *frames,
                                       size_t count, dstc_error *why)
{
    const dstc_trellis_frame *waiting[DSTC_VITERBI_LANE_MEMORY + 1][DSTC_MAX_LANES];
    size_t queued[DSTC_VITERBI_LANE_MEMORY + 1] = {0};
    for (size_t i = 0; i < count; i++)
        dstc_trellis_find(decoder, &frames[i]);
    for (const dstc_trellis_frame *frame = frames; frame < frames + count; frame++) {
        const unsigned memory = frame->memory;
        if (!takes_viterbi(decoder, frame)) {
            DSTC_TRY(search(decoder, frame, why));
        } else if (memory > DSTC_VITERBI_LANE_MEMORY) {
            DSTC_TRY(dstc_viterbi_decode(decoder, &frame, 1, why));
        } else {
            waiting[memory][queued[memory]++] = frame;
            if (queued[memory] < decoder->kernel->lanes)
                continue;
            DSTC_TRY(dstc_viterbi_decode(decoder, waiting[memory], queued[memory], why));
            queued[memory] = 0;
        }
    }
    for (unsigned memory = 1; memory <= DSTC_VITERBI_LANE_MEMORY; memory++)
        if (queued[memory])
            DSTC_TRY(dstc_viterbi_decode(decoder, waiting[memory], queued[memory], why));
    return DSTC_OK;
}

dstc_status dstc_trellis_decode(dstc_trellis *decoder, size_t frames, size_t bits,
                                const dstc_cf32 *responses, unsigned taps, float noise_power,
                                const dstc_cf32 *received, uint8_t *messages, dstc_error *why)
{
    DSTC_REQUIRE(why, decoder, responses, received, messages);
    DSTC_TRY(dstc_trellis_check_bits(bits, why));
    if (taps < 1 || taps > DSTC_TRELLIS_MAX_TAPS)
        return dstc_fail(why, "a response of %u taps is out of range. Use 1 to %d.", taps,
                         DSTC_TRELLIS_MAX_TAPS);
    dstc_trellis_frame *pass = NULL;
    do
        pass = DSTC_PLACE(&decoder->plans, dstc_trellis_frame, FRAMES_IN_A_PASS);
    while (dstc_room_grew(&decoder->plans));
    if (!pass)
        return dstc_no_memory(why);
    const size_t gains = (size_t)decoder->rx * decoder->code->relays * taps;
    const size_t samples = (dstc_trellis_steps(decoder->code, bits) + taps - 1) * decoder->rx;
    for (size_t i = 0; i < frames; i++) {
        dstc_trellis_frame *frame = &pass[i % FRAMES_IN_A_PASS];
        *frame = (dstc_trellis_frame){.bits = bits,
                                      .responses = responses + i * gains,
                                      .received = received + i * samples,
                                      .taps = taps,
                                      .noise_power = noise_power,
                                      .message = messages + i * ((bits + 7) / 8)};
        if (i + 1 == frames || frame == pass + FRAMES_IN_A_PASS - 1)
            DSTC_TRY(dstc_trellis_decode_frames(decoder, pass, (size_t)(frame - pass) + 1, why));
    }
    return DSTC_OK;
}

dstc_status dstc_trellis_decode_varying(dstc_trellis *decoder, size_t bits, const dstc_cf32 *gains,
                                        const dstc_cf32 *received, uint8_t *message,
                                        dstc_error *why)
{
    DSTC_REQUIRE(why, decoder, gains, received, message);
    DSTC_TRY(dstc_trellis_check_bits(bits, why));
    const dstc_trellis_code *code = decoder->code;
    dstc_trellis_frame frame = {
        .bits = bits, .responses = gains, .received = received, .message = message};
    dstc_trellis_find(decoder, &frame);
    if (takes_viterbi(decoder, &frame))
        return dstc_viterbi_decode(decoder, &(const dstc_trellis_frame *){&frame}, 1, why);

    const size_t steps = dstc_trellis_steps(code, bits);
    const size_t links = (size_t)decoder->rx * code->relays;
    dstc_causal_model model = {.steps = steps,
                               .outputs = decoder->rx,
                               .lags = 1,
                               .relays = code->relays,
                               .targets = received,
                               .last_block = gains + (steps - 1) * links,
                               .block_stride = -(ptrdiff_t)links,
                               .blocks = steps};
    for (unsigned relay = 0; relay < code->relays; relay++)
        model.index[relay] = relay;
    return dstc_m_algorithm(decoder, &model, INFINITY, bits, message, why);
}
