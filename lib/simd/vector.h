/* The vector types of the SIMD path that is being compiled. Only *_kernel.c files include this.
 * The generic path uses no intrinsic, so it is the twin that the others are tested against. */
#ifndef DSTC_SIMD_VECTOR_H
#define DSTC_SIMD_VECTOR_H

#include "simd/dispatch.h"

#include <stdint.h>
#include <string.h>

#if defined(DSTC_BUILD_AVX512)
#include <immintrin.h>
#define LANES 16
#define DSTC_THIS_PATH(table) table##_avx512
#define EACH_LANE(f)                                                                               \
    f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), \
        f(15)
#elif defined(DSTC_BUILD_AVX2)
#include <immintrin.h>
#define LANES 8
#define DSTC_THIS_PATH(table) table##_avx2
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#elif defined(DSTC_BUILD_NEON)
#include <arm_neon.h>
#define LANES 4
#define DSTC_THIS_PATH(table) table##_neon
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#else
#define LANES 4
#define DSTC_THIS_PATH(table) table##_generic
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#endif

typedef float vfloat __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t vint __attribute__((vector_size(4 * LANES), may_alias)); /* also a mask: 0 or -1 */
typedef uint32_t vuint __attribute__((vector_size(4 * LANES), may_alias));

typedef struct __attribute__((may_alias)) vcomplex {
    vfloat re, im;
} vcomplex;

/* Lane i of the result is lane index(i) of a and b laid end to end; `index` is a macro. */
#if defined(__clang__)
#define VSHUFFLE(a, b, index) __builtin_shufflevector(a, b, EACH_LANE(index))
#else
#define VSHUFFLE(a, b, index) __builtin_shuffle(a, b, (vint){EACH_LANE(index)})
#endif
#define LANE_ITSELF(i) (i)
#define LANE_EVEN(i) (2 * (i))
#define LANE_ODD(i) (2 * (i) + 1)
#define LANE_PARTNER(i) ((i) ^ 1)
#define LANE_ZIP_LOW(i) ((i) / 2 + (i) % 2 * LANES)
#define LANE_ZIP_HIGH(i) (LANE_ZIP_LOW(i) + LANES / 2)

static inline vint vlane_numbers(void)
{
    return (vint){EACH_LANE(LANE_ITSELF)};
}

static inline vfloat vsplat(float x)
{
    return x - (vfloat){0};
}

static inline vcomplex vsplat_complex(float _Complex x)
{
    return (vcomplex){vsplat(__builtin_crealf(x)), vsplat(__builtin_cimagf(x))};
}

/* Any alignment. */
static inline vfloat vload(const void *from)
{
    vfloat x;
    memcpy(&x, from, sizeof x);
    return x;
}

static inline void vstore(void *to, vfloat x)
{
    memcpy(to, &x, sizeof x);
}

/* Keeps a vector in a register, and the compiler from making it anew. */
#if defined(DSTC_BUILD_AVX2) || defined(DSTC_BUILD_AVX512)
#define VKEEP(x) __asm__("" : "+v"(x))
#else
#define VKEEP(x) (void)(x)
#endif

static inline vint vselect_int(vint mask, vint yes, vint no)
{
    return (yes & mask) | (no & ~mask);
}

static inline vfloat vselect(vint mask, vfloat yes, vfloat no)
{
#if defined(DSTC_BUILD_AVX2)
    return _mm256_blendv_ps(no, yes, (vfloat)mask);
#else
    return (vfloat)vselect_int(mask, (vint)yes, (vint)no);
#endif
}

/* Both give b where either is NaN. The generic loops become one instruction, where vselect() would
 * take four. */
static inline vfloat vmin(vfloat a, vfloat b)
{
#if defined(DSTC_BUILD_AVX512)
    return _mm512_min_ps(a, b);
#elif defined(DSTC_BUILD_AVX2)
    return _mm256_min_ps(a, b);
#elif defined(DSTC_BUILD_NEON)
    return vselect(a < b, a, b);
#else
#pragma GCC unroll 1
    for (int lane = 0; lane < LANES; lane++)
        a[lane] = a[lane] < b[lane] ? a[lane] : b[lane];
    return a;
#endif
}

/* For numbers that are not negative, whose bits sort as integers do. More of a core's units compare
 * integers than floats. Of two that rounding has taken just below 0, it gives either. */
static inline vfloat vmin_positive(vfloat a, vfloat b)
{
#if defined(DSTC_BUILD_AVX512)
    return (vfloat)_mm512_min_epi32((__m512i)a, (__m512i)b);
#elif defined(DSTC_BUILD_AVX2)
    return (vfloat)_mm256_min_epi32((__m256i)a, (__m256i)b);
#elif defined(DSTC_BUILD_NEON)
    return (vfloat)vminq_s32((int32x4_t)a, (int32x4_t)b);
#else
    return vmin(a, b);
#endif
}

static inline vfloat vmax(vfloat a, vfloat b)
{
#if defined(DSTC_BUILD_AVX512)
    return _mm512_max_ps(a, b);
#elif defined(DSTC_BUILD_AVX2)
    return _mm256_max_ps(a, b);
#elif defined(DSTC_BUILD_NEON)
    return vselect(a > b, a, b);
#else
#pragma GCC unroll 1
    for (int lane = 0; lane < LANES; lane++)
        a[lane] = a[lane] > b[lane] ? a[lane] : b[lane];
    return a;
#endif
}

static inline vfloat vabs(vfloat x)
{
    return (vfloat)((vint)x & INT32_MAX);
}

static inline vfloat vsqrt(vfloat x)
{
#if defined(DSTC_BUILD_AVX512)
    return _mm512_sqrt_ps(x);
#elif defined(DSTC_BUILD_AVX2)
    return _mm256_sqrt_ps(x);
#elif defined(DSTC_BUILD_NEON)
    return (vfloat)vsqrtq_f32((float32x4_t)x);
#else
    for (int lane = 0; lane < LANES; lane++)
        x[lane] = __builtin_sqrtf(x[lane]);
    return x;
#endif
}

static inline vfloat vto_float(vint x)
{
    return __builtin_convertvector(x, vfloat);
}

/* Rounds towards zero. */
static inline vint vto_int(vfloat x)
{
    return __builtin_convertvector(x, vint);
}

/* Bit i is lane i of the mask. */
static inline unsigned vmask_bits(vint mask)
{
#if defined(DSTC_BUILD_AVX512)
    return _mm512_movepi32_mask((__m512i)mask);
#elif defined(DSTC_BUILD_AVX2)
    return (unsigned)_mm256_movemask_ps((vfloat)mask);
#elif defined(DSTC_BUILD_NEON)
    return vaddvq_u32((uint32x4_t)(mask & (vint){1, 2, 4, 8}));
#else
    const vint bits = mask & (vint){1, 2, 4, 8};
    return (unsigned)(bits[0] | bits[1] | bits[2] | bits[3]);
#endif
}

#define LANE_ACROSS_2(i) ((i) ^ 2)
#define LANE_ACROSS_4(i) ((i) ^ 4)
#define LANE_ACROSS_8(i) ((i) ^ 8)

/* The sum of the even lanes in each even lane, and of the odd lanes in each odd one. */
static inline vfloat vtotal_pairs(vfloat x)
{
#if LANES > 8
    x += VSHUFFLE(x, x, LANE_ACROSS_8);
#endif
#if LANES > 4
    x += VSHUFFLE(x, x, LANE_ACROSS_4);
#endif
    return x + VSHUFFLE(x, x, LANE_ACROSS_2);
}

static inline float vtotal(vfloat x)
{
    x = vtotal_pairs(x);
    return x[0] + x[1];
}

#if defined(DSTC_BUILD_AVX2)
/* A zip across the halves of a register takes two instructions, so they are crossed only once. */
static inline void vtranspose(vfloat square[LANES])
{
    vfloat pairs[LANES], fours[LANES];
#pragma GCC unroll 4
    for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(square[i], square[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(square[i], square[i + 1]);
    }
#pragma GCC unroll 4
    for (int i = 0; i < LANES; i += 2) {
        const int first = i - i % 4 / 2;
        fours[i] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0x44);
        fours[i + 1] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0xEE);
    }
#pragma GCC unroll 4
    for (int i = 0; i < LANES / 2; i++) {
        square[i] = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x20);
        square[i + 4] = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x31);
    }
}
#else
static inline void vtranspose(vfloat square[LANES])
{
#pragma GCC unroll 4
    for (int pass = 1; pass < LANES; pass *= 2) {
        vfloat zipped[LANES];
#pragma GCC unroll 8
        for (int i = 0; i < LANES / 2; i++) {
            zipped[2 * i] = VSHUFFLE(square[i], square[i + LANES / 2], LANE_ZIP_LOW);
            zipped[2 * i + 1] = VSHUFFLE(square[i], square[i + LANES / 2], LANE_ZIP_HIGH);
        }
#pragma GCC unroll 16
        for (int i = 0; i < LANES; i++)
            square[i] = zipped[i];
    }
}
#endif

/* LANES interleaved complex samples, to and from split form. */
static inline vcomplex vload_complex(const void *from)
{
    const vfloat low = vload(from), high = vload((const float *)from + LANES);
    return (vcomplex){VSHUFFLE(low, high, LANE_EVEN), VSHUFFLE(low, high, LANE_ODD)};
}

static inline void vstore_complex(void *to, vcomplex x)
{
    vstore(to, VSHUFFLE(x.re, x.im, LANE_ZIP_LOW));
    vstore((float *)to + LANES, VSHUFFLE(x.re, x.im, LANE_ZIP_HIGH));
}

/* The same, for work in which the order of the lanes does not matter. These shuffles keep within
 * each four floats, and on AVX2 are half as many. */
#define LANE_SPLIT_REAL(i) ((i) / 4 * 4 + (i) % 2 * 2 + (i) / 2 % 2 * LANES)
#define LANE_SPLIT_IMAGINARY(i) (LANE_SPLIT_REAL(i) + 1)
#define LANE_JOIN_LOW(i) ((i) / 4 * 4 + (i) / 2 % 2 + (i) % 2 * LANES)
#define LANE_JOIN_HIGH(i) (LANE_JOIN_LOW(i) + 2)

static inline vcomplex vload_unordered(const void *from)
{
    const vfloat low = vload(from), high = vload((const float *)from + LANES);
    return (vcomplex){VSHUFFLE(low, high, LANE_SPLIT_REAL),
                      VSHUFFLE(low, high, LANE_SPLIT_IMAGINARY)};
}

static inline void vstore_unordered(void *to, vcomplex x)
{
    vstore(to, VSHUFFLE(x.re, x.im, LANE_JOIN_LOW));
    vstore((float *)to + LANES, VSHUFFLE(x.re, x.im, LANE_JOIN_HIGH));
}

static inline vcomplex vmultiply(vcomplex a, vcomplex b)
{
    return (vcomplex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* sum + a * b */
static inline vcomplex vmultiply_add(vcomplex sum, vcomplex a, vcomplex b)
{
    return (vcomplex){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

/* The sum of conj(a) b, in four chains so that each need not wait for the last. */
static inline vcomplex vinner_product(const vcomplex *a, const vcomplex *b, size_t count)
{
    vfloat re_re = {0}, im_im = {0}, re_im = {0}, im_re = {0};
    for (size_t i = 0; i < count; i++) {
        re_re += a[i].re * b[i].re;
        im_im += a[i].im * b[i].im;
        re_im += a[i].re * b[i].im;
        im_re += a[i].im * b[i].re;
    }
    return (vcomplex){re_re + im_im, re_im - im_re};
}

static inline vcomplex vconjugate(vcomplex x)
{
    return (vcomplex){x.re, -x.im};
}

static inline vcomplex vscale(vcomplex x, vfloat factor)
{
    return (vcomplex){x.re * factor, x.im * factor};
}

static inline vfloat vnorm(vcomplex x)
{
    return x.re * x.re + x.im * x.im;
}

#endif
