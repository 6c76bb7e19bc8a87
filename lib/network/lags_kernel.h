/* The cyclic correlation with a Zadoff-Chu sequence z, which is a DFT between two chirps:
 *     lags[k] = conj(z[-k]) sum_n conj(z[n]) x[n] exp(-2 pi i n k / N) / N.
 * A preamble's period N has large prime factors, such as 37, for which FFTW is no faster than the
 * plain correlation. Pairing n with -n, and k with -k, takes a quarter of that one's work. */
#ifndef DSTC_NETWORK_LAGS_KERNEL_H
#define DSTC_NETWORK_LAGS_KERNEL_H

#include "simd/dispatch.h"

#include <gr-dstc/base.h>

/* Each array of samples has room for DSTC_MAX_LANES more. */
typedef struct dstc_folded_dft {
    size_t period, width; /* width: the k from 0 to N / 2, rounded up to pairs of vectors */
    dstc_cf32 *before;    /* conj(z[n]) / N, and then zeros */
    dstc_cf32 *after;     /* conj(z[-k]), for k from 0 to N */
    float *turns;         /* [pair of vectors of k][n to N / 2][cosine, sine][k] */
    dstc_cf32 *sums, *differences;
} dstc_folded_dft;

typedef struct dstc_lags_kernel {
    size_t lanes;
    /* Spoils the samples, and writes period + 1 lags. */
    void (*correlate)(const dstc_folded_dft *dft, dstc_cf32 *samples, dstc_cf32 *lags);
    /* energies[k] = the sum over the antennas of |lags[antenna * period + k]|^2. Returns their sum.
     * Both have room for DSTC_MAX_LANES more. */
    float (*measure)(const dstc_cf32 *lags, size_t period, unsigned antennas, float *energies);
} dstc_lags_kernel;

DSTC_DECLARE_PATHS(dstc_lags_kernel, dstc_lags_kernels);

#endif
