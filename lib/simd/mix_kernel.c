#include "simd/mix.h"

#include "simd/phasor.h"
#include "simd/philox.h"

#include <complex.h>

enum { SAMPLES = LANES / 2 }; /* in one vector, left interleaved */

#define LANE_REAL(i) ((i) & ~1)
#define LANE_IMAGINARY(i) ((i) | 1)
#define SIGN_OF_LANE(i) ((i) % 2 ? 1.0F : -1.0F)

static inline vfloat add_product(vfloat sum, vfloat gain, vfloat x)
{
    const vfloat re = VSHUFFLE(gain, gain, LANE_REAL);
    const vfloat im = VSHUFFLE(gain, gain, LANE_IMAGINARY) * (vfloat){EACH_LANE(SIGN_OF_LANE)};
    return sum + re * x + im * VSHUFFLE(x, x, LANE_PARTNER);
}

static inline vfloat load_some(const dstc_cf32 *from, size_t count)
{
    vfloat x = {0};
    memcpy(&x, from, count * sizeof *from);
    return x;
}

static void add_scaled(dstc_cf32 gain, const dstc_cf32 *in, size_t count, dstc_cf32 *out)
{
    const vfloat gains = VSHUFFLE(vsplat(crealf(gain)), vsplat(cimagf(gain)), LANE_ZIP_LOW);
    for (; count >= SAMPLES; count -= SAMPLES, in += SAMPLES, out += SAMPLES)
        vstore(out, add_product(vload(out), gains, vload(in)));
    if (count) {
        const vfloat sum = add_product(load_some(out, count), gains, load_some(in, count));
        memcpy(out, &sum, count * sizeof *out);
    }
}

static void add_products(const dstc_cf32 *gains, const dstc_cf32 *in, size_t count, dstc_cf32 *out)
{
    for (; count >= SAMPLES; count -= SAMPLES, gains += SAMPLES, in += SAMPLES, out += SAMPLES)
        vstore(out, add_product(vload(out), vload(gains), vload(in)));
    if (count) {
        const vfloat sum =
            add_product(load_some(out, count), load_some(gains, count), load_some(in, count));
        memcpy(out, &sum, count * sizeof *out);
    }
}

static void filter(const float *weights, size_t taps, const dstc_cf32 *in, size_t count,
                   dstc_cf32 *out)
{
    enum { SUMS = 4, STRIDE = SUMS * SAMPLES }; /* sums side by side hide the latency of one */
    for (; count >= STRIDE; count -= STRIDE, in += STRIDE, out += STRIDE) {
        vfloat sums[SUMS] = {{0}};
        for (size_t k = 0; k < taps; k++)
#pragma GCC unroll 4
            for (size_t i = 0; i < SUMS; i++)
                sums[i] += weights[k] * vload(in + i * SAMPLES - k);
        memcpy(out, sums, sizeof sums);
    }
    for (size_t done = 0; done < count; done += SAMPLES) {
        const size_t take = count - done < SAMPLES ? count - done : SAMPLES;
        vfloat sum = {0};
        for (size_t k = 0; k < taps; k++)
            sum += weights[k] * load_some(in + done - k, take);
        memcpy(out + done, &sum, take * sizeof *out);
    }
}

enum { CORRELATION_SUMS = 5 };

/* The pattern's real and imaginary parts have sums of their own, which meet only at the end. */
static inline __attribute__((always_inline)) void correlate_some(const dstc_cf32 *pattern,
                                                                 size_t length, const dstc_cf32 *in,
                                                                 size_t vectors, size_t take,
                                                                 dstc_cf32 *out)
{
    vfloat real[CORRELATION_SUMS] = {{0}}, imaginary[CORRELATION_SUMS] = {{0}};
    for (size_t k = 0; k < length; k++)
#pragma GCC unroll 5
        for (size_t i = 0; i < vectors; i++) {
            vfloat x = take == SAMPLES ? vload(in + k + i * SAMPLES) : load_some(in + k, take);
            VKEEP(x); /* or each product would load it anew, across cache lines */
            real[i] += crealf(pattern[k]) * x;
            imaginary[i] += cimagf(pattern[k]) * x;
        }
    const vfloat signs = {EACH_LANE(SIGN_OF_LANE)};
    for (size_t i = 0; i < vectors; i++) {
        const vfloat sum = real[i] + signs * VSHUFFLE(imaginary[i], imaginary[i], LANE_PARTNER);
        memcpy(out + i * SAMPLES, &sum, take * sizeof *out);
    }
}

/* The last stretch overlaps the one before it, since a sample comes out the same in any place. */
static void correlate(const dstc_cf32 *pattern, size_t length, const dstc_cf32 *in, size_t count,
                      dstc_cf32 *out)
{
    const size_t stride = (size_t)CORRELATION_SUMS * SAMPLES;
    for (size_t done = 0; count >= stride && done < count; done += stride) {
        const size_t at = done + stride < count ? done : count - stride;
        correlate_some(pattern, length, in + at, CORRELATION_SUMS, SAMPLES, out + at);
    }
    for (size_t done = 0; count < stride && done < count; done += SAMPLES)
        correlate_some(pattern, length, in + done, 1,
                       count - done < SAMPLES ? count - done : SAMPLES, out + done);
}

static void rotate(uint64_t phase, uint64_t step, size_t count, dstc_cf32 *samples)
{
    for (size_t done = 0; done < count; done += LANES) {
        const size_t take = count - done < LANES ? count - done : LANES;
        dstc_cf32 part[LANES];
        dstc_cf32 *at = samples + done;
        if (take < LANES)
            at = memcpy(memset(part, 0, sizeof part), at, take * sizeof *at);
#define PHASE_OF_SAMPLE(i) (uint32_t)((phase + (done + (i)) * step) >> 32)
        const vcomplex turn = vphasor((vuint){EACH_LANE(PHASE_OF_SAMPLE)});
        vstore_complex(at, vmultiply(vload_complex(at), turn));
        if (take < LANES)
            memcpy(samples + done, part, take * sizeof *at);
    }
}

static dstc_cf32 sum_phasors(const uint64_t *phases, const uint64_t *steps, size_t count,
                             uint64_t time)
{
    vcomplex sums = {{0}, {0}};
    for (size_t first = 0; first < count; first += LANES) {
        uint32_t now[LANES];
        for (size_t i = 0; i < LANES; i++)
            now[i] = (uint32_t)((phases[first + i] + time * steps[first + i]) >> 32);
        const vcomplex each = vphasor((vuint)vload(now));
        sums = (vcomplex){sums.re + each.re, sums.im + each.im};
    }
    float re = 0, im = 0;
    for (int lane = 0; lane < LANES; lane++) {
        re += sums.re[lane];
        im += sums.im[lane];
    }
    return re + im * I;
}

static void trial_normals(uint64_t key, uint64_t first, uint32_t stream, size_t index, size_t rows,
                          size_t width, dstc_cf32 *out)
{
    const size_t end = index + rows;
    for (size_t trial = 0; trial < width; trial += LANES) {
        const vrandom random = vrandom_for_trials(key, first + trial);
        dstc_cf32 *to = out + trial;
        for (size_t at = index; at < end;) {
            vuint words[4 * VRANDOM_BLOCKS];
            const size_t drawn = vrandom_normal_words(&random, stream, at, end - at, words);
            for (size_t k = 0; k < drawn; k++, at++, to += width)
                vstore_complex(to, vnormal(words[2 * k], words[2 * k + 1]));
        }
    }
}

static void trial_words(uint64_t key, uint64_t first, uint32_t stream, size_t rows, size_t width,
                        uint32_t *out)
{
    for (size_t trial = 0; trial < width; trial += LANES) {
        const vrandom random = vrandom_for_trials(key, first + trial);
        for (size_t row = 0; row < rows; row += 4) {
            vuint word[4];
            vrandom_words(&random, stream, (uint32_t)(row / 4), word);
            for (size_t i = 0; i < 4 && row + i < rows; i++)
                vstore(out + (row + i) * width + trial, (vfloat)word[i]);
        }
    }
}

const dstc_mix_kernel DSTC_THIS_PATH(dstc_mix_kernels) = {
    add_scaled, add_products, filter, correlate, rotate, sum_phasors, trial_normals, trial_words};
