#include "support.h"

#include "network/correlator.h"
#include "network/preamble_estimator.h"
#include "network/pulse.h"

#include <gr-dstc/delay.h>

enum { TRANSMITTERS = 3, ANTENNAS = 2, MAX_DELAY = 6, ROOM = 256 };

typedef struct bench {
    dstc_arena arena;
    dstc_preamble preamble;
    dstc_estimator *estimator;
    dstc_cf32 heard[ANTENNAS][ROOM];
    dstc_random place;
} bench;

static const dstc_cf32 gains[TRANSMITTERS][ANTENNAS] = {
    {1, 0.5F * I}, {-0.7F + 0.2F * I, 0.9F}, {0.3F * I, -1.1F}};

static int set_up(void **state)
{
    bench *b = *state = calloc(1, sizeof(bench));
    if (!b)
        return 1;
    b->preamble = dstc_preamble_plan(TRANSMITTERS, MAX_DELAY);
    b->estimator = dstc_estimator_create(&b->arena, &b->preamble, ANTENNAS);
    return !b->estimator;
}

static int tear_down(void **state)
{
    dstc_arena_free(&((bench *)*state)->arena);
    free(*state);
    return 0;
}

/* The preamble and then random data, delayed. */
static void transmit(bench *b, unsigned transmitter, double delay, float scale)
{
    dstc_cf32 sent[ROOM], delayed[2 * ROOM];
    draw_normals(&b->place, ROOM, sent);
    dstc_preamble_write(&b->preamble, transmitter, 1, sent);
    dstc_delay *line = NULL;
    assert_ok(dstc_delay_create(8, 0, &line, NULL));
    assert_ok(dstc_delay_set_delay(line, delay, NULL));
    const size_t count = dstc_delay_run(line, sent, ROOM, delayed);
    dstc_delay_destroy(line);
    for (unsigned a = 0; a < ANTENNAS; a++)
        for (size_t t = 0; t < count; t++)
            b->heard[a][t] += scale * gains[transmitter][a] * delayed[t];
}

static const dstc_arrivals *estimate(bench *b, float noise_power)
{
    dstc_cf32 noisy[ANTENNAS][ROOM];
    for (unsigned a = 0; a < ANTENNAS; a++) {
        draw_normals(&b->place, ROOM, noisy[a]);
        for (size_t t = 0; t < ROOM; t++)
            noisy[a][t] = b->heard[a][t] + sqrtf(noise_power) * noisy[a][t];
    }
    return dstc_estimator_read(b->estimator, (const dstc_cf32 *[]){noisy[0], noisy[1]});
}

static void finds_delays_and_gains_without_noise(void **state)
{
    const double delays[TRANSMITTERS] = {0.3, MAX_DELAY, 2.5};
    for (unsigned i = 0; i < TRANSMITTERS; i++)
        transmit(*state, i, delays[i], 1);
    const dstc_arrivals *found = estimate(*state, 0);
    assert_int_equal(found->joined, TRANSMITTERS);
    for (unsigned i = 0; i < TRANSMITTERS; i++) {
        assert_float_equal(found->from[i].delay, delays[i], 1e-3);
        for (unsigned a = 0; a < ANTENNAS; a++)
            assert_true(cabsf(found->from[i].gains[a] - gains[i][a]) < 1e-3);
    }
    assert_int_equal(found->from[1].first_tap, MAX_DELAY + DSTC_PULSE_MARGIN);
    assert_int_equal(found->from[1].last_tap, MAX_DELAY + DSTC_PULSE_MARGIN);
    assert_true(found->noise > 0 && found->noise < 1e-5);
}

static void in_noise_gains_reach_the_least_squares_bound(void **state)
{
    enum { FRAMES = 1000 };
    bench *b = *state;
    const float noise = 0.1F;
    transmit(b, 0, 3, 1);
    transmit(b, 2, 1.4, 1);
    double gain_error = 0, delay_error = 0, noise_found = 0;
    unsigned phantoms = 0, whole = 0;
    for (unsigned frame = 0; frame < FRAMES; frame++) {
        const dstc_arrivals *found = estimate(b, noise);
        assert_true(found->from[0].joined && found->from[2].joined);
        phantoms += found->from[1].joined;
        whole += found->from[0].first_tap == found->from[0].last_tap;
        gain_error += pow(cabsf(found->from[0].gains[0] - gains[0][0]), 2) / FRAMES;
        delay_error += pow(found->from[2].delay - 1.4, 2) / FRAMES;
        noise_found += found->noise / FRAMES;
    }
    assert_in_range(phantoms, 0, 2);
    assert_in_range(whole, FRAMES - 10, FRAMES);
    assert_float_equal(gain_error * (double)b->preamble.period / noise, 1, 0.1);
    assert_true(sqrt(delay_error) < 0.025);
    assert_float_equal(noise_found, noise, 0.003);
}

static void follows_an_echo(void **state)
{
    bench *b = *state;
    transmit(b, 1, 1, 1);
    transmit(b, 1, 5, 0.5F);
    const dstc_arrival *found = &estimate(b, 1e-4F)->from[1];
    assert_float_equal(found->delay, 1, 0.1);
    for (unsigned k = 0; k < b->preamble.taps; k++) {
        const int delay = (int)k - DSTC_PULSE_MARGIN;
        const float scale = delay == 1 ? 1 : delay == 5 ? 0.5F : 0;
        assert_true(cabsf(found->taps[b->preamble.taps + k] - scale * gains[1][1]) < 0.01);
    }
}

/* With one antenna the noise is least well known. The trellis grows with the span of the taps. */
static void noise_is_not_taken_for_an_echo_but_a_faint_echo_is_followed(void **state)
{
    enum { FRAMES = 20000, ECHO_DELAY = 9 };
    bench *b = *state;
    const dstc_preamble preamble = dstc_preamble_plan(2, 16);
    dstc_estimator *estimator = dstc_estimator_create(&b->arena, &preamble, 1);
    dstc_cf32 sent[ROOM] = {0}, heard[ROOM];
    dstc_preamble_write(&preamble, 0, 1, sent + ECHO_DELAY);
    unsigned spread[2] = {0};
    for (unsigned frame = 0; frame < FRAMES + FRAMES / 100; frame++) {
        const bool echo = frame >= FRAMES;
        draw_normals(&b->place, preamble.length, heard);
        for (size_t t = 0; t < preamble.length; t++)
            heard[t] += 2 * sent[t + ECHO_DELAY] + (echo ? sent[t] : 0);
        const dstc_arrival *found =
            dstc_estimator_read(estimator, (const dstc_cf32 *[]){heard})->from;
        spread[echo] += found->last_tap - found->first_tap >= DSTC_PULSE_TAPS;
    }
    assert_in_range(spread[0], 0, 3);
    assert_in_range(spread[1], FRAMES / 100 * 9 / 10, FRAMES / 100);
}

static void the_correlator_gives_the_plain_sum_for_any_period(void **state)
{
    enum { LONGEST = 300 };
    static const size_t periods[] = {64, 65, 74, 95, 96, 127, 255, 256, 257, LONGEST};
    bench *b = *state;
    dstc_cf32 samples[LONGEST], sequence[LONGEST], lags[LONGEST + 1];
    draw_normals(&b->place, LONGEST, samples);
    FOR_EACH_SIMD_PATH()
    {
        for (size_t i = 0; i < sizeof periods / sizeof *periods; i++) {
            const size_t period = periods[i];
            dstc_correlator correlator;
            dstc_correlator_init(&correlator, &b->arena, period);
            dstc_correlate(&correlator, samples, lags);
            for (size_t t = 0; t < period; t++)
                sequence[t] = dstc_zadoff_chu(period, t);
            for (size_t k = 0; k < period; k++) {
                double complex sum = 0;
                for (size_t t = 0; t < period; t++)
                    sum += conj(sequence[t]) * samples[(t + k) % period];
                assert_true(cabs(lags[k] - sum / (double)period) < 1e-6);
            }
        }
    }
}

static void silence_and_samples_that_are_not_finite_give_nobody(void **state)
{
    bench *b = *state;
    assert_int_equal(estimate(b, 0)->joined, 0);
    transmit(b, 0, 0, 1);
    b->heard[1][30] = NAN;
    const dstc_arrivals *found = estimate(b, 0);
    assert_int_equal(found->joined, 0);
    assert_true(isnan(found->from[0].delay) && found->noise > 0);
}

int main(void)
{
#define WITH_BENCH(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        WITH_BENCH(finds_delays_and_gains_without_noise),
        WITH_BENCH(in_noise_gains_reach_the_least_squares_bound),
        WITH_BENCH(follows_an_echo),
        WITH_BENCH(noise_is_not_taken_for_an_echo_but_a_faint_echo_is_followed),
        WITH_BENCH(the_correlator_gives_the_plain_sum_for_any_period),
        WITH_BENCH(silence_and_samples_that_are_not_finite_give_nobody),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
