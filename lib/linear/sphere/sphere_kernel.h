/* The sphere decoder's work on a group of codewords, one in each lane. linear/sphere/tree.h has the
 * mathematics. */
#ifndef DSTC_LINEAR_SPHERE_SPHERE_KERNEL_H
#define DSTC_LINEAR_SPHERE_SPHERE_KERNEL_H

#include "linear/channel_kernel.h"
#include "linear/sphere/tree.h"

typedef struct dstc_plan {
    dstc_shape shape;
    unsigned levels;  /* real unknowns */
    unsigned columns; /* of the channel that are stored */
    bool paired;      /* the column of an imaginary part is i times that of the real part */
    unsigned period;  /* if not 0, the Gram matrix repeats down its diagonals after this many */
    /* Then these terms make the first columns: `row` is a place in them, and `column` a gain. */
    const dstc_term *first_terms, *first_end;
    bool sorted; /* the weakest unknowns go to the leaves */
    bool whiten, mmse;
    bool unfactored; /* the detector needs the whitened columns and samples alone */
    dstc_alphabet alphabet;
    float unit; /* a symbol's part is unit times the unknown */
    float largest, lambda;
} dstc_plan;

enum { DSTC_SMALL_COLUMNS = 8 };

static inline bool dstc_plan_is_small(const dstc_plan *plan)
{
    return plan->paired && !plan->mmse && !plan->unfactored &&
           (plan->columns == 2 || plan->columns == 4 || plan->columns == DSTC_SMALL_COLUMNS);
}

/* All that depends on the channel alone. */
typedef struct dstc_factors {
    unsigned noise_block;
    float *columns;  /* complex [column][sample], whitened */
    float *whitener; /* the Cholesky factor of the covariance block, its diagonal inverted */
    float *lower;    /* L, with 1 / D on its diagonal */
    float *weight, *penalty, *stretch;
    float *unbias;  /* of the MMSE point */
    int32_t *pivot; /* step k of the factoring swapped unknown k with this one */
} dstc_factors;

/* Each is [level]. */
typedef struct dstc_lane_work {
    float *centres; /* before any level is chosen */
    float *babai;
    float *x;      /* the best codeword so far */
    float *second; /* the cost down to the second value of each level; then the cost of x */
    float *scratch;
} dstc_lane_work;

typedef struct dstc_sphere_kernel {
    void (*factor)(const dstc_plan *plan, dstc_channel_lanes channel, unsigned noise_block,
                   float *scratch, dstc_factors *out);
    /* Whitens `received` in place, and takes the Babai or the MMSE point. Returns a bit for each
     * lane in which another codeword may cost less than that point plus the margin. */
    unsigned (*guess)(const dstc_plan *plan, const dstc_factors *factors, float *received,
                      float margin, const dstc_lane_work *work);
    /* Puts x back in the order of the symbols, and writes their labels. */
    void (*label)(const dstc_plan *plan, const dstc_factors *factors, const dstc_lane_work *work,
                  int32_t *labels);
} dstc_sphere_kernel;

typedef struct dstc_search_kernel {
    /* Copies one lane into a tree. */
    void (*plant)(const dstc_factors *factors, const dstc_lane_work *work, unsigned lane,
                  dstc_tree *tree);
    /* Makes x exact in those of these lanes that need few nodes. Returns the others. */
    unsigned (*together)(const dstc_plan *plan, const dstc_factors *factors,
                         const dstc_lane_work *work, unsigned lanes, uint64_t budget);
    /* Makes x exact in these lanes, one by one. Returns those that ran out of the tree's budget. */
    unsigned (*one_by_one)(const dstc_factors *factors, const dstc_lane_work *work, unsigned lanes,
                           dstc_tree *tree);
} dstc_search_kernel;

DSTC_DECLARE_PATHS(dstc_search_kernel, dstc_search_kernels);
DSTC_DECLARE_PATHS(dstc_sphere_kernel, dstc_sphere_kernels);
DSTC_DECLARE_PATHS(dstc_sphere_kernel, dstc_small_sphere_kernels);

#endif
