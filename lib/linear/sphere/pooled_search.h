/* Part of sphere_kernel.c: the exact search for QPSK, breadth first (Fincke-Pohst).
 *
 * A few codewords need most of the nodes, so a lane for each would mostly stand idle. Here the nodes
 * of all the codewords share one pool, and a vector takes any of them. A node looks up the factors
 * of its own codeword, which are a lane of the factors' vectors. Each step decides a symbol, whose
 * two levels do not pull on each other. */
#ifndef DSTC_LINEAR_SPHERE_POOLED_SEARCH_H
#define DSTC_LINEAR_SPHERE_POOLED_SEARCH_H

#include "linear/sphere/sphere_babai.h"
#include "simd/lookup.h"

/* A node's path has its codeword's lane in the low bits, and then two bits for each symbol from the
 * root down: set if the real, and the imaginary, part is -1. */
enum { LANE_BITS = 4, POOL_LEVELS = 26, POOL_NODES = 1024, POOL_ROOM = POOL_NODES + 4 * LANES };

typedef struct node_pool {
    float costs[POOL_ROOM] __attribute__((aligned(sizeof(vfloat))));
    int32_t paths[POOL_ROOM];
} node_pool;

typedef struct vnodes {
    vfloat cost, radius, weight;
    vint path;
    vcomplex centre;
} vnodes;

DSTC_INLINE vfloat value_on_path(vint path, unsigned bit)
{
    return vcopy_sign(vsplat(1), (vfloat)((vuint)path << (31 - LANE_BITS - bit)));
}

/* Nodes `first` and on of a pool, which are `depth` symbols below the root. */
DSTC_INLINE vnodes take_nodes(const dstc_factors *factors, const vfloat *centres, vfloat radii,
                              unsigned levels, unsigned depth, const node_pool *pool,
                              unsigned first, unsigned count)
{
    const unsigned level = levels - 2 - 2 * depth;
    const vint path = *(const vint *)(pool->paths + first);
    vcomplex by_real = {vlookup(centres[level], path), vlookup(centres[level + 1], path)};
    vcomplex by_imaginary = {{0}, {0}};
#pragma GCC unroll 16
    for (unsigned above = 0; above < depth; above++) {
        const vfloat *row = (const vfloat *)factors->lower + dstc_triangle(levels - 1 - 2 * above);
        const vcomplex pull = {vlookup(row[level + 1], path), vlookup(row[level], path)};
        const vcomplex x = {value_on_path(path, 2 * above), value_on_path(path, 2 * above + 1)};
        by_real = (vcomplex){by_real.re - x.re * pull.re, by_real.im + x.re * pull.im};
        by_imaginary = (vcomplex){by_imaginary.re + x.im * pull.im, by_imaginary.im + x.im * pull.re};
    }
    const vint taken = vlane_numbers() < (int)(count - first);
    return (vnodes){*(const vfloat *)(pool->costs + first),
                    (vfloat)((vint)vlookup(radii, path) & taken),
                    vlookup(((const vfloat *)factors->weight)[level], path),
                    path,
                    {by_real.re - by_imaginary.re, by_real.im - by_imaginary.im}};
}

DSTC_INLINE unsigned add_nodes(node_pool *pool, unsigned count, vfloat cost, vint path, vfloat radius)
{
    const unsigned within = vmask_bits(cost < radius);
    vstore(pool->costs + count, vpack(cost, within));
    vstore(pool->paths + count, vpack((vfloat)path, within));
    return count + (unsigned)__builtin_popcount(within);
}

DSTC_INLINE unsigned add_children(node_pool *pool, unsigned count, unsigned depth, vnodes parents)
{
    vfloat real[2], imaginary[2];
    for (int negative = 0; negative < 2; negative++) {
        const float x = negative ? -1 : 1;
        const vcomplex miss = {parents.centre.re - x, parents.centre.im - x};
        real[negative] = parents.cost + parents.weight * miss.re * miss.re;
        imaginary[negative] = parents.weight * miss.im * miss.im;
    }
#pragma GCC unroll 4
    for (int child = 0; child < 4; child++)
        count = add_nodes(pool, count, real[child % 2] + imaginary[child / 2],
                          parents.path | child << (LANE_BITS + 2 * depth), parents.radius);
    return count;
}

DSTC_INLINE unsigned add_best_children(node_pool *pool, unsigned count, unsigned depth, vnodes parents)
{
    const vcomplex miss = {vabs(parents.centre.re) - 1, vabs(parents.centre.im) - 1};
    const vint child = ((parents.centre.re < 0) & 1) | ((parents.centre.im < 0) & 2);
    return add_nodes(pool, count, parents.cost + parents.weight * vnorm(miss),
                     parents.path | child << (LANE_BITS + 2 * depth), parents.radius);
}

/* Makes x the cheapest leaf of each lane that has one, and returns those lanes. Of equal costs the
 * lowest path wins, whatever the order in the pool. */
DSTC_INLINE unsigned take_best_leaves(const node_pool *leaves, unsigned count, unsigned levels,
                                      vfloat *x)
{
    vfloat least = vsplat(INFINITY);
    vint best = {0};
    for (unsigned i = 0; i < count; i++) {
        const vfloat cost = vsplat(leaves->costs[i]);
        const vint path = leaves->paths[i] + (vint){0};
        const vint better = ((path & (LANES - 1)) == vlane_numbers()) &
                            ((cost < least) | ((cost == least) & (path < best)));
        least = vselect(better, cost, least);
        best = vselect_int(better, path, best);
    }
    const vint found = least < INFINITY;
#pragma GCC unroll 16
    for (unsigned k = 0; k < levels; k++)
        x[k] = vselect(found, value_on_path(best, (levels - 1 - k) ^ 1), x[k]);
    return vmask_bits(found);
}

/* Finds all the leaves within each lane's radius. False if the pool is too small for that. */
DSTC_INLINE bool sweep(const dstc_factors *factors, const dstc_lane_work *work, unsigned levels,
                       unsigned lanes, vfloat radii, unsigned *found)
{
    node_pool pools[2];
    unsigned count = (unsigned)__builtin_popcount(lanes);
    vstore(pools[0].costs, vsplat(0));
    vstore(pools[0].paths, vpack((vfloat)vlane_numbers(), lanes));
#pragma GCC unroll 16
    for (unsigned depth = 0; depth < levels / 2; depth++) {
        node_pool *parents = &pools[depth % 2], *children = &pools[!(depth % 2)];
        unsigned born = 0;
        for (unsigned first = 0; first < count; first += LANES) {
            const vnodes nodes = take_nodes(factors, (const vfloat *)work->centres, radii, levels,
                                            depth, parents, first, count);
            born = depth + 1 < levels / 2 ? add_children(children, born, depth, nodes)
                                          : add_best_children(children, born, depth, nodes);
            if (born > POOL_NODES)
                return false;
        }
        count = born;
        vstore(children->costs + count, vsplat(0));
    }
    *found |= take_best_leaves(&pools[levels / 2 % 2], count, levels, (vfloat *)work->x);
    return true;
}

static bool sweep_any(const dstc_factors *given, const dstc_lane_work *work, unsigned levels,
                      unsigned lanes, vfloat radii, unsigned *found)
{
    const dstc_factors factors = *given;
    const dstc_lane_work arrays = *work;
    return levels == 8    ? sweep(&factors, &arrays, 8, lanes, radii, found)
           : levels == 16 ? sweep(&factors, &arrays, 16, lanes, radii, found)
                          : sweep(&factors, &arrays, levels, lanes, radii, found);
}

/* Returns the lanes that overflow the pool even when alone in it, so that no codeword's fate
 * depends on its neighbours. */
static unsigned sweep_lanes(const dstc_factors *factors, const dstc_lane_work *work, unsigned levels,
                            unsigned lanes, vfloat radii, unsigned *found)
{
    if (sweep_any(factors, work, levels, lanes, radii, found))
        return 0;
    unsigned open = lanes;
    for (unsigned left = lanes & (lanes - 1) ? lanes : 0; left; left &= left - 1)
        if (sweep_any(factors, work, levels, left & -left, radii, found))
            open ^= left & -left;
    return open;
}

/* A wrong Babai point gives a wide radius. So the first try keeps to the costs that noise is likely
 * to cause, whose mean is 1 a level, and whose variance is 2. */
static unsigned search_pooled(const dstc_plan *plan, const dstc_factors *factors,
                              const dstc_lane_work *work, unsigned lanes)
{
    const unsigned levels = plan->levels;
    const vfloat babai = ((const vfloat *)work->second)[levels];
    const vfloat likely = vsplat((float)levels + 3 * sqrtf(2.0F * (float)levels));
    unsigned found = 0;
    const unsigned open = sweep_lanes(factors, work, levels, lanes, vmin(babai, likely), &found);
    lanes &= ~(found | open) & vmask_bits(babai > likely);
    return open | (lanes ? sweep_lanes(factors, work, levels, lanes, babai, &found) : 0);
}

#endif
