/* Part of sphere_kernel.c: the depth-first search of sphere_search.h for QAM, in all lanes at once.
 *
 * The lanes keep to the same level, and each takes its own cheapest value there, then its second,
 * and so on. A branch is followed while any lane is within its radius. In a small tree most
 * searches leave the Babai path in the same few places. */
#ifndef DSTC_LINEAR_SPHERE_LANE_SEARCH_H
#define DSTC_LINEAR_SPHERE_LANE_SEARCH_H

#include "linear/sphere/sphere_babai.h"

/* The most levels that it takes, and the most nodes that it visits. */
enum { STEP_LEVELS = 16, STEP_NODES = 256 };

/* As dstc_siblings. A level's values zigzag about the cheapest, until one side runs out. */
typedef struct vsiblings {
    vfloat centre, above, next, cost, low, high;
} vsiblings;

DSTC_INLINE vsiblings vsiblings_first(const dstc_plan *plan, const dstc_factors *factors,
                                      unsigned level, vfloat centre, vfloat above)
{
    const vfloat x = vslice(centre * ((const vfloat *)factors->stretch)[level], plan->largest);
    return (vsiblings){centre, above, x, above + price(plan, factors, level, centre, x), x, x};
}

DSTC_INLINE void vsiblings_advance(const dstc_plan *plan, const dstc_factors *factors,
                                   unsigned level, vsiblings *s)
{
    const vfloat best = s->centre * ((const vfloat *)factors->stretch)[level];
    const vint lowest = s->low <= -plan->largest, room = s->high < plan->largest;
    const vint rise = lowest | (room & (s->low + s->high < 2 * best));
    s->high = vselect(rise, s->high + 2, s->high);
    s->low = vselect(rise, s->low, s->low - 2);
    s->next = vselect(rise, s->high, s->low);
    s->cost = vselect(lowest & ~room, vsplat(INFINITY),
                      s->above + price(plan, factors, level, s->centre, s->next));
}

/* A lane that is still open at the end is left as it was, so that its count of nodes never depends
 * on the other lanes. */
DSTC_INLINE unsigned search_lanes(const dstc_plan *given_plan, const dstc_factors *given_factors,
                                  unsigned levels, const dstc_lane_work *work, unsigned lanes)
{
    enum { MOST = STEP_LEVELS };
    /* Copies, which no store can change. */
    const dstc_plan *plan =
        &(dstc_plan){.alphabet = DSTC_ALPHABET_PAM, .largest = given_plan->largest};
    const dstc_factors places = *given_factors, *factors = &places;
    vfloat centres[MOST * MOST], x[MOST], best[MOST], *const out = (vfloat *)work->x;
    vsiblings siblings[MOST];
    unsigned waiting[MOST + 1], depth = 0, level = levels - 1;
    vfloat radius = vselect(((int)lanes >> vlane_numbers() & 1) != 0,
                            ((const vfloat *)work->second)[levels], vsplat(-1));
    for (unsigned k = 0; k < levels; k++) {
        centres[level * levels + k] = ((const vfloat *)work->centres)[k];
        best[k] = x[k] = out[k];
    }
    vsiblings s =
        vsiblings_first(plan, factors, level, ((const vfloat *)work->centres)[level], vsplat(0));
    for (unsigned nodes = 0; nodes < STEP_NODES; nodes++) {
        bool within = vmask_bits(s.cost < radius);
        for (; !within && depth; within = vmask_bits(s.cost < radius))
            s = siblings[level = waiting[--depth]];
        if (!within)
            break;
        const vfloat cost = s.cost, value = x[level] = s.next;
        if (level == 0) {
            for (unsigned k = 0; k < levels; k++)
                best[k] = vselect(cost < radius, x[k], best[k]);
            radius = vmin(cost, radius);
            continue;
        }
        const vfloat *pull = (const vfloat *)factors->lower + dstc_triangle(level);
        vfloat *before = centres + level * levels, *after = before - levels;
        const vfloat centre = before[level - 1] - value * pull[level - 1];
        /* A loop of a fixed length does idle work, but its end is never mispredicted. */
        for (unsigned j = __builtin_constant_p(levels) ? levels - 2 : level - 1; j--;)
            after[j] = before[j] - value * pull[j];
        vsiblings_advance(plan, factors, level, &s);
        siblings[level] = s;
        waiting[depth] = level;
        depth += vmask_bits(s.cost < radius) != 0;
        s = vsiblings_first(plan, factors, --level, centre, cost);
    }
    vint open = s.cost < radius;
    while (depth)
        open |= siblings[waiting[--depth]].cost < radius;
    for (unsigned k = 0; k < levels; k++)
        out[k] = vselect(open, out[k], best[k]);
    return vmask_bits(open);
}

static unsigned search_in_step(const dstc_plan *plan, const dstc_factors *factors,
                               const dstc_lane_work *work, unsigned lanes)
{
    return plan->levels == 8 ? search_lanes(plan, factors, 8, work, lanes)
                             : search_lanes(plan, factors, plan->levels, work, lanes);
}

#endif
