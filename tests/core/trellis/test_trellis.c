/* The trellis decoders, against exhaustive search and against each other. */
#include "support.h"

#include <gr-dstc/trellis.h>

#include <stdbool.h>

enum { MAX_SAMPLES = 1400, MAX_GAINS = 2048, MAX_BYTES = 100, FRAMES = 37 };

typedef struct channel {
    unsigned taps; /* 0 for gains that change with each symbol */
    dstc_cf32 gains[MAX_GAINS];
} channel;

static size_t samples_of(const dstc_code *code, size_t bits, unsigned taps)
{
    return (dstc_trellis_length(code, bits) + (taps ? taps - 1 : 0)) * dstc_code_rx(code);
}

/* What arrives without noise, straight from the definition in the header. */
static void propagate(const dstc_code *code, const channel *air, const uint8_t *message,
                      size_t bits, dstc_cf32 *out)
{
    const size_t relays = dstc_code_tx(code), rx = dstc_code_rx(code);
    const size_t length = dstc_trellis_length(code, bits),
                 count = samples_of(code, bits, air->taps);
    dstc_cf32 symbols[MAX_SAMPLES], pad;
    dstc_trellis_pad(code, 1, &pad);
    memset(out, 0, count * sizeof *out);
    for (unsigned relay = 0; relay < relays; relay++) {
        assert_ok(dstc_trellis_encode(code, relay, message, bits, symbols, NULL));
        for (size_t i = 0; i < count; i++) {
            const size_t t = i / rx;
            if (!air->taps)
                out[i] += air->gains[i * relays + relay] * symbols[t];
            for (size_t k = 0; k < air->taps; k++)
                out[i] += air->gains[(i % rx * relays + relay) * air->taps + k] *
                          (t >= k && t - k < length ? symbols[t - k] : pad);
        }
    }
}

static double distance(const dstc_code *code, const channel *air, const uint8_t *message,
                       size_t bits, const dstc_cf32 *received)
{
    dstc_cf32 expected[MAX_SAMPLES];
    propagate(code, air, message, bits, expected);
    double sum = 0;
    for (size_t i = 0; i < samples_of(code, bits, air->taps); i++) {
        const dstc_cf32 miss = received[i] - expected[i];
        sum += crealf(miss * conjf(miss));
    }
    return sum;
}

/* Half of the taps are 0, so that relays are late, have echoes, or are missing. */
static void draw_frame(dstc_random *place, const dstc_code *code, size_t bits, float amplitude,
                       channel *air, uint8_t *message, dstc_cf32 *received)
{
    const size_t links = (size_t)dstc_code_tx(code) * dstc_code_rx(code);
    const size_t gains = links * (air->taps ? air->taps : dstc_trellis_length(code, bits));
    draw_normals(place, gains, air->gains);
    for (size_t i = 0; i < gains; i++)
        air->gains[i] *= air->taps > 1 && draw_below(place, 2) ? 0 : amplitude;
    for (size_t i = 0; i < (bits + 7) / 8; i++)
        message[i] = (uint8_t)draw_below(place, 256);
    dstc_cf32 noise[MAX_SAMPLES];
    draw_normals(place, samples_of(code, bits, air->taps), noise);
    propagate(code, air, message, bits, received);
    for (size_t i = 0; i < samples_of(code, bits, air->taps); i++)
        received[i] += noise[i];
}

static void decode(const dstc_code *code, const char *method, const channel *air, size_t bits,
                   const dstc_cf32 *received, uint8_t *message)
{
    dstc_trellis *decoder = NULL;
    assert_ok(dstc_trellis_create(code, method, &decoder, NULL));
    if (air->taps)
        assert_ok(dstc_trellis_decode(decoder, 1, bits, air->gains, air->taps, 1, received, message,
                                      NULL));
    else
        assert_ok(dstc_trellis_decode_varying(decoder, bits, air->gains, received, message, NULL));
    dstc_trellis_destroy(decoder);
}

static void both_algorithms_find_the_nearest_of_all_messages(void **state)
{
    (void)state;
    static const struct {
        const char *code;
        size_t bits;
        unsigned taps;
    } cases[] = {
        {"gens=5/7", 9, 1},
        {"gens=5/7", 9, 4},
        {"gens=5/7,pad=dumb", 7, 4},
        {"gens=5/7,rx=2", 8, 3},
        {"gens=5/7", 1, 6},
        {"gens=5/7,rx=3", 8, 0},
        {"rows=1", 8, 1},
        {"rows=1", 8, 0},
        {"rows=10/01", 8, 2},
        {"rows=00110/01011/00010", 8, 3},
        {"relays=3,memory=6", 8, 1},
        {"relays=3,memory=6", 8, 0},
        {"relays=5,memory=7,rx=2", 8, 3},
        {"rows=10/11,mod=qpsk", 8, 1},
        {"gens=5/7,mod=qpsk,pad=dumb", 8, 3},
        {"gens=5/7,mod=qpsk,rx=2", 8, 0},
        {"rows=10/11,mod=8psk", 9, 2},
        {"rows=10/11,mod=16qam", 8, 3},
        {"gens=5/7,mod=16qam", 8, 0},
    };
    dstc_random place = {.key = 1};
    for (size_t i = 0; i < sizeof cases / sizeof *cases * 6; i++) {
        char name[80] = "trellis:";
        dstc_code *code = make_code(strncat(name, cases[i / 6].code, 60));
        const size_t bits = cases[i / 6].bits;
        channel air = {.taps = cases[i / 6].taps};
        uint8_t message[2];
        dstc_cf32 received[MAX_SAMPLES];
        draw_frame(&place, code, bits, 0.5F, &air, message, received);
        double least = INFINITY;
        for (unsigned each = 0; each < 1U << 16; each += 1U << (16 - bits))
            least = fmin(least, distance(code, &air, (uint8_t[]){each >> 8, each}, bits, received));
        FOR_EACH_SIMD_PATH()
        {
            for (const char *const *method = (const char *[]){"viterbi", "m:512", NULL}; *method;
                 method++) {
                decode(code, *method, &air, bits, received, message);
                if (distance(code, &air, message, bits, received) > least + 1e-3)
                    fail_msg("%s with %u taps: %s missed the nearest", name, air.taps, *method);
            }
        }
        dstc_code_destroy(code);
    }
}

static void frames_decode_alike_alone_and_together_on_every_path(void **state)
{
    (void)state;
    static dstc_cf32 received[FRAMES * MAX_SAMPLES], responses[FRAMES * MAX_GAINS];
    const char *const names[] = {"trellis:rows=10/11", "trellis:gens=5/7", "trellis:gens=46/72",
                                 "trellis:gens=5/7,rx=2", "trellis:rows=10/11,mod=qpsk"};
    const size_t lengths[] = {1, 3, 31, 36, 64, 603}, codes = sizeof names / sizeof *names;
    dstc_random place = {.key = 2};
    for (size_t i = 0; i < 2 * codes * (sizeof lengths / sizeof *lengths); i++) {
        const size_t bits = lengths[i / 2 / codes], bytes = (bits + 7) / 8;
        dstc_code *code = make_code(names[i / 2 % codes]);
        channel air = {.taps = i % 2 ? 3 : 1}; /* with one, branches share their distances */
        const size_t samples = samples_of(code, bits, air.taps);
        const size_t gains = (size_t)dstc_code_rx(code) * 2 * air.taps;
        uint8_t sent[MAX_BYTES], alone[FRAMES * MAX_BYTES], together[FRAMES * MAX_BYTES];
        setenv("DSTC_SIMD", "generic", 1);
        for (size_t frame = 0; frame < FRAMES; frame++) {
            draw_frame(&place, code, bits, 1, &air, sent, received + frame * samples);
            memcpy(responses + frame * gains, air.gains, gains * sizeof *responses);
            decode(code, "viterbi", &air, bits, received + frame * samples, alone + frame * bytes);
        }
        FOR_EACH_SIMD_PATH()
        {
            dstc_trellis *decoder = NULL;
            memset(together, 0xA5, sizeof together);
            assert_ok(dstc_trellis_create(code, "viterbi", &decoder, NULL));
            assert_ok(dstc_trellis_decode(decoder, FRAMES, bits, responses, air.taps, 1, received,
                                          together, NULL));
            assert_memory_equal(together, alone, FRAMES * bytes);
            assert_int_equal(together[FRAMES * bytes], 0xA5);
            dstc_trellis_destroy(decoder);
        }
        dstc_code_destroy(code);
    }
}

/* Long enough for the look-ahead filter to settle. */
static void a_survivor_for_each_state_decides_as_viterbi(void **state)
{
    (void)state;
    dstc_code *code = make_code("trellis:gens=5/7");
    dstc_random place = {.key = 3};
    for (int round = 0; round < 20; round++) {
        channel air = {.taps = 4};
        uint8_t exact[MAX_BYTES], searched[MAX_BYTES];
        dstc_cf32 received[MAX_SAMPLES];
        draw_frame(&place, code, 400, 1, &air, exact, received);
        decode(code, "viterbi", &air, 400, received, exact);
        decode(code, "m:32", &air, 400, received, searched);
        assert_float_equal(distance(code, &air, searched, 400, received),
                           distance(code, &air, exact, 400, received), 0.02);
    }
    dstc_code_destroy(code);
}

static void samples_that_are_not_finite_do_no_harm(void **state)
{
    (void)state;
    dstc_code *code = make_code("trellis:gens=5/7");
    dstc_random place = {.key = 4};
    const char *const methods[] = {"viterbi", "m:8", "auto"};
    for (size_t i = 0; i < 3; i++) {
        dstc_trellis *decoder = NULL;
        assert_ok(dstc_trellis_create(code, methods[i], &decoder, NULL));
        for (int round = 0; round < 3; round++) {
            channel air = {.taps = i == 2 ? 40 : 4};
            uint8_t sent[25], decoded[25];
            dstc_cf32 received[MAX_SAMPLES];
            draw_frame(&place, code, 200, 100, &air, sent, received);
            if (round < 2)
                *(round ? air.gains + 1 : received + 50) = round ? INFINITY : NAN;
            assert_ok(dstc_trellis_decode(decoder, 1, 200, air.gains, air.taps, 1, received,
                                          decoded, NULL));
            if (round == 2)
                assert_memory_equal(decoded, sent, sizeof sent);
        }
        dstc_trellis_destroy(decoder);
    }
    dstc_code_destroy(code);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_algorithms_find_the_nearest_of_all_messages),
        cmocka_unit_test(frames_decode_alike_alone_and_together_on_every_path),
        cmocka_unit_test(a_survivor_for_each_state_decides_as_viterbi),
        cmocka_unit_test(samples_that_are_not_finite_do_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
