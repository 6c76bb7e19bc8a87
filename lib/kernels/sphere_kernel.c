#include "kernels/sphere_factor.h"

static inline vfloat vcopy_sign(vfloat size, vfloat sign)
{
    return (vfloat)((vint)size | ((vint)sign & INT32_MIN));
}

/* The nearest odd number within +-largest. */
static inline vfloat vslice(vfloat x, float largest)
{
    return vcopy_sign(vto_float(vto_int(vmin(vabs(x), vsplat(largest))) | 1), x);
}

static inline void swap_with_pivot(const dstc_plan *plan, const dstc_factors *factors, unsigned k,
                                   vfloat *values)
{
    const vint pivot = ((const vint *)factors->pivot)[k];
    vfloat value = values[k];
    for (unsigned p = k + 1; p < plan->levels; p++)
        vswap(pivot == (int)p, &value, &values[p]);
    values[k] = value;
}

/* centres = D^-1 L^-1 H' y */
static void find_centres(const dstc_plan *plan, const dstc_factors *factors,
                         const vcomplex *received, vfloat *solved, vfloat *centres)
{
    const size_t samples = plan->shape.samples;
    for (size_t c = 0; c < plan->columns; c++) {
        const vcomplex z =
            correlate((const vcomplex *)factors->columns + c * samples, received, samples);
        if (plan->paired)
            ((vcomplex *)solved)[c] = z;
        else
            solved[c] = z.re;
    }
    const vfloat *row = (const vfloat *)factors->lower;
    for (unsigned k = 0; k < plan->levels; row += ++k) {
        swap_with_pivot(plan, factors, k, solved);
        vfloat sum = solved[k];
        for (unsigned j = 0; j < k; j++)
            sum -= row[j] * solved[j];
        solved[k] = sum;
        centres[k] = sum * row[k];
    }
}

static inline vfloat price(const dstc_plan *plan, const dstc_factors *factors, unsigned k,
                           vfloat centre, vfloat x)
{
    const vfloat cost = ((const vfloat *)factors->weight)[k] * (x - centre) * (x - centre);
    if (plan->alphabet != DSTC_ALPHABET_PAM)
        return cost;
    return cost + ((const vfloat *)factors->penalty)[k] * (plan->largest * plan->largest - x * x);
}

/* The cheapest value of a level, and the next cheapest; as dstc_siblings does for one codeword. */
static inline vfloat two_cheapest(const dstc_plan *plan, const dstc_factors *factors, unsigned k,
                                  vfloat centre, vfloat partner, vfloat *second)
{
    const vfloat one = vsplat(1), root_half = vsplat(DSTC_ROOT_HALF), zero = {0};
    if (plan->alphabet == DSTC_ALPHABET_BINARY) {
        *second = vcopy_sign(one, -centre);
        return -*second;
    }
    if (plan->alphabet == DSTC_ALPHABET_PAM) {
        const vfloat best = centre * ((const vfloat *)factors->stretch)[k];
        const vfloat x = vslice(best, plan->largest), step = vcopy_sign(vsplat(2), best - x);
        *second = vselect(vabs(x + step) > plan->largest, x - step, x + step);
        return x;
    }
    const vfloat size = vabs(k % 2 ? centre : partner);
    if (k % 2 == 0) {
        const vfloat x = vselect(size > 0.9F, zero, vselect(size > 0.5F, root_half, one));
        *second = vcopy_sign(vselect(size > 0.9F, vsplat(1e15F), x), -centre);
        return vcopy_sign(x, centre);
    }
    const vint inner = size <= 0.35355339F, outer = size > 0.85355339F;
    *second =
        vcopy_sign(vselect(inner | outer, root_half, vselect(size > 0.5F, one, zero)), centre);
    return vcopy_sign(vselect(inner, zero, vselect(outer, one, root_half)), centre);
}

/* Any other codeword leaves the Babai point on some level, and costs at least as much as the second
 * value of that level. */
static unsigned take_babai_point(const dstc_plan *plan, const dstc_factors *factors, float margin,
                                 const dstc_lane_work *work)
{
    vfloat *centres = (vfloat *)work->scratch, *x = (vfloat *)work->x;
    vfloat *seconds = (vfloat *)work->second;
    vfloat cost = {0}, rival = vsplat(INFINITY), value = {0};
    const vfloat *from = (const vfloat *)work->centres;
    for (unsigned k = plan->levels; k--; from = centres) {
        const vfloat centre = from[k], *row = (const vfloat *)factors->lower + dstc_triangle(k);
        vfloat second;
        x[k] = value = two_cheapest(plan, factors, k, centre, value, &second);
        seconds[k] = cost + price(plan, factors, k, centre, second);
        rival = vmin(seconds[k], rival);
        cost += price(plan, factors, k, centre, value);
        for (unsigned j = k; j--;)
            centres[j] = from[j] - value * row[j];
    }
    seconds[plan->levels] = cost;
    /* NaN needs no search for a codeword, but must not pass for a sure one. */
    return vmask_bits(margin > 0 ? ~(rival >= cost + margin) | ~(cost < INFINITY) : rival < cost);
}

static void take_mmse_point(const dstc_plan *plan, const dstc_factors *factors,
                            const dstc_lane_work *work)
{
    vfloat *x = (vfloat *)work->x;
    memcpy(x, work->centres, plan->levels * sizeof *x);
    for (unsigned k = plan->levels; k--;) {
        const vfloat *row = (const vfloat *)factors->lower + dstc_triangle(k);
        for (unsigned j = 0; j < k; j++)
            x[j] -= x[k] * row[j];
        x[k] *= ((const vfloat *)factors->unbias)[k];
    }
}

static unsigned guess(const dstc_plan *plan, const dstc_factors *factors, float *received,
                      float margin, const dstc_lane_work *work)
{
    whiten(factors, (vfloat *)received, 2 * (size_t)plan->shape.samples);
    find_centres(plan, factors, (const vcomplex *)received, (vfloat *)work->scratch,
                 (vfloat *)work->centres);
    if (!plan->mmse || margin > 0)
        return take_babai_point(plan, factors, margin, work);
    take_mmse_point(plan, factors, work);
    return 0;
}

static inline vint gray_level(vfloat x, float largest)
{
    const vint index = vto_int(vslice(x, largest) + largest) >> 1;
    return index ^ index >> 1;
}

/* Each bit of the Gray code of an 8-PSK point tells the side of one line, or two. */
static inline vint gray_phase(vcomplex x)
{
    const vcomplex turned = vmultiply(x, vconstant(0.92387953F, 0.38268343F));
    return ((turned.im < 0) & 4) | ((turned.re < 0) & 2) |
           ((vabs(turned.im) > vabs(turned.re)) & 1);
}

static void label(const dstc_plan *plan, const dstc_factors *factors, const dstc_lane_work *work,
                  int32_t *labels)
{
    const dstc_linear *linear = plan->shape.code->linear;
    vfloat *x = (vfloat *)work->x;
    vint *out = (vint *)labels;
    for (unsigned k = plan->levels; k--;)
        swap_with_pivot(plan, factors, k, x);
    for (unsigned s = 0; s < linear->symbols; s++)
        if (plan->levels == linear->symbols)
            out[s] = gray_level(x[s], 1);
        else if (plan->alphabet == DSTC_ALPHABET_8PSK)
            out[s] = gray_phase((vcomplex){x[2 * s], x[2 * s + 1]});
        else
            out[s] = gray_level(x[2 * s], plan->largest) << linear->constellation.bits / 2 |
                     gray_level(x[2 * s + 1], plan->largest);
}

static void plant(const dstc_factors *factors, const dstc_lane_work *work, unsigned lane,
                  dstc_tree *tree)
{
    const unsigned levels = tree->levels, stride = tree->stride;
    const float *restrict row = factors->lower + lane;
    for (unsigned k = 0; k < levels; row += ++k * LANES) {
        float *restrict pull = tree->pull + k * stride;
#pragma GCC unroll 4
        for (unsigned j = 0; j < k; j++)
            pull[j] = row[j * LANES];
        tree->centres[levels * stride + k] = work->centres[k * LANES + lane];
        tree->weight[k] = factors->weight[k * LANES + lane];
        tree->penalty[k] = factors->penalty[k * LANES + lane];
        tree->stretch[k] = factors->stretch[k * LANES + lane];
    }
}

/* Chooses x on a level, and returns the centre of the level below. */
DSTC_INLINE float choose(const dstc_tree *tree, unsigned level, float x)
{
    float *after = tree->centres + level * tree->stride;
    const float *before = after + tree->stride, *pull = tree->pull + level * tree->stride;
    const float centre = before[level - 1] - x * pull[level - 1];
    for (unsigned j = 0; j < level; j += LANES)
        *(vfloat *)(after + j) = *(const vfloat *)(before + j) - x * *(const vfloat *)(pull + j);
    return centre;
}

/* Schnorr-Euchner, depth first. A level waits on a stack while its next value is within the radius,
 * so backing up takes one step. `best` has a stride of LANES. */
DSTC_INLINE bool search_tree(const dstc_tree *tree, dstc_alphabet alphabet, float radius,
                             float *best)
{
    dstc_siblings siblings[DSTC_MAX_LEVELS];
    float x[DSTC_MAX_LEVELS];
    unsigned waiting[DSTC_MAX_LEVELS + 1], depth = 0, level = tree->levels - 1;
    dstc_siblings s;
    dstc_siblings_first(tree, alphabet, level, tree->centres[tree->levels * tree->stride + level],
                        0, 0, &s);
    for (uint64_t nodes = 0; nodes < tree->budget; nodes++) {
        while (!(s.cost < radius)) {
            if (depth == 0)
                return true;
            level = waiting[--depth];
            s = siblings[level];
        }
        const float cost = s.cost, value = x[level] = s.next;
        if (level == 0) {
            radius = cost;
            for (unsigned k = 0; k < tree->levels; k++)
                best[k * LANES] = x[k];
            continue;
        }
        const float centre = choose(tree, level, value);
        dstc_siblings_advance(tree, alphabet, level, &s);
        siblings[level] = s;
        waiting[depth] = level;
        depth += s.cost < radius;
        dstc_siblings_first(tree, alphabet, --level, centre, cost, value, &s);
    }
    return false;
}

static unsigned search(const dstc_factors *factors, const dstc_lane_work *work, unsigned lanes,
                       dstc_tree *tree)
{
    unsigned cut_short = 0;
    for (; lanes; lanes &= lanes - 1) {
        const unsigned lane = (unsigned)__builtin_ctz(lanes);
        const float radius = work->second[tree->levels * LANES + lane];
        float *best = work->x + lane;
        plant(factors, work, lane, tree);
        const bool finished = tree->alphabet == DSTC_ALPHABET_BINARY
                                  ? search_tree(tree, DSTC_ALPHABET_BINARY, radius, best)
                              : tree->alphabet == DSTC_ALPHABET_PAM
                                  ? search_tree(tree, DSTC_ALPHABET_PAM, radius, best)
                                  : search_tree(tree, DSTC_ALPHABET_8PSK, radius, best);
        cut_short |= (unsigned)!finished << lane;
    }
    return cut_short;
}

const dstc_sphere_kernel DSTC_THIS_PATH(dstc_sphere_kernels) = {factor, guess, plant, search,
                                                                label};
