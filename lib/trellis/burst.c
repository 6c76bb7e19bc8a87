/* Trellis codes. The coded bytes are cut into sections, and each is one frame of the trellis. */
#include "air/mapper.h"
#include "air/single_carrier.h"
#include "network/preamble_estimator.h"
#include "trellis/soft.h"

#include <gr-dstc/trellis.h>

#include <string.h>

enum {
    WIDTH = DSTC_DATA_SUBCARRIERS,
    SECTION = 128,              /* bytes, at most */
    LONGEST_SECTION = 768,      /* symbols, on a single carrier in format 2 */
    CARRIER_STEP = 31,          /* successive symbols lie this far apart, so that they fade apart */
    REACH = DSTC_CYCLIC_PREFIX, /* symbols; as much as the header allows */
    PERIOD = 160,
};

typedef struct trellis_mapper {
    dstc_mapper base;
    dstc_trellis *decoder;
    dstc_cf32 *sent, *received, *responses;
    size_t section;         /* bytes */
    dstc_preamble preamble; /* on a single carrier */
    dstc_estimator *estimator;
    float changes[DSTC_MAX_CODED_BYTES / (SECTION / 2) + 1]; /* of the channel, over each section */
    float *llrs;
} trellis_mapper;

static size_t section_bytes(const trellis_mapper *self, size_t bytes, size_t at)
{
    return bytes - at < self->section ? bytes - at : self->section;
}

/* With `extra` more for each section. */
static size_t total_length(const dstc_mapper *mapper, size_t bytes, size_t extra)
{
    const size_t section = ((const trellis_mapper *)mapper)->section, rest = bytes % section;
    return bytes / section * (dstc_trellis_length(mapper->code, 8 * section) + extra) +
           (rest ? dstc_trellis_length(mapper->code, 8 * rest) + extra : 0);
}

static dstc_status open_trellis(trellis_mapper *self, size_t responses, dstc_error *why)
{
    dstc_mapper *mapper = &self->base;
    const dstc_code *code = mapper->code;
    const size_t length = dstc_trellis_length(code, 8 * SECTION);
    mapper->period = PERIOD;
    mapper->paths = code->tx;
    self->sent = DSTC_TAKE(mapper->arena, dstc_cf32, length);
    if (!mapper->decodes)
        return DSTC_OK;
    self->received = DSTC_TAKE(mapper->arena, dstc_cf32, (length + self->preamble.taps) * code->rx);
    self->responses = DSTC_TAKE(mapper->arena, dstc_cf32, responses * code->rx * code->tx);
    self->llrs = DSTC_TAKE(mapper->arena, float, 8 * DSTC_MAX_CODED_BYTES);
    return dstc_trellis_create(code, NULL, &self->decoder, why);
}

static void close_trellis(dstc_mapper *mapper)
{
    dstc_trellis_destroy(((trellis_mapper *)mapper)->decoder);
}

/* Of the frame in self->received. `change` is as in dstc_weigh_frame(). */
static void soften_section(trellis_mapper *self, size_t bits, unsigned taps, float noise,
                           float change, float *llrs)
{
    if (dstc_trellis_decode_soft(self->decoder, bits, self->responses, taps, noise, self->received,
                                 llrs, NULL) != DSTC_OK)
        memset(llrs, 0, bits * sizeof *llrs);
    dstc_weigh_frame(1, change / noise, bits, llrs);
}

static dstc_status open_ofdm(dstc_mapper *mapper, dstc_error *why)
{
    trellis_mapper *self = (trellis_mapper *)mapper;
    self->section = SECTION;
    mapper->pilots = dstc_pilots_of_senders(mapper->arena, mapper->format, mapper->code->tx, 1, 1);
    return open_trellis(self, dstc_trellis_length(mapper->code, 8 * SECTION), why);
}

static size_t symbols_ofdm(const dstc_mapper *mapper, size_t bytes)
{
    return WIDTH * dstc_pieces(total_length(mapper, bytes, 0), WIDTH);
}

static size_t place_of(size_t symbol)
{
    return symbol / WIDTH * WIDTH + symbol * CARRIER_STEP % WIDTH;
}

static void map_ofdm(dstc_mapper *mapper, uint8_t *coded, size_t bytes, unsigned sender,
                     dstc_cf32 *out)
{
    trellis_mapper *self = (trellis_mapper *)mapper;
    const dstc_code *code = mapper->code;
    const size_t training = mapper->format == 1 ? WIDTH * mapper->pilots.rows : 0;
    size_t symbol = 0;
    for (size_t at = 0; at < bytes; at += SECTION) {
        const size_t bits = 8 * section_bytes(self, bytes, at),
                     length = dstc_trellis_length(code, bits);
        dstc_trellis_encode(code, sender, coded + at, bits, self->sent, NULL);
        for (size_t t = 0; t < length; t++)
            out[place_of(symbol++)] = self->sent[t];
    }
    for (; symbol % WIDTH; symbol++)
        out[place_of(symbol)] = dstc_sequence_sign(DSTC_SEQUENCE_SCRAMBLER, training + symbol);
}

/* Takes a frame's symbols and their gains, all scaled to a noise of 1. */
static void gather_frame(trellis_mapper *self, const dstc_payload *in, size_t first, size_t length)
{
    const dstc_csi *csi = in->csi;
    dstc_cf32 *response = self->responses, *received = self->received;
    for (size_t t = 0; t < length; t++) {
        const size_t place = place_of(first + t), span = place / WIDTH / csi->span;
        for (unsigned a = 0; a < csi->antennas; a++) {
            const float scale = 1 / sqrtf(dstc_csi_noise(csi, span, a)[place % WIDTH]);
            *received++ = scale * in->symbols[a][place];
            for (unsigned path = 0; path < csi->paths; path++)
                *response++ =
                    scale * dstc_row_at(dstc_csi_gains(csi, span, a) + path, place % WIDTH);
        }
    }
}

/* Into `coded`, or if that is NULL into the LLRs. */
static void read_ofdm(trellis_mapper *self, const dstc_payload *in, uint8_t *coded)
{
    for (size_t at = 0, symbol = 0; at < in->bytes; at += SECTION) {
        const size_t bits = 8 * section_bytes(self, in->bytes, at);
        const size_t length = dstc_trellis_length(self->base.code, bits);
        gather_frame(self, in, symbol, length);
        symbol += length;
        if (!coded)
            soften_section(self, bits, 0, 1, 0, self->llrs + 8 * at);
        else if (dstc_trellis_decode_varying(self->decoder, bits, self->responses, self->received,
                                             coded + at, NULL) != DSTC_OK)
            memset(coded + at, 0, bits / 8);
    }
}

static void decide_ofdm(dstc_mapper *mapper, const dstc_payload *in, uint8_t *coded)
{
    read_ofdm((trellis_mapper *)mapper, in, coded);
}

static const float *soften_ofdm(dstc_mapper *mapper, const dstc_payload *in)
{
    trellis_mapper *self = (trellis_mapper *)mapper;
    read_ofdm(self, in, NULL);
    return self->llrs;
}

const dstc_mapping dstc_trellis_on_ofdm = {.size = sizeof(trellis_mapper),
                                           .open = open_ofdm,
                                           .close = close_trellis,
                                           .symbols = symbols_ofdm,
                                           .map = map_ofdm,
                                           .decide = decide_ofdm,
                                           .soften = soften_ofdm};

/* On a single carrier a section is a preamble, a guard, the trellis's frame and another guard. In
 * format 2 one more preamble ends the burst. */
static dstc_status open_one_carrier(dstc_mapper *mapper, dstc_error *why)
{
    trellis_mapper *self = (trellis_mapper *)mapper;
    const bool too_long = dstc_trellis_length(mapper->code, 8 * SECTION) > LONGEST_SECTION;
    self->section = mapper->format > 1 && too_long ? SECTION / 2 : SECTION;
    mapper->reach = REACH;
    self->preamble = dstc_preamble_plan(mapper->code->tx, REACH);
    self->estimator = dstc_estimator_create(mapper->arena, &self->preamble, mapper->code->rx);
    DSTC_TRY(open_trellis(self, self->preamble.taps, why));
    if (mapper->decodes)
        dstc_trellis_reserve(self->decoder, (size_t)8 * SECTION, self->preamble.taps);
    return DSTC_OK;
}

static size_t symbols_one_carrier(const dstc_mapper *mapper, size_t bytes)
{
    const dstc_preamble *preamble = &((const trellis_mapper *)mapper)->preamble;
    return total_length(mapper, bytes, preamble->length + 2 * (size_t)preamble->taps) +
           (mapper->format > 1 ? preamble->length : 0);
}

static void map_one_carrier(dstc_mapper *mapper, uint8_t *coded, size_t bytes, unsigned sender,
                            dstc_cf32 *out)
{
    const trellis_mapper *self = (trellis_mapper *)mapper;
    const dstc_preamble *preamble = &self->preamble;
    const size_t guard = preamble->taps;
    for (size_t at = 0; at < bytes; at += self->section) {
        const size_t bits = 8 * section_bytes(self, bytes, at);
        dstc_preamble_write(preamble, sender, 1, out);
        out += preamble->length;
        dstc_trellis_pad(mapper->code, guard, out);
        dstc_trellis_encode(mapper->code, sender, coded + at, bits, out + guard, NULL);
        out += guard + dstc_trellis_length(mapper->code, bits);
        dstc_trellis_pad(mapper->code, guard, out);
        out += guard;
    }
    if (mapper->format > 1)
        dstc_preamble_write(preamble, sender, 1, out);
}

static void note_gains(trellis_mapper *self, const dstc_arrivals *arrivals)
{
    const dstc_code *code = self->base.code;
    const size_t taps = self->preamble.taps;
    for (size_t path = 0; path < (size_t)code->rx * code->tx; path++) {
        const dstc_cf32 *own = arrivals->from[path % code->tx].taps + path / code->tx * taps;
        self->base.gains[path] = sqrtf(self->base.ofdm->kernel->moments(own, taps, 0).energy);
    }
}

/* Into `coded`; or, if that is NULL, once more into the LLRs. */
static void read_one_carrier(trellis_mapper *self, const dstc_payload *in, uint8_t *coded)
{
    dstc_mapper *mapper = &self->base;
    const dstc_code *code = mapper->code;
    const size_t lead = self->preamble.length + self->preamble.taps;
    dstc_frame_motion motion = {0};
    for (size_t at = 0, start = 0; at < in->bytes; at += self->section) {
        const size_t bits = 8 * section_bytes(self, in->bytes, at);
        const size_t length = dstc_trellis_length(code, bits);
        const size_t distance = lead + length + self->preamble.taps;
        dstc_cf32 *section[DSTC_MAX_RX];
        for (unsigned a = 0; a < code->rx; a++)
            section[a] = in->symbols[a] + start;
        float *change = &self->changes[at / self->section];
        if (mapper->format > 1 && coded)
            *change = dstc_centre_preamble(section, code->rx, self->preamble.length, distance,
                                           in->noise, &motion);
        const dstc_arrivals *arrivals =
            dstc_estimator_read(self->estimator, (const dstc_cf32 *const *)section);
        const float noise = arrivals->noise * (mapper->format > 1 ? 2.0F : 1.0F);
        unsigned first = 0;
        const unsigned taps = dstc_estimator_gather(self->estimator, self->responses, &first);
        note_gains(self, arrivals);
        for (size_t t = 0; taps && t < length + taps - 1; t++)
            for (unsigned a = 0; a < code->rx; a++)
                self->received[t * code->rx + a] = section[a][lead + first - DSTC_PULSE_MARGIN + t];
        if (!coded && taps)
            soften_section(self, bits, taps, noise, *change, self->llrs + 8 * at);
        else if (!coded)
            memset(self->llrs + 8 * at, 0, bits * sizeof *self->llrs);
        else if (!taps || dstc_trellis_decode(self->decoder, 1, bits, self->responses, taps, noise,
                                              self->received, coded + at, NULL))
            memset(coded + at, 0, bits / 8);
        start += distance;
    }
    if (coded)
        mapper->doppler = dstc_frame_doppler(motion);
}

static void decide_one_carrier(dstc_mapper *mapper, const dstc_payload *in, uint8_t *coded)
{
    read_one_carrier((trellis_mapper *)mapper, in, coded);
}

static const float *soften_one_carrier(dstc_mapper *mapper, const dstc_payload *in)
{
    trellis_mapper *self = (trellis_mapper *)mapper;
    read_one_carrier(self, in, NULL);
    return self->llrs;
}

const dstc_mapping dstc_trellis_on_one_carrier = {.size = sizeof(trellis_mapper),
                                                  .open = open_one_carrier,
                                                  .close = close_trellis,
                                                  .symbols = symbols_one_carrier,
                                                  .map = map_one_carrier,
                                                  .decide = decide_one_carrier,
                                                  .soften = soften_one_carrier};
