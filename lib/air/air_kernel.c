#include "air/air_kernel.h"

#include "simd/vector.h"

#include <complex.h>
#include <stdlib.h>

enum {
    ROW_VECTORS = DSTC_DATA_SUBCARRIERS / LANES,
    PILOT_VECTORS = DSTC_MOVING_PILOTS / LANES,
    CHUNK_VECTORS = DSTC_CHUNK / LANES,
};

/* Up to LANES samples, with `fill` after them. */
static inline vcomplex load_some(const dstc_cf32 *in, size_t count, dstc_cf32 fill)
{
    if (count >= LANES)
        return vload_unordered(in);
    dstc_cf32 part[LANES];
    for (size_t lane = 0; lane < LANES; lane++)
        part[lane] = lane < count ? in[lane] : fill;
    return vload_unordered(part);
}

static inline void store_some(dstc_cf32 *out, size_t count, vcomplex x)
{
    if (count >= LANES) {
        vstore_unordered(out, x);
        return;
    }
    dstc_cf32 part[LANES];
    vstore_unordered(part, x);
    memcpy(out, part, count * sizeof *out);
}

static size_t clean(const dstc_cf32 *in, size_t count, dstc_cf32 *out)
{
    const vfloat largest = vsplat(1e12F), zero = {0};
    size_t bad = 0;
    for (size_t at = 0; at < count; at += LANES) {
        const vcomplex x = load_some(in + at, count - at, 0);
        const vint good = (vabs(x.re) <= largest) & (vabs(x.im) <= largest);
        const unsigned failed = vmask_bits(~good);
        if (failed)
            bad += (size_t)__builtin_popcount(failed);
        store_some(out + at, count - at,
                   (vcomplex){vselect(good, x.re, zero), vselect(good, x.im, zero)});
    }
    return bad;
}

/* It works on interleaved samples, which saves splitting them. */
static void correlate(const dstc_cf32 *in, size_t chunks, dstc_cf32 *lagged, float *energy)
{
    enum { VECTORS = 2 * DSTC_CHUNK / LANES };
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        const float *now = (const float *)(in + chunk * DSTC_CHUNK), *before = now - 2 * DSTC_FFT;
        vfloat mean = {0}, power = {0}, straight = {0}, crossed = {0};
        for (int v = 0; v < VECTORS; v++)
            mean += vload(now + v * LANES);
        mean = vtotal_pairs(mean) * (1.0F / DSTC_CHUNK);
        for (int v = 0; v < VECTORS; v++) {
            const vfloat x = vload(now + v * LANES) - mean, y = vload(before + v * LANES) - mean;
            power += x * x;
            straight += x * y;
            crossed += x * VSHUFFLE(y, y, LANE_PARTNER);
        }
        crossed = vtotal_pairs(crossed);
        lagged[chunk] += __builtin_complex(vtotal(straight), crossed[1] - crossed[0]);
        energy[chunk] += vtotal(power);
    }
}

static dstc_moments moments(const dstc_cf32 *in, size_t count, dstc_cf32 centre)
{
    const vcomplex middle = vsplat_complex(centre);
    vfloat re = {0}, im = {0}, re_re = {0}, im_im = {0}, re_im = {0};
    for (size_t at = 0; at < count; at += LANES) {
        const vcomplex x = load_some(in + at, count - at, centre);
        const vfloat a = x.re - middle.re, b = x.im - middle.im;
        re += a;
        im += b;
        re_re += a * a;
        im_im += b * b;
        re_im += a * b;
    }
    return (dstc_moments){__builtin_complex(vtotal(re), vtotal(im)),
                          __builtin_complex(vtotal(re_re - im_im), 2 * vtotal(re_im)),
                          vtotal(re_re + im_im)};
}

static inline float largest_lane(vfloat x)
{
    float largest = 0;
    for (int lane = 0; lane < LANES; lane++)
        largest = x[lane] > largest ? x[lane] : largest;
    return largest;
}

static float peak(const dstc_cf32 *in, size_t count)
{
    vfloat top = {0};
    for (size_t at = 0; at < count; at += LANES) {
        const vcomplex x = load_some(in + at, count - at, 0);
        top = vmax(top, vmax(vabs(x.re), vabs(x.im)));
    }
    return largest_lane(top);
}

static void mix(const dstc_mixer *mixer, const dstc_cf32 *in, size_t count, dstc_cf32 *out)
{
    const vcomplex dc = vsplat_complex(mixer->dc);
    const vcomplex of_real = vsplat_complex(mixer->direct + mixer->image);
    const vcomplex of_imaginary = vsplat_complex(mixer->direct - mixer->image); /* times i */
    const dstc_cf32 *ramp = mixer->ramp;
    for (size_t at = 0; at < count; at += LANES) {
        const vcomplex x = load_some(in + at, count - at, 0), z = {x.re - dc.re, x.im - dc.im};
        const vcomplex mixed = {z.re * of_real.re - z.im * of_imaginary.im,
                                z.re * of_real.im + z.im * of_imaginary.re};
        store_some(out + at, count - at, vmultiply(mixed, load_some(ramp + at, count - at, 0)));
    }
}

static void turn_rows(dstc_cf32 *rows, size_t count, size_t width, const dstc_cf32 *steps,
                      dstc_cf32 *turns)
{
    for (size_t k = 0; k < width; k += LANES) {
        const vcomplex step = vload_unordered(steps + k);
        vcomplex turn = vload_unordered(turns + k);
        for (dstc_cf32 *x = rows + k; x < rows + count * width; x += width) {
            vstore_unordered(x, vmultiply(vload_unordered(x), turn));
            turn = vmultiply(turn, step);
        }
        vstore_unordered(turns + k, turn);
    }
}

static void combine_rows(const float *rows, const dstc_cf32 *weights, size_t count, dstc_cf32 *out)
{
    vcomplex sum[ROW_VECTORS];
    for (int v = 0; v < ROW_VECTORS; v++)
        sum[v] = vsplat_complex(0);
    for (size_t row = 0; row < count; row++, rows += DSTC_DATA_SUBCARRIERS) {
        const vcomplex weight = vsplat_complex(weights[row]);
        for (int v = 0; v < ROW_VECTORS; v++) {
            sum[v].re += weight.re * vload(rows + v * LANES);
            sum[v].im += weight.im * vload(rows + v * LANES);
        }
    }
    for (int v = 0; v < ROW_VECTORS; v++)
        vstore_complex(out + v * LANES, sum[v]);
}

static void combine_pilots(const dstc_cf32 *rows, const dstc_cf32 *weights, size_t count,
                           dstc_cf32 *out)
{
    for (int v = 0; v < PILOT_VECTORS; v++) {
        vcomplex sum = vsplat_complex(0);
        for (size_t row = 0; row < count; row++)
            sum = vmultiply_add(sum, vload_unordered(rows + row * DSTC_MOVING_PILOTS + v * LANES),
                                vsplat_complex(weights[row]));
        vstore_unordered(out + v * LANES, sum);
    }
}

static void correlate_pilots(const dstc_cf32 *now, const dstc_cf32 *before, size_t count,
                             dstc_cf32 *sums)
{
    for (int v = 0; v < PILOT_VECTORS; v++) {
        vcomplex sum = vload_unordered(sums + v * LANES);
        for (size_t at = v * LANES; at < count * DSTC_MOVING_PILOTS; at += DSTC_MOVING_PILOTS)
            sum = vmultiply_add(sum, vload_unordered(now + at),
                                vconjugate(vload_unordered(before + at)));
        vstore_unordered(sums + v * LANES, sum);
    }
}

static dstc_summit add_power(const dstc_cf32 *in, size_t count, float *power)
{
    vfloat sum = {0}, top = {0};
    for (size_t at = 0; at < count; at += LANES) {
        const vfloat each = vload(power + at) + vnorm(vload_complex(in + at));
        vstore(power + at, each);
        sum += each;
        top = vmax(each, top);
    }
    return (dstc_summit){vtotal(sum), largest_lane(top)};
}

static void chunk_energies(const dstc_cf32 *in, size_t chunks, float *energy)
{
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        const float *x = (const float *)(in + chunk * DSTC_CHUNK);
        vfloat mean = {0}, sum = {0};
        for (int v = 0; v < 2 * CHUNK_VECTORS; v++)
            mean += vload(x + v * LANES);
        mean = vtotal_pairs(mean) * (1.0F / DSTC_CHUNK);
        for (int v = 0; v < 2 * CHUNK_VECTORS; v++)
            sum += (vload(x + v * LANES) - mean) * (vload(x + v * LANES) - mean);
        energy[chunk] = vtotal(sum);
    }
}

static void match_chunks(const dstc_cf32 *in, size_t chunks, const dstc_cf32 *ramp, dstc_cf32 *out)
{
    for (size_t chunk = 0; chunk < chunks; chunk++, in += DSTC_CHUNK) {
        vcomplex sum = vsplat_complex(0);
        for (int v = 0; v < CHUNK_VECTORS; v++)
            sum = vmultiply_add(sum, vload_unordered(in + v * LANES),
                                vconjugate(vload_unordered(ramp + v * LANES)));
        out[chunk] = __builtin_complex(vtotal(sum.re), vtotal(sum.im)) * (1.0F / DSTC_CHUNK);
    }
}

static void subtract_chunks(const dstc_cf32 *in, size_t count, const dstc_cf32 *ramp,
                            const dstc_cf32 *amplitudes, dstc_cf32 *out)
{
    for (size_t at = 0; at < count; at += LANES)
        store_some(out + at, count - at,
                   vmultiply_add(load_some(in + at, count - at, 0),
                                 vload_unordered(ramp + at % DSTC_CHUNK),
                                 vsplat_complex(-amplitudes[at / DSTC_CHUNK])));
}

#if LANES == 4
static void filter(const float *taps, const dstc_cf32 *in, size_t count, dstc_cf32 *out)
{
    enum { TOGETHER = 4 };
    for (size_t at = 0; at < 2 * count; at += TOGETHER * LANES) {
        const float *x = (const float *)in + at;
        vfloat sum[TOGETHER];
        for (int v = 0; v < TOGETHER; v++)
            sum[v] = taps[0] * vload(x + v * LANES);
        for (int tap = 1; tap <= DSTC_FILTER_REACH; tap++)
            for (int v = 0; v < TOGETHER; v++)
                sum[v] +=
                    taps[tap] * (vload(x + v * LANES - 2 * tap) + vload(x + v * LANES + 2 * tap));
        for (int v = 0; v < TOGETHER; v++)
            vstore((float *)out + at + v * LANES, sum[v]);
    }
}
#else
/* Wide loads often straddle two cache lines, so each serves all the sums that need it. */
static void filter(const float *taps, const dstc_cf32 *in, size_t count, dstc_cf32 *out)
{
    enum { TOGETHER = LANES > 8 ? 4 : 8, SAMPLES = LANES / 2, REACH = DSTC_FILTER_REACH };
    _Static_assert(DSTC_CHUNK % (TOGETHER * SAMPLES) == 0, "a chunk is whole groups");
    for (size_t at = 0; at < count; at += TOGETHER * SAMPLES) {
        vfloat sum[TOGETHER] = {{0}};
#pragma GCC unroll 8
        for (int first = -REACH; first < SAMPLES - REACH; first++) {
#pragma GCC unroll 32
            for (int n = first; n <= (TOGETHER - 1) * SAMPLES + REACH; n += SAMPLES) {
                vfloat x = vload(in + at + n);
                VKEEP(x);
#pragma GCC unroll 8
                for (int v = 0; v < TOGETHER; v++)
                    if (abs(n - v * SAMPLES) <= REACH)
                        sum[v] += taps[abs(n - v * SAMPLES)] * x;
            }
        }
#pragma GCC unroll 8
        for (int v = 0; v < TOGETHER; v++)
            vstore(out + at + v * SAMPLES, sum[v]);
    }
}
#endif

const dstc_air_kernel DSTC_THIS_PATH(dstc_air_kernels) = {clean,
                                                          correlate,
                                                          moments,
                                                          peak,
                                                          mix,
                                                          turn_rows,
                                                          combine_rows,
                                                          combine_pilots,
                                                          correlate_pilots,
                                                          add_power,
                                                          chunk_energies,
                                                          match_chunks,
                                                          subtract_chunks,
                                                          filter};
