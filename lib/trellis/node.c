/* Both hops are the same job, since the source's plain symbols are the trellis code rows=1. So a
 * relay equalises delays and multipath just as the destination does. */
#include <gr-dstc/trellis_node.h>

#include "fec/crc.h"
#include "network/preamble_estimator.h"
#include "network/protocol.h"
#include "trellis/decoder.h"
#include "trellis/frame.h"
#include "trellis/soft.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Delays that are this near to whole ones are judged as those. */
static const float NEARLY_WHOLE = 0.1F;

/* Frames of more samples gain nothing from being decoded together. */
enum { LONG_FRAME = 16384 };

typedef struct hop {
    const dstc_code *code;
    size_t bits;
    dstc_trellis_layout layout;
    dstc_cf32 *preambles; /* [transmitter][sample] */
    dstc_estimator *estimator;
    dstc_trellis *decoder;
    bool reserved; /* on the first frame, since a node listens to one hop at most */
    size_t batch;  /* frames that are decoded together */
    dstc_cf32 *responses, *received; /* of each; one antenna's samples are read in place */
} hop;

struct dstc_trellis_node {
    dstc_arena arena;
    dstc_code *plain;
    hop first, second;
    dstc_trellis *fallback;
    uint8_t *packet; /* a frame's bytes and their CRC */
};

static dstc_status open_hop(hop *self, const dstc_code *code, size_t bytes, unsigned max_delay,
                            const char *method, dstc_arena *arena, dstc_error *why)
{
    self->code = code;
    self->bits = 8 * bytes;
    self->layout = dstc_trellis_lay_out(code->tx, max_delay, dstc_trellis_length(code, self->bits));
    const dstc_preamble *preamble = &self->layout.preamble;
    self->preambles = DSTC_TAKE(arena, dstc_cf32, code->tx * preamble->length);
    self->estimator = dstc_estimator_create(arena, preamble, code->rx);
    self->batch = code->rx * self->layout.length <= LONG_FRAME ? DSTC_MAX_LANES : 1;
    self->responses =
        DSTC_TAKE(arena, dstc_cf32, self->batch * code->rx * code->tx * preamble->taps);
    if (code->rx > 1)
        self->received = DSTC_TAKE(arena, dstc_cf32, self->batch * code->rx * self->layout.length);
    if (arena->failed)
        return dstc_no_memory(why);
    for (unsigned i = 0; i < code->tx; i++)
        dstc_preamble_write(preamble, i, 1, self->preambles + i * preamble->length);
    return dstc_trellis_create(code, method, &self->decoder, why);
}

static dstc_status open_node(dstc_trellis_node *node, const dstc_code *code, const char *method,
                             dstc_error *why)
{
    const unsigned max_delay = dstc_trellis_of(code)->max_delay;
    const size_t packet_bytes = code->frame_bytes + DSTC_TRELLIS_CRC_BYTES;
    node->packet = DSTC_TAKE(&node->arena, uint8_t, packet_bytes);
    DSTC_TRY(dstc_trellis_first_hop(code, &node->plain, why));
    DSTC_TRY(open_hop(&node->first, node->plain, packet_bytes, max_delay, NULL, &node->arena, why));
    DSTC_TRY(
        open_hop(&node->second, code, code->frame_bytes, max_delay, method, &node->arena, why));
    DSTC_TRY(dstc_trellis_check(node->second.decoder, dstc_trellis_of(code)->memory,
                                node->second.bits, why));
    return dstc_trellis_create(code, NULL, &node->fallback, why);
}

dstc_status dstc_trellis_node_create(const dstc_code *code, const char *method,
                                     dstc_trellis_node **out, dstc_error *why)
{
    DSTC_REQUIRE_OUT(why, out);
    DSTC_REQUIRE(why, code);
    DSTC_TRY(dstc_code_require(code, DSTC_KIND_TRELLIS, "This block", why));
    dstc_trellis_node *node = calloc(1, sizeof *node);
    if (!node)
        return dstc_no_memory(why);
    const dstc_status status = open_node(node, code, method, why);
    if (status == DSTC_OK)
        *out = node;
    else
        dstc_trellis_node_destroy(node);
    return status;
}

void dstc_trellis_node_destroy(dstc_trellis_node *node)
{
    if (!node)
        return;
    dstc_trellis_destroy(node->first.decoder);
    dstc_trellis_destroy(node->second.decoder);
    dstc_trellis_destroy(node->fallback);
    dstc_code_destroy(node->plain);
    dstc_arena_free(&node->arena);
    free(node);
}

static void write_frame(const dstc_trellis_node *node, const hop *on, unsigned transmitter,
                        double snr_db, dstc_cf32 *frame)
{
    const size_t length = node->second.code->frame_length, preamble = on->layout.preamble.length;
    memcpy(frame, on->preambles + transmitter * preamble, preamble * sizeof *frame);
    dstc_trellis_pad(on->code, length - preamble, frame + preamble);
    dstc_trellis_encode(on->code, transmitter, node->packet, on->bits, frame + on->layout.start,
                        NULL);
    const float amplitude = (float)sqrt(pow(10, snr_db / 10) / on->code->tx);
    for (size_t t = 0; t < length; t++)
        frame[t] *= amplitude;
}

/* Estimates the channel of the frame that starts at sample `at`, for this place of a batch. */
static const dstc_arrivals *read_frame(hop *on, const dstc_cf32 *const *antennas, size_t at,
                                       size_t place, dstc_trellis_frame *frame)
{
    if (!on->reserved)
        dstc_trellis_reserve(on->decoder, on->bits, on->layout.preamble.taps);
    on->reserved = true;
    const size_t rx = on->code->rx;
    const dstc_cf32 *starts[DSTC_MAX_RX] = {antennas[0] + at};
    for (size_t antenna = 1; antenna < rx; antenna++)
        starts[antenna] = antennas[antenna] + at;
    const dstc_arrivals *arrivals = dstc_estimator_read(on->estimator, starts);
    dstc_cf32 *responses = on->responses + place * rx * on->code->tx * on->layout.preamble.taps;
    unsigned first_tap = 0, taps = dstc_estimator_gather(on->estimator, responses, &first_tap);
    if (!taps) { /* to the decoder, no taps would mean gains that vary */
        taps = 1;
        memset(responses, 0, rx * on->code->tx * sizeof *responses);
    }
    const size_t first = on->layout.start - DSTC_PULSE_MARGIN + first_tap;
    dstc_cf32 *received = rx > 1 ? on->received + place * rx * on->layout.length : NULL;
    for (size_t antenna = 0; received && antenna < rx; antenna++)
        for (size_t t = 0; t < on->layout.symbols + taps - 1; t++)
            received[t * rx + antenna] = starts[antenna][first + t];
    *frame = (dstc_trellis_frame){.bits = on->bits,
                                  .responses = responses,
                                  .received = received ? received : starts[0] + first,
                                  .taps = taps,
                                  .noise_power = arrivals->noise};
    return arrivals;
}

static void write_crc(const dstc_trellis_node *node, uint8_t *to)
{
    const unsigned crc = dstc_crc32(node->packet, node->second.code->frame_bytes);
    for (unsigned i = 0; i < DSTC_TRELLIS_CRC_BYTES; i++)
        to[i] = (uint8_t)(crc >> 8 * i);
}

void dstc_trellis_node_send(dstc_trellis_node *node, double snr_db, const uint8_t *bytes,
                            dstc_cf32 *frame)
{
    if (!node || !bytes || !frame)
        return;
    const size_t count = node->second.code->frame_bytes;
    memcpy(node->packet, bytes, count);
    write_crc(node, node->packet + count);
    write_frame(node, &node->first, 0, snr_db, frame);
}

static bool hears_source(dstc_trellis_node *node, const dstc_cf32 *heard)
{
    dstc_trellis_frame frame;
    const dstc_arrivals *arrivals = read_frame(&node->first, &heard, 0, 0, &frame);
    frame.message = node->packet;
    if (!arrivals->joined ||
        dstc_trellis_decode_frames(node->first.decoder, &frame, 1, NULL) != DSTC_OK)
        return false;
    uint8_t crc[DSTC_TRELLIS_CRC_BYTES];
    write_crc(node, crc);
    return memcmp(crc, node->packet + node->second.code->frame_bytes, sizeof crc) == 0;
}

bool dstc_trellis_node_relay(dstc_trellis_node *node, unsigned relay, double snr_db,
                             const dstc_cf32 *heard, dstc_cf32 *frame)
{
    if (!node || !heard || !frame)
        return false;
    const dstc_code *code = node->second.code;
    const bool joins =
        relay < code->tx && dstc_relay_joins(dstc_protocol_of(code), hears_source(node, heard));
    if (joins)
        write_frame(node, &node->second, relay, snr_db, frame);
    else
        memset(frame, 0, code->frame_length * sizeof *frame);
    return joins;
}

static dstc_status check_diversity(const dstc_code *code, const float *delays, dstc_error *why)
{
    int whole[DSTC_MAX_RELAYS];
    unsigned relays = 0;
    for (unsigned relay = 0; relay < code->tx; relay++) {
        const float nearest = rintf(delays[relay]);
        const bool judged = fabsf(delays[relay] - nearest) < NEARLY_WHOLE;
        whole[relay] = judged ? (int)nearest + DSTC_PULSE_MARGIN : -1;
        relays += judged;
    }
    const unsigned diversity = dstc_trellis_diversity(code, whole);
    if (diversity == relays)
        return DSTC_OK;
    return dstc_fail(why,
                     "at the delays of this frame, %u relays give a diversity of only %u. Use "
                     "generators that are shift-full-rank.",
                     relays, diversity);
}

/* For a frame of a batch that failed. Gives the status of the method that was asked for. */
static dstc_status decode_alone(dstc_trellis_node *node, dstc_trellis_frame *frame, dstc_error *why)
{
    const dstc_status status = dstc_trellis_decode_frames(node->second.decoder, frame, 1, why);
    if (status != DSTC_OK && dstc_trellis_decode_frames(node->fallback, frame, 1, NULL) != DSTC_OK)
        memset(frame->message, 0, node->second.code->frame_bytes);
    return status;
}

dstc_status dstc_trellis_node_receive_frames(dstc_trellis_node *node,
                                             const dstc_cf32 *const *antennas, size_t frames,
                                             uint8_t *bytes, float *delays, size_t *warnings,
                                             dstc_error *why)
{
    DSTC_REQUIRE(why, node, antennas, bytes, delays, warnings);
    hop *on = &node->second;
    const dstc_code *code = on->code;
    dstc_status first_warning = DSTC_OK;
    *warnings = 0;
    for (size_t done = 0; done < frames; done += on->batch) {
        const size_t count = frames - done < on->batch ? frames - done : on->batch;
        dstc_trellis_frame batch[DSTC_MAX_LANES];
        float found[DSTC_MAX_LANES][DSTC_MAX_RELAYS];
        for (size_t i = 0; i < count; i++) {
            const dstc_arrivals *arrivals =
                read_frame(on, antennas, (done + i) * code->frame_length, i, &batch[i]);
            batch[i].message = bytes + (done + i) * code->frame_bytes;
            for (unsigned relay = 0; relay < code->tx; relay++)
                delays[relay] = found[i][relay] = arrivals->from[relay].delay;
        }
        const bool decoded = dstc_trellis_decode_frames(on->decoder, batch, count, NULL) == DSTC_OK;
        for (size_t i = 0; i < count; i++) {
            dstc_error *told = *warnings ? NULL : why;
            dstc_status status = decoded ? DSTC_OK : decode_alone(node, &batch[i], told);
            if (status == DSTC_OK)
                status = check_diversity(code, found[i], told);
            if (status != DSTC_OK && (*warnings)++ == 0)
                first_warning = status;
        }
    }
    return first_warning;
}

dstc_status dstc_trellis_node_receive(dstc_trellis_node *node, const dstc_cf32 *const *antennas,
                                      uint8_t *bytes, float *delays, dstc_error *why)
{
    size_t warnings = 0;
    return dstc_trellis_node_receive_frames(node, antennas, 1, bytes, delays, &warnings, why);
}

static dstc_status decode_soft(dstc_trellis *decoder, const dstc_trellis_frame *frame, float *llrs,
                               dstc_error *why)
{
    return dstc_trellis_decode_soft(decoder, frame->bits, frame->responses, frame->taps,
                                    frame->noise_power, frame->received, llrs, why);
}

dstc_status dstc_trellis_node_receive_soft(dstc_trellis_node *node,
                                           const dstc_cf32 *const *antennas, float *llrs,
                                           float *delays, dstc_error *why)
{
    DSTC_REQUIRE(why, node, antennas, llrs, delays);
    hop *on = &node->second;
    dstc_trellis_frame frame;
    const dstc_arrivals *arrivals = read_frame(on, antennas, 0, 0, &frame);
    for (unsigned relay = 0; relay < on->code->tx; relay++)
        delays[relay] = arrivals->from[relay].delay;
    const bool heard = arrivals->joined && frame.noise_power > 0;
    const dstc_status status = heard ? decode_soft(on->decoder, &frame, llrs, why) : DSTC_OK;
    if (!heard || (status != DSTC_OK && decode_soft(node->fallback, &frame, llrs, NULL) != DSTC_OK))
        memset(llrs, 0, on->bits * sizeof *llrs);
    return status == DSTC_OK ? check_diversity(on->code, delays, why) : status;
}

unsigned dstc_trellis_symbol_bits(const dstc_code *code)
{
    return code && dstc_code_kind(code) == DSTC_KIND_TRELLIS ? dstc_trellis_of(code)->bits : 0;
}

void dstc_trellis_node_map(const dstc_trellis_node *node, const uint8_t *bytes, dstc_cf32 *symbols)
{
    if (node)
        dstc_trellis_encode(node->plain, 0, bytes, node->second.bits, symbols, NULL);
}
