/* The searches, and the linear algebra for codes of any size. */
#define UNROLLED false
#define UNROLL

#include "linear/sphere/lane_search.h"
#include "linear/sphere/sphere_search.h"
#if LANES >= 8
#include "linear/sphere/pooled_search.h"
#endif

static void factor_any(const dstc_plan *plan, dstc_channel_lanes channel, unsigned noise_block,
                       float *scratch, dstc_factors *out)
{
    whiten_columns(plan, channel, noise_block, (vfloat *)scratch, out);
    if (!plan->unfactored)
        factor(plan, (vfloat *)scratch, out);
}

static unsigned guess_any(const dstc_plan *plan, const dstc_factors *factors, float *received,
                          float margin, const dstc_lane_work *work)
{
    return guess(plan, factors, received, margin, work, (vfloat *)work->scratch);
}

static void label_any(const dstc_plan *plan, const dstc_factors *factors,
                      const dstc_lane_work *work, int32_t *labels)
{
    label(plan, factors, (vfloat *)work->x, labels);
}

static unsigned search_together(const dstc_plan *plan, const dstc_factors *factors,
                                const dstc_lane_work *work, unsigned lanes, uint64_t budget)
{
#if LANES >= 8
    if (fits_pool(plan) && budget > POOL_NODES)
        return search_pooled(plan, factors, work, lanes);
#endif
    if (plan->alphabet == DSTC_ALPHABET_PAM && plan->levels <= STEP_LEVELS && budget > STEP_NODES)
        return search_in_step(plan, factors, work, lanes);
    return lanes;
}

const dstc_sphere_kernel DSTC_THIS_PATH(dstc_sphere_kernels) = {factor_any, guess_any, label_any};
const dstc_search_kernel DSTC_THIS_PATH(dstc_search_kernels) = {plant_any, search_together, search};
