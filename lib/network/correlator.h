/* The cyclic correlation of one period of samples with the preamble's sequence. */
#ifndef DSTC_NETWORK_CORRELATOR_H
#define DSTC_NETWORK_CORRELATOR_H

#include "base/arena.h"
#include "network/lags_kernel.h"
#include "simd/mix.h"

typedef struct dstc_correlator {
    const dstc_lags_kernel *kernel;
    const dstc_mix_kernel *mix;
    dstc_folded_dft dft; /* a long period has no `turns`, and is correlated plainly */
    dstc_cf32 *window;
} dstc_correlator;

/* The period is at least 4 DSTC_MAX_LANES. Check the arena afterwards. */
void dstc_correlator_init(dstc_correlator *correlator, dstc_arena *arena, size_t period);

/* lags[k] = the mean over t of conj(z[t]) samples[(t + k) % period]. It may spoil lags[period]. */
void dstc_correlate(const dstc_correlator *correlator, const dstc_cf32 *samples, dstc_cf32 *lags);

#endif
