/* The (133, 171) code in its recursive systematic form, so that a clean packet is read with no
 * Viterbi pass. For message bit u[t], over GF(2):
 *
 *     w[t] = u[t] + w[t-2] + w[t-3] + w[t-5] + w[t-6]
 *     p[t] = w[t] + w[t-1] + w[t-2] + w[t-3] + w[t-6]
 *
 * The higher rates puncture u and p as IEEE 802.11 punctures the outputs of 133 and 171. */
#include "fec/bit_bytes.h"
#include "fec/convolutional_kernel.h"
#include "fec/scheme.h"

enum { TAIL_BYTES = 1 };

typedef struct convolutional {
    const dstc_convolutional_kernel *kernel;
    int16_t *unpunctured;
    uint64_t *decisions;
    /* The code is linear, so eight steps of w are the sum of what the state and the byte give. */
    uint8_t of_state[64], of_byte[256];
    uint16_t spread[256]; /* a byte's bits, in the even places */
} convolutional;

static size_t steps_of(dstc_message_format format)
{
    return 8 * (format.bytes + TAIL_BYTES);
}

/* At the rate k / (k + 1), the first of every k steps sends both its bits. The others send u and p
 * in turn. */
static bool sends_systematic(unsigned phase)
{
    return phase == 0 || phase % 2 == 1;
}

static bool sends_parity(unsigned phase)
{
    return phase % 2 == 0;
}

static size_t coded_bytes(dstc_message_format format)
{
    const size_t steps = steps_of(format), k = dstc_rate_numerator(format.rate);
    return (steps + (steps + k - 1) / k + 7) / 8;
}

static bool systematic_places(dstc_message_format format, uint32_t *places)
{
    const uint32_t k = dstc_rate_numerator(format.rate);
    if (k > 2)
        return false;
    for (uint32_t step = 0; step < 8 * format.bytes; step++)
        places[step] = k == 1 ? 2 * step : step + (step + 1) / 2;
    return true;
}

/* The product of a run of w, whose newest bit is the lowest, and a polynomial. */
static inline uint32_t filtered(uint32_t history, unsigned polynomial)
{
    uint32_t sum = 0;
    for (unsigned delay = 0; delay < 7; delay++)
        sum ^= polynomial >> delay & 1 ? history >> delay : 0;
    return sum;
}

/* The feedback skips w[t-1], so two bits can be found at once. */
static uint8_t eight_steps(uint32_t state, unsigned byte)
{
    uint32_t history = state << 8;
    for (int low = 6; low >= 0; low -= 2)
        history |= (filtered(history, DSTC_CONVOLUTIONAL_FEEDBACK) ^ byte) & 3U << low;
    return (uint8_t)history;
}

static void *create(dstc_arena *arena, size_t max_bytes)
{
    const size_t steps = steps_of((dstc_message_format){.bytes = max_bytes});
    convolutional *self = DSTC_TAKE(arena, convolutional, 1);
    if (!self)
        return NULL;
    self->kernel = DSTC_CHOOSE(dstc_convolutional_kernels);
    self->unpunctured = DSTC_TAKE(arena, int16_t, 2 * steps);
    self->decisions = DSTC_TAKE(arena, uint64_t, steps);
    for (unsigned byte = 0; byte < 256; byte++) {
        self->of_state[byte % 64] = eight_steps(byte % 64, 0);
        self->of_byte[byte] = eight_steps(0, byte);
        self->spread[byte] = (uint16_t)(self->spread[byte / 2] << 2 | byte % 2);
    }
    return self;
}

static void encode(void *state, dstc_message_format format, const uint8_t *message, uint8_t *bits)
{
    const convolutional *self = state;
    const unsigned k = dstc_rate_numerator(format.rate);
    const uint8_t *end = bits + 8 * coded_bytes(format);
    uint32_t history = 0;
    unsigned phase = 0;
    for (size_t i = 0; i < format.bytes + TAIL_BYTES; i++) {
        history = history << 8 |
                  (i < format.bytes ? self->of_state[history % 64] ^ self->of_byte[message[i]] : 0);
        const uint32_t systematic = filtered(history, DSTC_CONVOLUTIONAL_FEEDBACK);
        const uint32_t parity = filtered(history, DSTC_CONVOLUTIONAL_PARITY);
        if (k == 1) {
            const unsigned both = 2U * self->spread[systematic % 256] + self->spread[parity % 256];
            dstc_unpack_bits((const uint8_t[]){(uint8_t)(both >> 8), (uint8_t)both}, 2, bits);
            bits += 16;
            continue;
        }
        for (int bit = 7; bit >= 0; bit--) {
            if (sends_systematic(phase))
                *bits++ = systematic >> bit & 1;
            if (sends_parity(phase))
                *bits++ = parity >> bit & 1;
            phase = phase + 1 < k ? phase + 1 : 0;
        }
    }
    memset(bits, 0, (size_t)(end - bits));
}

static const int16_t *unpuncture(convolutional *self, dstc_message_format format,
                                 const int16_t *llrs)
{
    const size_t k = dstc_rate_numerator(format.rate), steps = steps_of(format);
    if (k == 1)
        return llrs;
    int16_t *pairs = self->unpunctured;
    for (unsigned step = 0, phase = 0; step < steps; step++) {
        *pairs++ = (int16_t)(sends_systematic(phase) ? *llrs++ : 0);
        *pairs++ = (int16_t)(sends_parity(phase) ? *llrs++ : 0);
        phase = phase + 1 < k ? phase + 1 : 0;
    }
    return self->unpunctured;
}

static inline uint64_t rotate_right(uint64_t word, unsigned places)
{
    return word >> places | word << (-places & 63);
}

static void decode(void *state, dstc_message_format format, const int16_t *llrs, uint8_t *message)
{
    convolutional *self = state;
    const uint64_t *decisions = self->decisions;
    self->kernel->forward(unpuncture(self, format, llrs), steps_of(format), self->decisions);
    unsigned survivor = 0;
    for (size_t i = format.bytes + TAIL_BYTES; i--;) {
        uint32_t history = survivor;
#pragma GCC unroll 8
        for (unsigned back = 0; back < 8; back++) {
            /* The first rotation does not wait for the survivor, and saves a shift that would. */
            const uint64_t turned = rotate_right(decisions[8 * i + 7 - back], 64 - 5);
            const unsigned oldest = rotate_right(turned, survivor) & 32;
            history |= oldest << (1 + back);
            survivor = survivor >> 1 | oldest;
        }
        if (i < format.bytes)
            message[i] = (uint8_t)filtered(history, DSTC_CONVOLUTIONAL_FEEDBACK);
    }
}

const dstc_outer_scheme dstc_convolutional_scheme = {.interleaved = true,
                                                     .excess_snr = 1,
                                                     .llr_limit = DSTC_CONVOLUTIONAL_LLR_LIMIT,
                                                     .coded_bytes = coded_bytes,
                                                     .systematic_places = systematic_places,
                                                     .create = create,
                                                     .encode = encode,
                                                     .decode = decode};
