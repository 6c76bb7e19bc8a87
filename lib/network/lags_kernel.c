#include "network/lags_kernel.h"

#include "simd/vector.h"

#include <complex.h>

#define LANE_MIRRORED(i) (LANES - 1 - (i))
#define SAMPLE_MIRRORED(i) (LANE_MIRRORED(i) ^ 1)

static void fold(const dstc_folded_dft *dft, dstc_cf32 *samples)
{
    const size_t period = dft->period;
    for (size_t n = 0; n < period; n += LANES)
        vstore_complex(samples + n,
                       vmultiply(vload_complex(samples + n), vload_complex(dft->before + n)));
    samples[period] = 0;
    for (size_t n = 0; n <= period / 2; n += LANES / 2) {
        const vfloat early = vload(samples + n),
                     back = vload(samples + period - n - (LANES / 2 - 1));
        const vfloat late = VSHUFFLE(back, back, SAMPLE_MIRRORED);
        vstore(dft->sums + n, early + late);
        vstore(dft->differences + n, early - late);
    }
    if (period % 2 == 0)
        dft->sums[period / 2] = samples[period / 2];
}

static inline void write_lags(const dstc_folded_dft *dft, size_t k, vcomplex bins, dstc_cf32 *lags)
{
    vstore_complex(lags + k, vmultiply(bins, vload_complex(dft->after + k)));
}

static void correlate(const dstc_folded_dft *dft, dstc_cf32 *samples, dstc_cf32 *lags)
{
    fold(dft, samples);
    const vfloat *turns = (const vfloat *)dft->turns;
    for (size_t first = 0; first < dft->width; first += 2 * LANES) {
        vcomplex even[2] = {{{0}, {0}}}, odd[2] = {{{0}, {0}}};
        for (size_t n = 0; n <= dft->period / 2; n++, turns += 4) {
            const vcomplex sum = vsplat_complex(dft->sums[n]),
                           difference = vsplat_complex(dft->differences[n]);
#pragma GCC unroll 2
            for (int i = 0; i < 2; i++) {
                even[i] =
                    (vcomplex){even[i].re + sum.re * turns[i], even[i].im + sum.im * turns[i]};
                odd[i] = (vcomplex){odd[i].re + difference.re * turns[2 + i],
                                    odd[i].im + difference.im * turns[2 + i]};
            }
        }
#pragma GCC unroll 2
        for (size_t i = 0; i < 2; i++) {
            const size_t k = first + i * LANES;
            const vfloat re = even[i].re - odd[i].im, im = even[i].im + odd[i].re;
            write_lags(dft, dft->period - k - (LANES - 1),
                       (vcomplex){VSHUFFLE(re, re, LANE_MIRRORED), VSHUFFLE(im, im, LANE_MIRRORED)},
                       lags);
            write_lags(dft, k, (vcomplex){even[i].re + odd[i].im, even[i].im - odd[i].re}, lags);
        }
    }
}

static float measure(const dstc_cf32 *lags, size_t period, unsigned antennas, float *energies)
{
    vfloat total = {0};
    for (size_t k = 0; k < period; k += LANES) {
        vfloat energy = vnorm(vload_complex(lags + k));
        for (size_t antenna = 1; antenna < antennas; antenna++)
            energy += vnorm(vload_complex(lags + antenna * period + k));
        vstore(energies + k, energy);
        total += vselect(vlane_numbers() < (int)(period - k), energy, (vfloat){0});
    }
    return vtotal(total);
}

const dstc_lags_kernel DSTC_THIS_PATH(dstc_lags_kernels) = {LANES, correlate, measure};
