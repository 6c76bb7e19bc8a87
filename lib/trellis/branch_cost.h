/* Part of viterbi_kernel.c: the arithmetic of path metrics. A frame must be decided alike alone and
 * in a lane, so both kernels round alike. */
#ifndef DSTC_TRELLIS_BRANCH_COST_H
#define DSTC_TRELLIS_BRANCH_COST_H

#include "simd/vector.h"
#include "trellis/viterbi_kernel.h"

#include <math.h>
#include <stdbool.h>

/* Each caller passes constants, and gets loops that unroll into registers. */
#define SPECIALISED static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")

static inline vfloat add_distance(vfloat sum, vcomplex sample, vfloat real, vfloat imaginary)
{
    const vfloat across = sample.re - real, up = sample.im - imaginary;
    sum += across * across;
    return sum + up * up;
}

/* With one antenna, a trellis that fits the lanes adds this as a whole, so that branches can share
 * it. */
static inline vfloat distance(vcomplex sample, vfloat real, vfloat imaginary)
{
    return add_distance((vfloat){0}, sample, real, imaginary);
}

/* Path metrics are brought back to 0 after each run of steps, so that a long frame loses no
 * precision. Gives the first step of the next run. */
static inline size_t end_of_run(size_t memory, size_t step)
{
    enum { RUN = 8 * DSTC_VITERBI_WORD };
    return step < memory ? memory : step + RUN - (step - memory) % RUN;
}

#endif
