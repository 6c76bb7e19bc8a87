/* The greatest common divisor, which C lacks. */
#ifndef DSTC_BASE_GCD_H
#define DSTC_BASE_GCD_H

#include <stdint.h>

static inline uint64_t dstc_gcd(uint64_t a, uint64_t b)
{
    while (b) {
        const uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

#endif
