/* Prints how many single-precision operations a second one core does at best: independent fused
 * multiply-adds on its widest vectors, with no memory traffic. */
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
#define BYTES 64
#elif defined(__AVX__)
#define BYTES 32
#else
#define BYTES 16
#endif

typedef float vector __attribute__((vector_size(BYTES)));
enum { CHAINS = 12, STEPS = 50000000, LANES = BYTES / 4 };

int main(int count, char **words)
{
    (void)words;
    const vector factor = 0.5F * (float)count - (vector){0};
    vector sums[CHAINS];
    for (int chain = 0; chain < CHAINS; chain++)
        sums[chain] = factor + (float)chain;
    const clock_t start = clock();
    for (long step = 0; step < STEPS; step++)
#pragma GCC unroll 12
        for (int chain = 0; chain < CHAINS; chain++)
            sums[chain] = sums[chain] * factor + factor;
    volatile vector kept = {0};
    for (int chain = 0; chain < CHAINS; chain++)
        kept += sums[chain];
    printf("%g\n", 2.0 * LANES * CHAINS * STEPS * CLOCKS_PER_SEC / (double)(clock() - start));
    return 0;
}
