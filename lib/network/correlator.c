#include "network/correlator.h"

#include "network/preamble.h"

#include <math.h>
#include <string.h>

/* The DFT's table grows with the square of the period, and is about 140 kB here. */
enum { LONGEST_FOLDED = 256 };

static void fill_turns(const dstc_folded_dft *dft, size_t pair)
{
    dstc_cf32 circle[LONGEST_FOLDED];
    for (size_t n = 0; n < dft->period; n++)
        circle[n] = (dstc_cf32)cexp(2 * M_PI * I * (double)n / (double)dft->period);
    float *turns = dft->turns;
    for (size_t first = 0; first < dft->width; first += pair)
        for (size_t n = 0; n <= dft->period / 2; n++, turns += 2 * pair)
            for (size_t k = 0; k < pair; k++) {
                turns[k] = crealf(circle[n * (first + k) % dft->period]);
                turns[pair + k] = cimagf(circle[n * (first + k) % dft->period]);
            }
}

void dstc_correlator_init(dstc_correlator *self, dstc_arena *arena, size_t period)
{
    self->kernel = DSTC_CHOOSE(dstc_lags_kernels);
    self->mix = DSTC_CHOOSE(dstc_mix_kernels);
    self->window = DSTC_TAKE(arena, dstc_cf32, 2 * period);
    const size_t room = period + DSTC_MAX_LANES, pair = 2 * self->kernel->lanes;
    dstc_folded_dft *dft = &self->dft;
    *dft = (dstc_folded_dft){.period = period,
                             .width = (period / 2 + pair) / pair * pair,
                             .before = DSTC_TAKE(arena, dstc_cf32, room),
                             .after = DSTC_TAKE(arena, dstc_cf32, room),
                             .sums = DSTC_TAKE(arena, dstc_cf32, room),
                             .differences = DSTC_TAKE(arena, dstc_cf32, room)};
    if (period <= LONGEST_FOLDED)
        dft->turns = DSTC_TAKE(arena, float, 2 * dft->width * (period / 2 + 1));
    if (arena->failed)
        return;
    for (size_t n = 0; n < period; n++) {
        dft->after[period - n] = conjf(dstc_zadoff_chu(period, n));
        dft->before[n] = dft->after[period - n] / (float)period;
    }
    dft->after[0] = dft->after[period];
    if (period && dft->turns)
        fill_turns(dft, pair);
}

void dstc_correlate(const dstc_correlator *self, const dstc_cf32 *samples, dstc_cf32 *lags)
{
    const size_t period = self->dft.period;
    memcpy(self->window, samples, period * sizeof *samples);
    if (self->dft.turns) {
        self->kernel->correlate(&self->dft, self->window, lags);
        return;
    }
    memcpy(self->window + period, samples, period * sizeof *samples);
    self->mix->correlate(self->dft.before, period, self->window, period, lags);
}
