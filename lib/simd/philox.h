/* Random numbers in every lane: Philox4x32-10, from Salmon, Moraes, Dror and Shaw, "Parallel
 * Random Numbers: As Easy as 1, 2, 3". Random123 has no vector form of it; the tests compare ours
 * with its scalar one. Only *_kernel.c files include this. */
#ifndef DSTC_SIMD_PHILOX_H
#define DSTC_SIMD_PHILOX_H

#include "simd/vector.h"

#define LANE_MIDDLE_SWAPPED(i) ((i) % 4 == 1 ? (i) + 1 : (i) % 4 == 2 ? (i)-1 : (i))

/* The order of lanes in which vwide_multiply() gives `high`. Twice is no change. A round joins the
 * high half of one product with the low half of the round before, so the orders always match. */
static inline vuint vas_high_half(vuint x)
{
#if defined(DSTC_BUILD_AVX2)
    return (vuint)VSHUFFLE((vint)x, (vint)x, LANE_MIDDLE_SWAPPED);
#else
    return x;
#endif
}

static inline void vwide_multiply(vuint x, uint32_t factor, vuint *high, vuint *low)
{
#if defined(DSTC_BUILD_AVX512)
    const __m512i by = _mm512_set1_epi32((int)factor);
    const __m512i even = _mm512_mul_epu32((__m512i)x, by);
    const __m512i odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)x, 32), by);
    *high = (vuint)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_DDBB);
    *low = (vuint)_mm512_mask_shuffle_epi32(even, 0xaaaa, odd, _MM_PERM_CCAA);
#elif defined(DSTC_BUILD_AVX2)
    const __m256i by = _mm256_set1_epi32((int)factor);
    const __m256i even = _mm256_mul_epu32((__m256i)x, by);
    const __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)x, 32), by);
    *high = (vuint)_mm256_shuffle_ps((__m256)even, (__m256)odd, 0xDD);
    *low = x * factor;
#elif defined(DSTC_BUILD_NEON)
    const uint64x2_t first = vmull_n_u32(vget_low_u32((uint32x4_t)x), factor);
    const uint64x2_t second = vmull_high_n_u32((uint32x4_t)x, factor);
    *high = (vuint)vuzp2q_u32((uint32x4_t)first, (uint32x4_t)second);
    *low = x * factor;
#else
    /* As a loop, which compilers turn into widening multiplies. */
    uint32_t in[LANES], highs[LANES], lows[LANES];
    memcpy(in, &x, sizeof x);
#pragma GCC unroll 1
    for (int lane = 0; lane < LANES; lane++) {
        const uint64_t product = (uint64_t)in[lane] * factor;
        highs[lane] = (uint32_t)(product >> 32);
        lows[lane] = (uint32_t)product;
    }
    memcpy(high, highs, sizeof highs);
    memcpy(low, lows, sizeof lows);
#endif
}

/* Turns `count` counters of four words into random words. The rounds of one counter wait on each
 * other, so several at once take little longer than one. */
static inline __attribute__((always_inline)) void vphilox_several(uint64_t key, int count,
                                                                  vuint *words)
{
    vuint key0 = (uint32_t)key + (vuint){0}, key1 = (uint32_t)(key >> 32) + (vuint){0};
    VKEEP(key0); /* or each round's key would be spread anew from a scalar */
    VKEEP(key1);
#pragma GCC unroll 16
    for (int odd = 1; odd < 4 * count; odd += 2)
        words[odd] = vas_high_half(words[odd]);
#pragma GCC unroll 10
    for (int round = 0; round < 10; round++) {
#pragma GCC unroll 4
        for (int each = 0; each < count; each++) {
            vuint *word = words + 4 * each, high0, low0, high1, low1;
            vwide_multiply(word[0], 0xD2511F53U, &high0, &low0);
            vwide_multiply(word[2], 0xCD9E8D57U, &high1, &low1);
            word[0] = high1 ^ word[1] ^ key0;
            word[1] = low1;
            word[2] = high0 ^ word[3] ^ key1;
            word[3] = low0;
        }
        key0 += 0x9E3779B9U;
        key1 += 0xBB67AE85U;
    }
#pragma GCC unroll 16
    for (int odd = 1; odd < 4 * count; odd += 2)
        words[odd] = vas_high_half(words[odd]);
}

static inline void vphilox(uint64_t key, vuint word[4])
{
    vphilox_several(key, 1, word);
}

/* -ln u for a uniform u of 40 bits. Error floors live in both tails, loud noise and deep fades, so
 * near u = 1 it works from 1 - u, which a float holds to the last bit. */
static inline vfloat vexponential(vint top31, vint low9)
{
    const vfloat fraction = (vto_float(low9) + 0.5F) * 0x1p-40F;
    const vfloat u = vto_float(top31) * 0x1p-31F + fraction;
    const vfloat rest = vto_float(INT32_MAX - top31) * 0x1p-31F + (0x1p-31F - fraction);
    const vint exponent = ((vint)u - 0x3F3504F3) >> 23; /* leaves a mantissa near 1 */
    const vfloat mantissa = (vfloat)((vuint)u - ((vuint)exponent << 23));
    const vfloat below_one = vselect(exponent == 0, rest, 1.0F - mantissa);
    const vfloat s = below_one / (2.0F - below_one), s2 = s * s;
    const vfloat series = 2.0F + s2 * (2.0F / 3 + s2 * (2.0F / 5 + s2 * (2.0F / 7 + s2 * 0.2296F)));
    return s * series - vto_float(exponent) * 0.69314718F;
}

/* CN(0,1) from two random words, by Box and Muller. */
static inline vcomplex vnormal(vuint first, vuint second)
{
    const vfloat radius =
        vsqrt(vexponential((vint)(first >> 1), (vint)((second & 0xFF) | (first & 1) << 8)));
    const vfloat x = (vto_float((vint)second >> 10) + 0.5F) * (0.78539816F * 0x1p-21F), x2 = x * x;
    const vfloat sine = x + x * x2 * (-0.16666655F + x2 * (8.3321609e-3F - x2 * 1.9515296e-4F));
    const vfloat cosine = 1.0F + x2 * (-0.49999895F + x2 * (4.1656295e-2F - x2 * 1.3597823e-3F));
    /* x covers a quarter turn; a swap and a sign give the other three. */
    const vint swap = (vint)(second << 22) < 0;
    const vfloat signed_radius = (vfloat)((vuint)radius | (second << 23 & 0x80000000U));
    return (vcomplex){signed_radius * vselect(swap, sine, cosine),
                      signed_radius * vselect(swap, cosine, sine)};
}

/* A trial in each lane. A lane's draws are those of dstc_random for the same trial and stream. */
typedef struct vrandom {
    uint64_t key;
    vuint trial_low, trial_high;
} vrandom;

static inline vrandom vrandom_for_trials(uint64_t key, uint64_t first_trial)
{
    const vuint low = (vuint)vlane_numbers() + (uint32_t)first_trial;
    const vuint carry = (vuint)(low < (uint32_t)first_trial);
    return (vrandom){key, low, (uint32_t)(first_trial >> 32) - carry};
}

/* Words 4 * block to 4 * block + 3 of a stream. */
static inline void vrandom_words(const vrandom *random, uint32_t stream, uint32_t block,
                                 vuint word[4])
{
    word[0] = block + (vuint){0};
    word[1] = stream + (vuint){0};
    word[2] = random->trial_low;
    word[3] = random->trial_high;
    vphilox(random->key, word);
}

enum { VRANDOM_BLOCKS = 4, VRANDOM_NORMALS = 2 * VRANDOM_BLOCKS };

static inline __attribute__((always_inline)) void
vrandom_blocks(const vrandom *random, uint32_t stream, uint32_t first, int count, vuint *out)
{
    vuint words[4 * VRANDOM_BLOCKS];
#pragma GCC unroll 4
    for (int each = 0; each < count; each++) {
        words[4 * each] = first + (uint32_t)each + (vuint){0};
        words[4 * each + 1] = stream + (vuint){0};
        words[4 * each + 2] = random->trial_low;
        words[4 * each + 3] = random->trial_high;
    }
    vphilox_several(random->key, count, words);
#pragma GCC unroll 16
    for (int i = 0; i < 4 * count; i++)
        out[i] = words[i];
}

/* The words of normals `first` and on, two for each. Gives how many normals that is, up to `count`.
 */
static inline size_t vrandom_normal_words(const vrandom *random, uint32_t stream, size_t first,
                                          size_t count, vuint words[4 * VRANDOM_BLOCKS])
{
    const uint32_t block = (uint32_t)(first / 2);
    if (first % 2 == 0 && count > 4) {
        vrandom_blocks(random, stream, block, VRANDOM_BLOCKS, words);
        return count < VRANDOM_NORMALS ? count : VRANDOM_NORMALS;
    }
    if (first % 2 == 0 && count > 2) {
        vrandom_blocks(random, stream, block, 2, words);
        return count;
    }
    vrandom_words(random, stream, block, words);
    if (first % 2 == 0)
        return count;
    words[0] = words[2];
    words[1] = words[3];
    return 1;
}

/* The first `count` normals of a stream. */
static inline void vrandom_normals(const vrandom *random, uint32_t stream, size_t count,
                                   vcomplex *out)
{
    for (size_t done = 0; done < count;) {
        vuint words[4 * VRANDOM_BLOCKS];
        const size_t drawn = vrandom_normal_words(random, stream, done, count - done, words);
        for (size_t k = 0; k < drawn; k++)
            out[done++] = vnormal(words[2 * k], words[2 * k + 1]);
    }
}

#endif
