/* Moving values between lanes, by an index or a mask that is known only at run time. Only
 * kernels of AVX2 and AVX-512 include this: SSE2 has no such instruction. */
#ifndef DSTC_SIMD_LOOKUP_H
#define DSTC_SIMD_LOOKUP_H

#include "simd/vector.h"

/* Lane i of the result is lane index[i] % LANES of the table. */
static inline vfloat vlookup(vfloat table, vint index)
{
#if defined(DSTC_BUILD_AVX512)
    return _mm512_permutexvar_ps((__m512i)index, table);
#else
    return _mm256_permutevar8x32_ps(table, (__m256i)index);
#endif
}

/* The same for a table that repeats after four lanes, which is quicker. */
static inline vfloat vlookup_in_four(vfloat table, vint index)
{
#if defined(DSTC_BUILD_AVX512)
    return _mm512_permutevar_ps(table, (__m512i)index);
#else
    return _mm256_permutevar_ps(table, (__m256i)index);
#endif
}

/* Four bits for each lane that the mask has, the first lowest, with that lane's number. */
#define PACKED_LANE(mask, i)                                                                       \
    (((mask) >> (i)&1U) * (i) << 4 * __builtin_popcount((mask) & ((1 << (i)) - 1)))
#define PACKED_1(m)                                                                                \
    (PACKED_LANE(m, 1) | PACKED_LANE(m, 2) | PACKED_LANE(m, 3) | PACKED_LANE(m, 4) |               \
     PACKED_LANE(m, 5) | PACKED_LANE(m, 6) | PACKED_LANE(m, 7))
#define PACKED_4(m) PACKED_1(m), PACKED_1((m) + 1), PACKED_1((m) + 2), PACKED_1((m) + 3)
#define PACKED_16(m) PACKED_4(m), PACKED_4((m) + 4), PACKED_4((m) + 8), PACKED_4((m) + 12)
#define PACKED_64(m) PACKED_16(m), PACKED_16((m) + 16), PACKED_16((m) + 32), PACKED_16((m) + 48)

/* Moves the lanes of the mask, as vmask_bits() gives it, to the front. The rest hold anything. */
static inline vfloat vpack(vfloat x, unsigned mask)
{
#if defined(DSTC_BUILD_AVX512)
    return _mm512_mask_compress_ps(x, (__mmask16)mask, x);
#else
    static const uint32_t orders[] = {PACKED_64(0), PACKED_64(64), PACKED_64(128), PACKED_64(192)};
    return vlookup(x, (vint)(orders[mask] >> (vuint)vlane_numbers() * 4));
#endif
}

#endif
