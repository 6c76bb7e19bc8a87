#include "air/grid.h"

enum { PILOTS = DSTC_PILOT_CARRIERS, WIDTH = DSTC_DATA_CARRIERS };

/* Carrier k of row n is turned by n * (common + slope * k) radians. */
typedef struct drift {
    double common, slope;
} drift;

static const double SLOPE_PER_CLOCK = 2 * M_PI * DSTC_SYMBOL / DSTC_FFT;

void dstc_grid_open(dstc_grid *grid, dstc_arena *arena, dstc_ofdm *ofdm, unsigned antennas)
{
    grid->ofdm = ofdm;
    grid->antennas = antennas;
    for (unsigned a = 0; a < antennas; a++) {
        grid->data[a] = DSTC_TAKE(arena, dstc_cf32, DSTC_MAX_PAYLOAD / 2);
        grid->pilots[a] = DSTC_TAKE(arena, dstc_cf32, DSTC_MAX_ROWS * PILOTS);
    }
    grid->wander = DSTC_TAKE(arena, dstc_cf32, DSTC_MAX_ROWS);
    grid->steadying = DSTC_TAKE(arena, dstc_cf32, DSTC_MAX_ROWS);
    for (size_t k = 0; k < WIDTH; k++)
        grid->signs[k] = dstc_sequence_sign(DSTC_SEQUENCE_CARRIER_SIGN, k);
}

/* OFDM has no mean and no mean square, so those that are measured are the radio's DC offset and IQ
 * imbalance. An imbalance is only undone if it stands well clear of chance. */
static void tune_antenna(dstc_ofdm *ofdm, const dstc_heard *heard, unsigned antenna)
{
    const float count = (float)heard->length;
    const dstc_moments moments =
        ofdm->kernel->moments(heard->samples[antenna], heard->length, heard->dc[antenna]);
    const dstc_cf32 skew = moments.energy > 0 ? moments.squares / moments.energy : 0;
    const float size = dstc_normf(skew);
    const dstc_cf32 balance = size * count > 30 && size < 0.8F ? -skew / (1 + sqrtf(1 - size)) : 0;
    dstc_tuner_set_input(&ofdm->tuner, heard->dc[antenna] + moments.sum / count, heard->scale,
                         heard->swapped, balance);
}

static void demodulate(dstc_grid *grid, const dstc_heard *heard)
{
    dstc_tuner_set_frequency(&grid->ofdm->tuner, -heard->frequency);
    for (unsigned a = 0; a < grid->antennas; a++) {
        tune_antenna(grid->ofdm, heard, a);
        for (size_t row = 0; row < grid->rows; row++) {
            dstc_cf32 carriers[DSTC_CARRIERS];
            dstc_cf32 *data = grid->data[a] + row * WIDTH, *pilots = grid->pilots[a] + row * PILOTS;
            const float sign = dstc_sequence_sign(DSTC_SEQUENCE_PILOT_SIGN, row);
            dstc_ofdm_read(grid->ofdm, heard->samples[a],
                           (ptrdiff_t)(DSTC_OPENING + row * DSTC_SYMBOL), carriers);
            for (int k = 0; k < WIDTH; k++)
                data[k] = carriers[k] * grid->signs[k];
            for (int p = 0; p < PILOTS; p++)
                pilots[p] = carriers[WIDTH + p] * sign;
        }
    }
}

static dstc_cf32 turn_of(drift drift, int carrier, double rows)
{
    return dstc_phasor(rows * (drift.common + drift.slope * carrier) / (2 * M_PI));
}

/* Fits a line to the angles by which the pilots turn in `lag` rows. What the opening measured, and
 * what crystals do, weigh in as priors: they steady a short or a weak burst. */
static drift refit(const dstc_grid *grid, const dstc_heard *heard, size_t lag, drift guess)
{
    const int *carriers = grid->ofdm->carriers + WIDTH;
    dstc_cf32 turns[PILOTS] = {0}, all = 0;
    for (unsigned a = 0; a < grid->antennas; a++)
        for (size_t at = 0; at < (grid->rows - lag) * PILOTS; at += PILOTS)
            for (int p = 0; p < PILOTS; p++)
                turns[p] += grid->pilots[a][at + lag * PILOTS + p] * conjf(grid->pilots[a][at + p]);
    for (int p = 0; p < PILOTS; p++)
        all += turns[p] *= turn_of(guess, carriers[p], -(double)lag);
    const double shared = cargf(all), noise = heard->noise * DSTC_CARRIER_NOISE;
    const dstc_cf32 back = dstc_phasor(-shared / (2 * M_PI));
    const double span = (double)lag, slope_spread = 40e-6 * SLOPE_PER_CLOCK;
    double s00 = noise / (1e-3 * noise / heard->power + 1e-5) / (span * span), s01 = 0;
    double s11 = noise / (slope_spread * slope_spread * span * span), r0 = 0, r1 = 0;
    for (int p = 0; p < PILOTS; p++) {
        const double k = carriers[p], weight = sqrtf(dstc_normf(turns[p]));
        const double angle = weight * (guess.common + guess.slope * k + shared / span) +
                             cimagf(turns[p] * back) / span;
        s00 += weight;
        s01 += weight * k;
        s11 += weight * k * k;
        r0 += angle;
        r1 += angle * k;
    }
    const double determinant = s00 * s11 - s01 * s01;
    if (!(determinant > 0 && isfinite(determinant)))
        return guess;
    return (drift){(r0 * s11 - r1 * s01) / determinant, (r1 * s00 - r0 * s01) / determinant};
}

/* Each lag is short enough for the fit before it to unwrap its angles. A last lag of two thirds of
 * the rows comes within 0.5 dB of the best estimate. */
static drift find_drift(const dstc_grid *grid, const dstc_heard *heard)
{
    const size_t longest = 2 * grid->rows / 3;
    drift found = {0, 0};
    for (size_t lag = 1; lag < longest; lag *= 4)
        found = refit(grid, heard, lag, found);
    return longest ? refit(grid, heard, longest, found) : found;
}

static void turn(const dstc_grid *grid, drift drift, dstc_cf32 *data, dstc_cf32 *pilots)
{
    dstc_cf32 steps[DSTC_CARRIERS], turns[PILOTS];
    for (int i = 0; i < DSTC_CARRIERS; i++)
        steps[i] = turn_of(drift, grid->ofdm->carriers[i], 1);
    grid->ofdm->kernel->turn_rows(data, grid->rows, steps, NULL);
    for (int p = 0; p < PILOTS; p++)
        turns[p] = 1;
    for (size_t row = 0; row < grid->rows; row++, pilots += PILOTS) {
        for (int p = 0; p < PILOTS; p++) {
            pilots[p] *= turns[p];
            turns[p] *= steps[WIDTH + p];
        }
    }
}

/* Leaves in grid->wander each row's pilots matched to their means. What a row's common phase does
 * not explain is noise. */
static void measure(dstc_grid *grid, dstc_heard *heard)
{
    const size_t rows = grid->rows;
    float power = 0, scatter = 0, strength = 0, turned = 0;
    for (size_t row = 0; row < rows; row++)
        grid->wander[row] = 0;
    for (unsigned a = 0; a < grid->antennas; a++) {
        const dstc_cf32 *pilots = grid->pilots[a];
        dstc_cf32 means[PILOTS] = {0};
        for (size_t at = 0; at < rows * PILOTS; at++)
            means[at % PILOTS] += pilots[at] * (1 / (float)rows);
        for (size_t at = 0; at < rows * PILOTS; at++) {
            scatter += dstc_normf(pilots[at] - means[at % PILOTS]);
            grid->wander[at / PILOTS] += pilots[at] * conjf(means[at % PILOTS]);
        }
        for (int p = 0; p < PILOTS; p++)
            strength += dstc_normf(means[p]);
        power += grid->ofdm->kernel->moments(grid->data[a], rows * WIDTH, 0).energy;
    }
    for (size_t row = 0; row < rows && strength > 0; row++)
        turned += cimagf(grid->wander[row]) * cimagf(grid->wander[row]) / strength;
    const float freedom = ((float)(grid->antennas * PILOTS) - 0.5F) * (float)(rows - 1);
    const float noise = fmaxf((scatter - turned) / freedom, 1e-8F);
    heard->power = fmaxf(power / (float)(grid->antennas * rows * WIDTH) - noise, 1e-8F);
    heard->noise = noise / DSTC_CARRIER_NOISE;
}

void dstc_grid_read(dstc_grid *grid, dstc_heard *heard)
{
    grid->rows = (heard->length - DSTC_OPENING) / DSTC_SYMBOL;
    demodulate(grid, heard);
    const drift found = find_drift(grid, heard);
    for (unsigned a = 0; a < grid->antennas; a++)
        turn(grid, (drift){-found.common, -found.slope}, grid->data[a], grid->pilots[a]);
    heard->frequency += found.common / (2 * M_PI * DSTC_SYMBOL);
    heard->clock = found.slope / SLOPE_PER_CLOCK;
    measure(grid, heard);
}

void dstc_grid_steady(dstc_grid *grid, const dstc_heard *heard)
{
    const size_t rows = grid->rows;
    float strength = 0, swing = 0;
    for (size_t row = 0; row < rows; row++) {
        strength += crealf(grid->wander[row]) / (float)rows;
        swing += cimagf(grid->wander[row]) * cimagf(grid->wander[row]) / (float)rows;
    }
    const float chance = strength * heard->noise * DSTC_CARRIER_NOISE / 2;
    if (!(swing > (1.5F + 6 / sqrtf((float)rows)) * chance))
        return;
    /* The weaker the swing, the more rows are averaged. */
    const size_t reach = (size_t)fminf(8, 16 * chance / swing);
    for (size_t row = 0; row < rows; row++) {
        dstc_cf32 sum = 0;
        for (size_t near = row > reach ? row - reach : 0; near <= row + reach && near < rows;
             near++)
            sum += grid->wander[near];
        grid->steadying[row] = dstc_phasor(-cargf(sum) / (2 * M_PI));
    }
    dstc_cf32 still[WIDTH];
    for (int k = 0; k < WIDTH; k++)
        still[k] = 1;
    for (unsigned a = 0; a < grid->antennas; a++)
        grid->ofdm->kernel->turn_rows(grid->data[a], rows, still, grid->steadying);
}

void dstc_grid_start(dstc_grid *grid, size_t rows)
{
    grid->rows = rows;
    for (size_t at = 0; at < rows * PILOTS; at++)
        grid->pilots[0][at] = 1;
}

void dstc_grid_write(dstc_grid *grid, dstc_cf32 *data, float pilot_gain, unsigned sender,
                     double clock, dstc_cf32 *out)
{
    /* Each sender's own ramp of phases keeps the sum of all from fading on every pilot at once. */
    dstc_cf32 phases[PILOTS];
    for (unsigned p = 0; p < PILOTS; p++)
        phases[p] = pilot_gain * dstc_phasor((double)(sender * p) / PILOTS);
    if (clock != 0)
        turn(grid, (drift){0, clock * SLOPE_PER_CLOCK}, data, grid->pilots[0]);
    for (size_t row = 0; row < grid->rows; row++) {
        const float sign = dstc_sequence_sign(DSTC_SEQUENCE_PILOT_SIGN, row);
        dstc_cf32 carriers[DSTC_CARRIERS];
        for (size_t k = 0; k < WIDTH; k++)
            carriers[k] = data[row * WIDTH + k] * grid->signs[k];
        for (size_t p = 0; p < PILOTS; p++)
            carriers[WIDTH + p] = grid->pilots[0][row * PILOTS + p] * phases[p] * sign;
        dstc_ofdm_write(grid->ofdm, carriers, out + row * DSTC_SYMBOL);
    }
}
