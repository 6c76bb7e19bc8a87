#include "network/preamble_estimator.h"

#include "base/norm.h"
#include "network/correlator.h"
#include "network/pulse.h"

#include <math.h>
#include <string.h>

enum { REFINEMENTS = 16 };

/* In units of the noise of one tap. Noise alone passes each about once in 10^5, 10^4, 10^3 and 50.
 */
static const double ECHO = 20, JOINED = 15, FRACTIONAL = 5.5, SIGNIFICANT = 4;

/* No estimate is trusted to better than 60 dB. */
static const double NOISE_FLOOR = 1e-6;

/* A pulse's taps below this share of the noise power are dropped. Each would double a trellis. */
static const float NEGLIGIBLE = 0.005F;

static const double NUDGE = 1.0 / 16; /* of a sample */

struct dstc_estimator {
    dstc_preamble preamble;
    unsigned antennas;
    double excess; /* five deviations of the ratio of two estimates of the noise */
    dstc_pulse pulse;
    float early[DSTC_PULSE_TAPS], late[DSTC_PULSE_TAPS]; /* the pulse, nudged; of unit energy */
    dstc_correlator correlator;
    float *energies; /* of each lag, over the antennas */
    dstc_cf32 *lags; /* [antenna][period]: the cyclic correlation */
    dstc_cf32 *taps; /* [transmitter][antenna][tap] */
    dstc_arrivals arrivals;
};

/* One pulse laid over a transmitter's lags. */
typedef struct pulse_fit {
    double delay, energy;
    float shape[DSTC_PULSE_TAPS];
    unsigned first_tap;
    dstc_cf32 gains[DSTC_MAX_RX];
} pulse_fit;

static float energy_of(const float shape[DSTC_PULSE_TAPS])
{
    float energy = 0;
    for (unsigned k = 0; k < DSTC_PULSE_TAPS; k++)
        energy += shape[k] * shape[k];
    return energy;
}

static void sample_unit_pulse(const dstc_pulse *pulse, double fraction, float *shape)
{
    dstc_pulse_sample(pulse, fraction, shape);
    const float scale = 1 / sqrtf(energy_of(shape));
    for (unsigned k = 0; k < DSTC_PULSE_TAPS; k++)
        shape[k] *= scale;
}

dstc_estimator *dstc_estimator_create(dstc_arena *arena, const dstc_preamble *preamble,
                                      unsigned antennas)
{
    const size_t period = preamble->period;
    const dstc_estimator filled = {
        .preamble = *preamble,
        .antennas = antennas,
        .excess = 5 * sqrt((1 / (preamble->taps - 1.0) + 1.0 / DSTC_SPARE_LAGS) / antennas),
        .pulse = dstc_pulse_design(arena, DSTC_PULSE_TAPS),
        .energies = DSTC_TAKE(arena, float, period + DSTC_MAX_LANES),
        .lags = DSTC_TAKE(arena, dstc_cf32, antennas * period + DSTC_MAX_LANES),
        .taps = DSTC_TAKE(arena, dstc_cf32, preamble->transmitters * antennas * preamble->taps),
    };
    dstc_estimator *estimator = DSTC_TAKE(arena, dstc_estimator, 1);
    if (arena->failed)
        return NULL;
    *estimator = filled;
    sample_unit_pulse(&filled.pulse, 1 - NUDGE, estimator->early);
    sample_unit_pulse(&filled.pulse, NUDGE, estimator->late);
    dstc_correlator_init(&estimator->correlator, arena, period);
    return arena->failed ? NULL : estimator;
}

static double sum_of(const float *values, size_t count)
{
    float sums[8] = {0}; /* side by side, which compilers turn into a vector */
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (size_t k = 0; k < 8; k++)
            sums[k] += values[i + k];
    double total =
        ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
    for (; i < count; i++)
        total += values[i];
    return total;
}

/* Returns the energy of all lags, which is a power summed over the antennas. */
static double measure_lags(dstc_estimator *self)
{
    return self->correlator.kernel->measure(self->lags, self->preamble.period, self->antennas,
                                            self->energies);
}

static const float *energies_of(const dstc_estimator *self, const dstc_cf32 *lags)
{
    return self->energies + (lags - self->lags);
}

static double spare_energy(const dstc_estimator *self)
{
    const dstc_preamble *preamble = &self->preamble;
    double energy = 0;
    for (unsigned i = 0; i < preamble->transmitters; i++) {
        const bool last = i + 1 == preamble->transmitters;
        const size_t start = dstc_preamble_shift(preamble, i) + preamble->taps;
        const size_t end = last ? preamble->period : dstc_preamble_shift(preamble, i + 1);
        energy += sum_of(self->energies + start, end - start);
    }
    return energy;
}

static dstc_cf32 project(const float shape[DSTC_PULSE_TAPS], const dstc_cf32 *lags)
{
    dstc_cf32 sums[2] = {0};
    for (unsigned k = 0; k < DSTC_PULSE_TAPS; k++)
        sums[k % 2] += shape[k] * lags[k];
    return sums[0] + sums[1];
}

static pulse_fit fit_at(const dstc_estimator *self, const dstc_cf32 *lags, double delay)
{
    pulse_fit fit = {.delay = delay};
    const double whole = floor(delay);
    dstc_pulse_sample(&self->pulse, delay - whole, fit.shape);
    fit.first_tap = (unsigned)(whole + DSTC_PULSE_MARGIN - self->pulse.lead);
    const float weight = energy_of(fit.shape);
    for (unsigned a = 0; a < self->antennas; a++) {
        fit.gains[a] =
            project(fit.shape, lags + a * self->preamble.period + fit.first_tap) / weight;
        fit.energy += dstc_norm(fit.gains[a]) * weight;
    }
    return fit;
}

/* Climbs from the strongest tap in halving steps. Delays down to -1 fit inside the margin. */
static pulse_fit best_fit(const dstc_estimator *self, const dstc_cf32 *lags, double tap_noise)
{
    const float *energies = energies_of(self, lags) + DSTC_PULSE_MARGIN;
    unsigned strongest = 0;
    float most = energies[0];
    for (unsigned delay = 1; delay <= self->preamble.max_delay; delay++) {
        strongest = energies[delay] > most ? delay : strongest;
        most = energies[delay] > most ? energies[delay] : most;
    }
    pulse_fit whole = {.delay = strongest,
                       .energy = most,
                       .first_tap = strongest + DSTC_PULSE_MARGIN - self->pulse.lead};
    whole.shape[self->pulse.lead] = 1;
    /* Most delays are whole, and then a parabola through three fits shows that no other gains. */
    double early = -most, late = -most;
    for (unsigned a = 0; a < self->antennas; a++) {
        const dstc_cf32 *under = lags + a * self->preamble.period + whole.first_tap;
        whole.gains[a] = under[self->pulse.lead];
        early += dstc_normf(project(self->early, under - 1));
        late += dstc_normf(project(self->late, under));
    }
    if ((late - early) * (late - early) < -8 * (early + late) * FRACTIONAL / 2 * tap_noise &&
        fmax(early, late) < FRACTIONAL / 4 * tap_noise)
        return whole;
    pulse_fit best = whole;
    const double needed = whole.energy + FRACTIONAL * tap_noise;
    for (int round = 1; round <= REFINEMENTS; round++) {
        const double middle = best.delay, step = 1.0 / (1 << round);
        for (int side = -1; side <= 1; side += 2) {
            const pulse_fit tried = fit_at(self, lags, middle + side * step);
            if (tried.energy > best.energy)
                best = tried;
        }
        /* The peak is now within half a step, where a sinc has lost under step^2 of its energy. */
        if (round > 2 && best.energy * (1 + 2 * step * step) <= needed)
            return whole;
    }
    return best.energy > needed ? best : whole;
}

/* The level that a sum over `antennas` passes about as rarely as one antenna passes `level`. */
static double over_antennas(double level, unsigned antennas)
{
    return level + (antennas - 1) + sqrt(level * (antennas - 1)) / 1.5;
}

static float strongest_echo(const dstc_estimator *self, const dstc_cf32 *lags, const pulse_fit *fit)
{
    float most = 0;
    for (unsigned k = 0; k < self->preamble.taps; k++) {
        const float share =
            k - fit->first_tap < DSTC_PULSE_TAPS ? fit->shape[k - fit->first_tap] : 0;
        float energy = 0;
        for (unsigned a = 0; a < self->antennas; a++)
            energy += dstc_normf(lags[a * self->preamble.period + k] - share * fit->gains[a]);
        most = fmaxf(most, energy);
    }
    return most;
}

/* The noise is known from few lags, so once in 10^3 frames it seems too small for what is left.
 * Taking that for multipath would cost the decoder a thousand times the work. So a small excess
 * counts only if one echo stands out. */
static bool pulse_explains(const dstc_estimator *self, const dstc_cf32 *lags, const pulse_fit *fit,
                           double tap_noise)
{
    const double left = sum_of(energies_of(self, lags), self->preamble.taps) - fit->energy;
    const double expected = (self->preamble.taps - 1.0) * self->antennas * tap_noise;
    if (left <= expected * (1 + self->excess))
        return true;
    return left <= expected * exp(self->excess) &&
           strongest_echo(self, lags, fit) <= over_antennas(ECHO, self->antennas) * tap_noise;
}

/* Moves `share` of each gain from a lag to its tap. */
static void take_tap(const dstc_estimator *self, unsigned k, const dstc_cf32 *gains, float share,
                     dstc_cf32 *lags, dstc_cf32 *taps, dstc_arrival *arrival)
{
    for (unsigned a = 0; a < self->antennas; a++) {
        const dstc_cf32 tap = taps[a * self->preamble.taps + k] = gains[a] * share;
        lags[a * self->preamble.period + k] -= tap;
        arrival->power += dstc_normf(tap);
    }
    if (!arrival->joined)
        arrival->first_tap = k;
    arrival->joined = true;
    arrival->last_tap = k;
}

/* The fitted pulse has far less noise than the raw lags, so it is used unless it leaves too much
 * unexplained. Returns the degrees of freedom that the taps have used. */
static unsigned choose_taps(const dstc_estimator *self, const pulse_fit *fit, double tap_noise,
                            dstc_cf32 *lags, dstc_cf32 *taps, dstc_arrival *arrival)
{
    const dstc_preamble *preamble = &self->preamble;
    if (pulse_explains(self, lags, fit, tap_noise)) {
        const double noise = tap_noise * (double)preamble->period;
        const double least = NEGLIGIBLE * (noise < fit->energy ? noise / fit->energy : 1);
        for (unsigned k = 0; k < DSTC_PULSE_TAPS; k++)
            if (fit->shape[k] * fit->shape[k] > least)
                take_tap(self, fit->first_tap + k, fit->gains, fit->shape[k], lags, taps, arrival);
        return self->antennas;
    }
    unsigned used = 0;
    for (unsigned k = 0; k < preamble->taps; k++) {
        if (energies_of(self, lags)[k] <= over_antennas(SIGNIFICANT, self->antennas) * tap_noise)
            continue;
        dstc_cf32 gains[DSTC_MAX_RX];
        for (unsigned a = 0; a < self->antennas; a++, used++)
            gains[a] = lags[a * preamble->period + k];
        take_tap(self, k, gains, 1, lags, taps, arrival);
    }
    return used;
}

/* Returns the degrees of freedom used, and leaves in the lags what the taps do not explain. */
static unsigned read_transmitter(dstc_estimator *self, unsigned transmitter, double tap_noise)
{
    const dstc_preamble *preamble = &self->preamble;
    dstc_arrival *arrival = &self->arrivals.from[transmitter];
    dstc_cf32 *lags = self->lags + dstc_preamble_shift(preamble, transmitter);
    dstc_cf32 *taps = self->taps + transmitter * self->antennas * preamble->taps;
    const pulse_fit fit = best_fit(self, lags, tap_noise);
    if (fit.energy <= over_antennas(JOINED, self->antennas) * tap_noise)
        return 0;
    const unsigned used = choose_taps(self, &fit, tap_noise, lags, taps, arrival);
    if (!arrival->joined)
        return 0;
    self->arrivals.joined++;
    arrival->delay = (float)fit.delay;
    memcpy(arrival->gains, fit.gains, sizeof fit.gains);
    return used;
}

const dstc_arrivals *dstc_estimator_read(dstc_estimator *self, const dstc_cf32 *const *antennas)
{
    const dstc_preamble *preamble = &self->preamble;
    const size_t each = (size_t)self->antennas * preamble->taps;
    memset(self->taps, 0, preamble->transmitters * each * sizeof *self->taps);
    for (unsigned i = 0; i < preamble->transmitters; i++)
        self->arrivals.from[i] = (dstc_arrival){.delay = NAN, .taps = self->taps + i * each};
    self->arrivals.joined = 0;
    self->arrivals.noise = 1;

    const double period = (double)preamble->period;
    for (unsigned a = 0; a < self->antennas; a++)
        dstc_correlate(&self->correlator, antennas[a] + preamble->taps - 1 - DSTC_PULSE_MARGIN,
                       self->lags + a * preamble->period);
    const double power = measure_lags(self) / self->antennas;
    if (!(power > 1e-30 && power < 1e30))
        return &self->arrivals;
    const double spare = (period - preamble->transmitters * preamble->taps) * self->antennas;
    const double tap_noise = fmax(spare_energy(self) / spare, NOISE_FLOOR * power / period);

    double freedom = period * self->antennas;
    for (unsigned i = 0; i < preamble->transmitters; i++)
        freedom -= read_transmitter(self, i, tap_noise);
    const double unexplained = measure_lags(self);
    self->arrivals.noise = (float)fmax(unexplained * period / freedom, NOISE_FLOOR * power);
    return &self->arrivals;
}

unsigned dstc_estimator_gather(const dstc_estimator *self, dstc_cf32 *responses, unsigned *first)
{
    const dstc_preamble *preamble = &self->preamble;
    const dstc_arrival *all = self->arrivals.from, *end = all + preamble->transmitters;
    unsigned earliest = self->arrivals.joined ? preamble->taps : 0, after = 0;
    for (const dstc_arrival *from = all; from < end; from++) {
        earliest = from->joined && from->first_tap < earliest ? from->first_tap : earliest;
        after = from->joined && from->last_tap >= after ? from->last_tap + 1 : after;
    }
    for (size_t a = 0; a < self->antennas; a++)
        for (const dstc_arrival *from = all; from < end; from++)
            for (unsigned k = earliest; k < after; k++)
                *responses++ = from->taps[a * preamble->taps + k];
    *first = earliest;
    return after - earliest;
}
