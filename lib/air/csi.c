#include "air/csi.h"

#include <math.h>

enum { WIDTH = DSTC_DATA_SUBCARRIERS };

/* A mean of `count` exponential samples counts as far as it stands above 1 by more than chance. */
static float beyond_chance(float mean, float count, float deviations)
{
    return mean > 1 + deviations / sqrtf(count) ? mean : 1;
}

static size_t comb_of(const dstc_csi *csi, size_t length, size_t first)
{
    return first / WIDTH * length / csi->span % 2;
}

/* One ruined subcarrier must not condemn its block. */
static float mean_but_largest(const float *values, size_t count)
{
    enum { SIDE_BY_SIDE = 8 }; /* which compilers turn into vectors */
    float sums[SIDE_BY_SIDE] = {0}, tops[SIDE_BY_SIDE] = {0}, sum = 0, largest = 0;
    size_t i = 0;
    for (; i + SIDE_BY_SIDE <= count; i += SIDE_BY_SIDE) {
        for (size_t k = 0; k < SIDE_BY_SIDE; k++) {
            sums[k] += values[i + k];
            tops[k] = values[i + k] > tops[k] ? values[i + k] : tops[k];
        }
    }
    for (size_t k = 0; k < SIDE_BY_SIDE; k++) {
        const float rest = i + k < count ? values[i + k] : 0, top = rest > tops[k] ? rest : tops[k];
        sum += sums[k] + rest;
        largest = top > largest ? top : largest;
    }
    return count > 1 ? (sum - largest) / (float)(count - 1) : sum;
}

void dstc_csi_excess_noise(const dstc_csi *csi, size_t length, size_t codewords, float *misfit)
{
    const float samples = (float)(length * csi->antennas);
    float sums[2][WIDTH] = {{0}}, counts[2][WIDTH] = {{0}};
    for (size_t first = 0; first < codewords; first += WIDTH) {
        const size_t width = codewords - first < WIDTH ? codewords - first : WIDTH;
        const size_t comb = comb_of(csi, length, first);
        float *block = misfit + first;
        const float mean = mean_but_largest(block, width);
        const float factor = beyond_chance(mean, samples * (float)width, 2), inverse = 1 / factor;
        for (size_t k = 0; k < width; k++) {
            sums[comb][k] += block[k] * inverse;
            counts[comb][k]++;
            block[k] = factor;
        }
    }
    float bin_sums[DSTC_FFT] = {0}, bin_counts[DSTC_FFT] = {0}, factors[2][WIDTH];
    for (size_t comb = 0; comb < 2; comb++) {
        for (size_t k = 0; k < WIDTH; k++) {
            bin_sums[csi->subcarriers[comb][k] + DSTC_FFT / 2] += sums[comb][k];
            bin_counts[csi->subcarriers[comb][k] + DSTC_FFT / 2] += counts[comb][k];
        }
    }
    for (size_t comb = 0; comb < 2; comb++) {
        for (size_t k = 0; k < WIDTH; k++) {
            const int bin = csi->subcarriers[comb][k] + DSTC_FFT / 2;
            const float count = bin_counts[bin];
            factors[comb][k] = count ? beyond_chance(bin_sums[bin] / count, samples * count, 4) : 1;
        }
    }
    for (size_t first = 0; first < codewords; first += WIDTH) {
        const float *factor = factors[comb_of(csi, length, first)];
        const size_t width = codewords - first < WIDTH ? codewords - first : WIDTH;
        for (size_t k = 0; k < width; k++)
            misfit[first + k] *= factor[k];
    }
}
