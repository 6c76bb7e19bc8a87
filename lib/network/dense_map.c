#include "network/dense_map.h"

#include <string.h>

dstc_dense dstc_dense_take(dstc_arena *arena, unsigned rows, unsigned columns, size_t lanes)
{
    const size_t inputs = 2 * (size_t)columns, outputs = 2 * (size_t)rows;
    const size_t stride = (outputs + lanes - 1) / lanes * lanes;
    return (dstc_dense){inputs, outputs, stride, DSTC_TAKE(arena, float, inputs *stride)};
}

void dstc_dense_fill(dstc_dense *dense, const dstc_sparse *map, unsigned first_row, float gain)
{
    memset(dense->entries, 0, dense->inputs * dense->stride * sizeof *dense->entries);
    for (const dstc_term *term = map->terms; term < map->terms + map->count; term++) {
        if (term->row < first_row || term->row >= first_row + dense->outputs / 2)
            continue;
        float *of_real =
            dense->entries + 2 * (term->column * dense->stride + term->row - first_row);
        float *of_imaginary = of_real + dense->stride;
        const float turned = term->conjugate ? -gain : gain;
        of_real[0] += gain * term->re;
        of_real[1] += gain * term->im;
        of_imaginary[0] -= turned * term->im;
        of_imaginary[1] += turned * term->re;
    }
}
