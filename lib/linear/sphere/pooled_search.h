/* Part of sphere_kernel.c: the exact search for QPSK and 16-QAM, breadth first (Fincke-Pohst).
 *
 * A few codewords need most of the nodes, so a lane for each would mostly stand idle. Here the
 * nodes of all the codewords share one pool, and a vector takes any of them. A node looks up the
 * factors of its own codeword, which are a lane of the factors' vectors. Each step decides a
 * symbol, whose two levels do not pull on each other. */
#ifndef DSTC_LINEAR_SPHERE_POOLED_SEARCH_H
#define DSTC_LINEAR_SPHERE_POOLED_SEARCH_H

#include "linear/sphere/sphere_babai.h"
#include "simd/lookup.h"

enum { LANE_BITS = 4, PATH_BITS = 26, POOL_NODES = 1024, MOST_VALUES = 4 };
enum { POOL_ROOM = POOL_NODES + MOST_VALUES * MOST_VALUES * LANES };

/* A node's path has its codeword's lane in the low bits. Then, for each symbol from the root down,
 * come the numbers of its real and its imaginary part, which count down from the largest value. */
typedef struct node_pool {
    float costs[POOL_ROOM] __attribute__((aligned(sizeof(vfloat))));
    int32_t paths[POOL_ROOM];
} node_pool;

typedef struct pooled_tree {
    unsigned levels, bits; /* bits: of a level */
    const vfloat *lower, *centres, *weight, *penalty, *stretch;
    vfloat *x;
} pooled_tree;

typedef struct vnodes {
    vfloat cost, radius, weight, penalty;
    vint path;
    vcomplex centre;
} vnodes;

DSTC_INLINE float largest_value(const pooled_tree *tree)
{
    return (float)((1 << tree->bits) - 1);
}

DSTC_INLINE unsigned place_on_path(const pooled_tree *tree, unsigned part)
{
    return LANE_BITS + part * tree->bits;
}

DSTC_INLINE vfloat value_on_path(const pooled_tree *tree, vint path, unsigned part)
{
#define VALUE_OF_LANE(i) largest_value(tree) - (float)(2 * ((i) % (1 << tree->bits)))
    return vlookup_in_four((vfloat){EACH_LANE(VALUE_OF_LANE)}, path >> place_on_path(tree, part));
}

/* Nodes `first` and on of a pool, which are `depth` symbols below the root. */
DSTC_INLINE vnodes take_nodes(const pooled_tree *tree, vfloat radii, unsigned depth,
                              const node_pool *pool, unsigned first, unsigned count)
{
    const unsigned level = tree->levels - 2 - 2 * depth;
    const vint path = *(const vint *)(pool->paths + first);
    vcomplex centre = {vlookup(tree->centres[level], path),
                       vlookup(tree->centres[level + 1], path)};
    vcomplex more = {{0}, {0}}; /* a second chain of sums */
#pragma GCC unroll 16
    for (unsigned above = 0; above < depth; above++) {
        const vfloat *row = tree->lower + dstc_triangle(tree->levels - 1 - 2 * above);
        const vcomplex pull = {vlookup(row[level + 1], path), vlookup(row[level], path)};
        const vcomplex x = {value_on_path(tree, path, 2 * above),
                            value_on_path(tree, path, 2 * above + 1)};
        centre = (vcomplex){centre.re - x.re * pull.re, centre.im + x.re * pull.im};
        more = (vcomplex){more.re - x.im * pull.im, more.im - x.im * pull.re};
    }
    const vint taken = vlane_numbers() < (int)(count - first);
    return (vnodes){*(const vfloat *)(pool->costs + first),
                    (vfloat)((vint)vlookup(radii, path) & taken),
                    vlookup(tree->weight[level], path),
                    vlookup(tree->penalty[level], path),
                    path,
                    {centre.re + more.re, centre.im + more.im}};
}

DSTC_INLINE vfloat price_part(const pooled_tree *tree, const vnodes *parents, vfloat centre,
                              vfloat x)
{
    const vfloat cost = parents->weight * (centre - x) * (centre - x);
    const float largest = largest_value(tree);
    if (tree->bits == 1)
        return cost;
    return cost + parents->penalty * (largest * largest - x * x);
}

DSTC_INLINE unsigned add_nodes(node_pool *pool, unsigned count, vfloat cost, vint path,
                               vfloat radius)
{
    const unsigned within = vmask_bits(cost < radius);
    vstore(pool->costs + count, vpack(cost, within));
    vstore(pool->paths + count, vpack((vfloat)path, within));
    return count + (unsigned)__builtin_popcount(within);
}

DSTC_INLINE unsigned add_children(const pooled_tree *tree, unsigned depth, const vnodes *parents,
                                  node_pool *pool, unsigned count)
{
    const int values = 1 << tree->bits;
    vfloat real[MOST_VALUES], imaginary[MOST_VALUES];
#pragma GCC unroll 4
    for (int number = 0; number < values; number++) {
        const vfloat x = vsplat(largest_value(tree) - 2.0F * (float)number);
        real[number] = parents->cost + price_part(tree, parents, parents->centre.re, x);
        imaginary[number] = price_part(tree, parents, parents->centre.im, x);
    }
#pragma GCC unroll 16
    for (int child = 0; child < values * values; child++)
        count = add_nodes(pool, count, real[child % values] + imaginary[child / values],
                          parents->path | child << place_on_path(tree, 2 * depth), parents->radius);
    return count;
}

/* Of a leaf's siblings only the cheapest matters. */
DSTC_INLINE unsigned add_leaves(const pooled_tree *tree, unsigned depth, const vnodes *parents,
                                node_pool *pool, unsigned count)
{
    const vfloat stretch = vlookup(*tree->stretch, parents->path);
    vfloat cost = parents->cost;
    vint path = parents->path;
#pragma GCC unroll 2
    for (unsigned part = 0; part < 2; part++) {
        const vfloat centre = part ? parents->centre.im : parents->centre.re;
        const vfloat x = tree->bits == 1 ? vcopy_sign(vsplat(1), centre)
                                         : vslice(centre * stretch, largest_value(tree));
        cost += price_part(tree, parents, centre, x);
        path |= vto_int(largest_value(tree) - x) << (place_on_path(tree, 2 * depth + part) - 1);
    }
    return add_nodes(pool, count, cost, path, parents->radius);
}

/* Makes x the cheapest leaf of each lane that has one, and returns those lanes. Of equal costs the
 * lowest path wins, whatever the order in the pool. */
DSTC_INLINE unsigned take_best_leaves(const pooled_tree *tree, const node_pool *leaves,
                                      unsigned count)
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
    for (unsigned k = 0; k < tree->levels; k++)
        tree->x[k] =
            vselect(found, value_on_path(tree, best, (tree->levels - 1 - k) ^ 1), tree->x[k]);
    return vmask_bits(found);
}

/* Finds the best leaf within each lane's radius, and adds the lanes that have one to `found`. False
 * if the pool is too small for that. */
DSTC_INLINE bool sweep_sized(pooled_tree tree, unsigned levels, unsigned bits, unsigned lanes,
                             vfloat radii, node_pool pools[2], unsigned *found)
{
    tree.levels = levels, tree.bits = bits;
    unsigned count = (unsigned)__builtin_popcount(lanes);
    vstore(pools[0].costs, vsplat(0));
    vstore(pools[0].paths, vpack((vfloat)vlane_numbers(), lanes));
#pragma GCC unroll 16
    for (unsigned depth = 0; depth < levels / 2; depth++) {
        node_pool *restrict pool = &pools[depth % 2], *restrict next = &pools[!(depth % 2)];
        unsigned born = 0;
        for (unsigned first = 0; first < count; first += LANES) {
            const vnodes parents = take_nodes(&tree, radii, depth, pool, first, count);
            born = depth + 1 < levels / 2 ? add_children(&tree, depth, &parents, next, born)
                                          : add_leaves(&tree, depth, &parents, next, born);
            if (born > POOL_NODES)
                return false;
        }
        count = born;
        vstore(next->costs + count,
               vsplat(0)); /* stale memory could hold slow, subnormal numbers */
    }
    *found |= take_best_leaves(&tree, &pools[levels / 2 % 2], count);
    return true;
}

static bool sweep(const pooled_tree *tree, unsigned lanes, vfloat radii, unsigned *found)
{
    node_pool pools[2];
    const unsigned levels = tree->levels;
    if (tree->bits == 2)
        return levels == 8 ? sweep_sized(*tree, 8, 2, lanes, radii, pools, found)
                           : sweep_sized(*tree, levels, 2, lanes, radii, pools, found);
    return levels == 8    ? sweep_sized(*tree, 8, 1, lanes, radii, pools, found)
           : levels == 16 ? sweep_sized(*tree, 16, 1, lanes, radii, pools, found)
                          : sweep_sized(*tree, levels, 1, lanes, radii, pools, found);
}

/* Returns the lanes that overflow the pool even when alone in it, so that no codeword's fate
 * depends on its neighbours. */
static unsigned sweep_lanes(const pooled_tree *tree, unsigned lanes, vfloat radii, unsigned *found)
{
    if (sweep(tree, lanes, radii, found))
        return 0;
    unsigned open = lanes;
    for (unsigned left = lanes & (lanes - 1) ? lanes : 0; left; left &= left - 1)
        if (sweep(tree, left & -left, radii, found))
            open ^= left & -left;
    return open;
}

static inline bool fits_pool(const dstc_plan *plan)
{
    return plan->paired && plan->alphabet != DSTC_ALPHABET_8PSK && plan->largest < MOST_VALUES &&
           plan->shape.code->block_bits <= PATH_BITS;
}

/* A wrong Babai point gives a wide radius. So the first try keeps to the costs that noise is likely
 * to cause, whose mean is 1 a level, and whose variance is 2. */
static unsigned search_pooled(const dstc_plan *plan, const dstc_factors *factors,
                              const dstc_lane_work *work, unsigned lanes)
{
    const unsigned levels = plan->levels;
    const pooled_tree tree = {levels,
                              plan->alphabet == DSTC_ALPHABET_BINARY ? 1 : 2,
                              (const vfloat *)factors->lower,
                              (const vfloat *)work->centres,
                              (const vfloat *)factors->weight,
                              (const vfloat *)factors->penalty,
                              (const vfloat *)factors->stretch,
                              (vfloat *)work->x};
    const vfloat babai = ((const vfloat *)work->second)[levels];
    const vfloat likely = vsplat((float)levels + 3 * sqrtf(2.0F * (float)levels));
    unsigned found = 0;
    const unsigned open = sweep_lanes(&tree, lanes, vmin(babai, likely), &found);
    lanes &= ~(found | open) & vmask_bits(babai > likely);
    return open | (lanes ? sweep_lanes(&tree, lanes, babai, &found) : 0);
}

#endif
