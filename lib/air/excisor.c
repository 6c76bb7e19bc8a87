/* A tone is x[n] = a[n] exp(2 pi i f n), where the envelope a[n] varies slowly: the tone may fade,
 * or be a little off f. An OFDM window would spread it over every subcarrier, so it is subtracted
 * first. A periodogram gives f. The envelope is a sliding straight-line fit to the samples mixed
 * down by f, over as long a time as the tone allows, since a short fit also takes signal. */
#include "air/excisor.h"

#include "air/burst.h"

#include <fftw3.h>
#include <string.h>

enum {
    WINDOW = DSTC_TONE_WINDOW,
    MAX_TONES = 12,
    MAX_WINDOWS = 4,
    SKIRT = 4,           /* bins to each side that a tone itself fills */
    FLOOR_BINS = 8,      /* on each side beyond them */
    SHORTEST_REACH = 12, /* chunks to each side */
};

/* Of a line in one window over the mean. Noise and data reach it once in 10^7 windows. */
static const float LINE_THRESHOLD = 24;
static const float BLIP_THRESHOLD = 8;

bool dstc_excisor_open(dstc_excisor *excisor, dstc_arena *arena, size_t longest)
{
    excisor->kernel = DSTC_CHOOSE(dstc_air_kernels);
    excisor->window = DSTC_TAKE(arena, dstc_cf32, WINDOW);
    excisor->time = DSTC_TAKE(arena, dstc_cf32, WINDOW);
    excisor->bins = DSTC_TAKE(arena, dstc_cf32, WINDOW);
    excisor->power = DSTC_TAKE(arena, float, WINDOW);
    excisor->envelope = DSTC_TAKE(arena, dstc_cf32, longest / DSTC_CHUNK + 1);
    excisor->sums = dstc_arena_take(arena, longest / DSTC_CHUNK + 1, sizeof *excisor->sums);
    if (arena->failed)
        return false;
    for (int n = 0; n < WINDOW; n++) /* Hann's, scaled so that no square overflows */
        excisor->window[n] = (1 - crealf(dstc_phasor((double)n / WINDOW))) / WINDOW;
    fftwf_make_planner_thread_safe();
    excisor->plan =
        fftwf_plan_dft_1d(WINDOW, excisor->time, excisor->bins, FFTW_FORWARD, FFTW_ESTIMATE);
    return excisor->plan != NULL;
}

void dstc_excisor_close(dstc_excisor *excisor)
{
    if (excisor->plan)
        fftwf_destroy_plan(excisor->plan);
}

/* Moves to the front the values below the pivot, and with `or_equal` those equal to it too. Gives
 * their number. It has no branch, which on noise would be missed half of the time. */
static inline size_t partition(float *values, size_t count, float pivot, bool or_equal)
{
    size_t front = 0;
    for (size_t i = 0; i < count; i++) {
        const float value = values[i];
        values[i] = values[front];
        values[front] = value;
        front += or_equal ? !(value > pivot) : value < pivot;
    }
    return front;
}

float dstc_select(float *values, size_t count, size_t rank)
{
    while (count > 1) {
        const float pivot = values[count / 2];
        size_t below = partition(values, count, pivot, false);
        if (rank < below) {
            count = below;
            continue;
        }
        if (below == 0 && rank < (below = partition(values, count, pivot, true)))
            return pivot;
        values += below;
        count -= below;
        rank -= below;
    }
    return values[0];
}

static float power_at(const dstc_excisor *excisor, int bin)
{
    return excisor->power[(unsigned)bin % WINDOW];
}

/* The strongest line, in cycles a sample, if it stands above the whole band and its neighbours. */
static bool find_tone(dstc_excisor *excisor, const dstc_cf32 *in, size_t count, dstc_cf32 dc,
                      bool keen, double *frequency)
{
    const size_t windows = count / WINDOW < MAX_WINDOWS ? count / WINDOW : MAX_WINDOWS;
    const dstc_mixer mixer = {dc, 1, 0, excisor->window};
    dstc_summit summit = {0};
    memset(excisor->power, 0, WINDOW * sizeof *excisor->power);
    for (size_t i = 0; i < windows; i++) {
        const size_t first = (count - WINDOW) * (2 * i + 1) / (2 * windows);
        excisor->kernel->mix(&mixer, in + first, WINDOW, excisor->time);
        fftwf_execute(excisor->plan);
        summit = excisor->kernel->add_power(excisor->bins, WINDOW, excisor->power);
    }
    const float threshold = keen ? 6 + (LINE_THRESHOLD - 6) / (float)windows : LINE_THRESHOLD;
    if (!(summit.largest > threshold * summit.sum / WINDOW))
        return false;
    int top = 0;
    while (excisor->power[top] < summit.largest)
        top++;
    float around[2 * FLOOR_BINS];
    for (int i = 0; i < FLOOR_BINS; i++) {
        around[2 * i] = power_at(excisor, top - SKIRT - i);
        around[2 * i + 1] = power_at(excisor, top + SKIRT + i);
    }
    const float before = sqrtf(power_at(excisor, top - 1));
    const float after = sqrtf(power_at(excisor, top + 1));
    const double bin = top + 2 * (after - before) / (before + 2 * sqrtf(summit.largest) + after);
    *frequency = remainder(bin / WINDOW, 1);
    return summit.largest > threshold * dstc_select(around, 2 * FLOOR_BINS, FLOOR_BINS);
}

/* Multiplies chunk j of the envelope by exp(2 pi i cycles j). */
static void turn_envelope(dstc_cf32 *envelope, size_t chunks, double cycles)
{
    const double complex step = cexp(2 * M_PI * I * cycles);
    double complex turn = 1;
    for (size_t j = 0; j < chunks; j++, turn *= step)
        envelope[j] *= (dstc_cf32)turn;
}

static double turn_per_chunk(const dstc_cf32 *envelope, size_t chunks, size_t lag)
{
    double complex sum = 0;
    for (size_t j = lag; j < chunks; j++)
        sum += envelope[j] * conj(envelope[j - lag]);
    return carg(sum) / (2 * M_PI * (double)lag);
}

/* At chunk j, of the line through the 2 * reach + 1 chunks nearest to it. */
static double complex fitted(const dstc_excisor *excisor, size_t chunks, size_t reach, size_t j)
{
    const size_t width = 2 * reach + 1 < chunks ? 2 * reach + 1 : chunks;
    const size_t wanted = j > reach ? j - reach : 0;
    const size_t first = wanted + width > chunks ? chunks - width : wanted;
    const double count = (double)width, middle = (double)first + (count - 1) / 2;
    const double complex sum = excisor->sums[first + width][0] - excisor->sums[first][0];
    const double complex moment = excisor->sums[first + width][1] - excisor->sums[first][1];
    return (sum + (moment - middle * sum) * (12 * ((double)j - middle) / (count * count - 1))) /
           count;
}

/* By generalised cross-validation, leaning to the longer fit. */
static size_t choose_reach(dstc_excisor *excisor, size_t chunks)
{
    for (size_t j = 0; j < chunks; j++) {
        excisor->sums[j + 1][0] = excisor->sums[j][0] + excisor->envelope[j];
        excisor->sums[j + 1][1] = excisor->sums[j][1] + (double)j * excisor->envelope[j];
    }
    size_t best = SHORTEST_REACH;
    double least = INFINITY;
    for (size_t reach = SHORTEST_REACH; reach == SHORTEST_REACH || reach < chunks; reach *= 3) {
        double rest = 0;
        for (size_t j = 0; j < chunks; j++) {
            const double complex error = excisor->envelope[j] - fitted(excisor, chunks, reach, j);
            rest += creal(error) * creal(error) + cimag(error) * cimag(error);
        }
        rest *= 1 + 3 / (2 * (double)reach + 1);
        if (rest > 2 * least)
            break;
        best = rest < least ? reach : best;
        least = fmin(rest, least);
    }
    return best;
}

/* Gives the tone's power. */
static float remove_tone(dstc_excisor *excisor, const dstc_cf32 *in, size_t count, double frequency,
                         dstc_cf32 *out)
{
    const size_t chunks = count / DSTC_CHUNK;
    dstc_cf32 ramp[DSTC_CHUNK], *envelope = excisor->envelope;
    double cycles = frequency * DSTC_CHUNK, energy = 0;
    for (int n = 0; n < DSTC_CHUNK; n++)
        ramp[n] = dstc_phasor(frequency * n);
    excisor->kernel->match_chunks(in, chunks, ramp, envelope);
    turn_envelope(envelope, chunks, -cycles);
    for (size_t lag = 16; lag <= 64 && 2 * lag <= chunks; lag *= 4) {
        const double rest = turn_per_chunk(envelope, chunks, lag);
        turn_envelope(envelope, chunks, -rest);
        cycles += rest;
    }
    const size_t reach = choose_reach(excisor, chunks);
    for (size_t j = 0; j <= chunks; j++) {
        envelope[j] = (dstc_cf32)fitted(excisor, chunks, reach, j);
        energy += dstc_normf(envelope[j]);
    }
    turn_envelope(envelope, chunks + 1, cycles);
    excisor->kernel->subtract_chunks(in, count, ramp, envelope, out);
    return (float)(energy / (double)(chunks + 1));
}

const dstc_cf32 *dstc_excise_tones(dstc_excisor *excisor, const dstc_cf32 *in, size_t count,
                                   dstc_cf32 dc, bool keen, dstc_cf32 *room, float *removed)
{
    double frequency = 0;
    for (int tone = 0; tone < MAX_TONES && find_tone(excisor, in, count, dc, keen, &frequency);
         tone++, in = room) {
        const float power = remove_tone(excisor, in, count, frequency, room);
        *removed += fabs(frequency) * WINDOW > 0.1 ? power : 0;
        dc = fabs(frequency) * WINDOW < 1 ? 0 : dc; /* the fit has taken that too */
    }
    return in;
}

uint64_t dstc_find_blips(const dstc_air_kernel *kernel, const dstc_cf32 *in, size_t count,
                         float *removed)
{
    const size_t chunks = count / DSTC_CHUNK, usual_rank = 3 * chunks / 5;
    float energy[DSTC_BLANKING_WINDOW / DSTC_CHUNK], sorted[DSTC_BLANKING_WINDOW / DSTC_CHUNK];
    if (!chunks)
        return 0;
    kernel->chunk_energies(in, chunks, energy);
    /* Most windows have no blip, and counting shows that sooner than selecting does. */
    float largest = 0;
    for (size_t j = 0; j < chunks; j++)
        largest = energy[j] > largest ? energy[j] : largest;
    unsigned quiet = 0;
    for (size_t j = 0; j < chunks; j++)
        quiet += BLIP_THRESHOLD * energy[j] < largest;
    if (quiet <= usual_rank)
        return 0;
    memcpy(sorted, energy, chunks * sizeof *energy);
    const float limit = BLIP_THRESHOLD * dstc_select(sorted, chunks, usual_rank);
    uint64_t blips = 0;
    for (size_t j = 0; j < chunks; j++) {
        if (energy[j] > limit) {
            blips |= (uint64_t)1 << j;
            *removed += energy[j];
        }
    }
    return blips;
}

void dstc_blank(uint64_t chunks, dstc_cf32 *samples)
{
    for (; chunks; chunks &= chunks - 1)
        for (int n = 0; n < DSTC_CHUNK; n++)
            samples[__builtin_ctzll(chunks) * DSTC_CHUNK + n] = 0;
}
