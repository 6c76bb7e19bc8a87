/* The squared magnitude, which C lacks. */
#ifndef DSTC_BASE_NORM_H
#define DSTC_BASE_NORM_H

#include <complex.h>

static inline double dstc_norm(double complex x)
{
    return creal(x) * creal(x) + cimag(x) * cimag(x);
}

static inline float dstc_normf(float complex x)
{
    return crealf(x) * crealf(x) + cimagf(x) * cimagf(x);
}

#endif
