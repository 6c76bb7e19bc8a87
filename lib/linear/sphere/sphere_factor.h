/* Part of the sphere kernels: whitening a channel, and its sorted L D L' factors. */
#ifndef DSTC_LINEAR_SPHERE_SPHERE_FACTOR_H
#define DSTC_LINEAR_SPHERE_SPHERE_FACTOR_H

#include "linear/propagation.h"
#include "linear/sphere/sphere_kernel.h"

/* Floors, as shares of the largest entry, that keep floats from losing a positive pivot. */
static const float LEAST_PIVOT = 4e-6F, LEAST_NOISE = 1e-12F, TINY = 1e-30F;

/* A row of the noise's triangle from here on takes long enough to ask about an interrupt. */
enum { LONG_ROW = 128 };

static inline void vswap(vint mask, vfloat *a, vfloat *b)
{
    const vfloat first = *a, second = *b;
    *a = vselect(mask, second, first);
    *b = vselect(mask, first, second);
}

static unsigned factor_noise(const dstc_plan *plan, dstc_channel_lanes channel, unsigned block,
                             vfloat *whitener)
{
    const vfloat *covariance = (const vfloat *)channel.covariance;
    vfloat signal = {0}, mean = {0};
    for (unsigned i = 0; i < plan->shape.gains; i++)
        signal += vnorm(((const vcomplex *)channel.gains)[i]);
    for (unsigned row = 0; row < block; row++)
        mean += covariance[dstc_triangle(row) + row] * (1 / (float)block);
    const vfloat floor = signal * LEAST_NOISE + TINY;
    if (block == 1 || !plan->whiten) {
        *whitener = 1.0F / vsqrt(vmax(mean, floor));
        return 1;
    }
    for (unsigned row = 0; row < block; row++) {
        if (row >= LONG_ROW && dstc_interrupted(plan->shape.code))
            return 1;
        vfloat *line = whitener + dstc_triangle(row);
        const vfloat *given = covariance + dstc_triangle(row);
        vfloat diagonal = given[row];
        for (unsigned k = 0; k < row; k++) {
            const vfloat *earlier = whitener + dstc_triangle(k);
            vfloat sum = given[k];
            for (unsigned j = 0; j < k; j++)
                sum -= line[j] * earlier[j];
            line[k] = sum * earlier[k];
            diagonal -= line[k] * line[k];
        }
        line[row] = 1.0F / vsqrt(vmax(diagonal, given[row] * LEAST_PIVOT + floor));
    }
    return block;
}

static inline void whiten(const dstc_plan *plan, const dstc_factors *factors, vfloat *values,
                          size_t count)
{
    const vfloat *whitener = (const vfloat *)factors->whitener;
    const unsigned block = factors->noise_block;
    if (block == 1) {
        for (size_t i = 0; i < count; i++)
            values[i] *= *whitener;
        return;
    }
    for (unsigned row = 0; row < block; whitener += ++row) {
        if (row >= LONG_ROW && dstc_interrupted(plan->shape.code))
            return;
        for (vfloat *x = values; x < values + count; x += block) {
            vfloat sum = x[row];
            for (unsigned j = 0; j < row; j++)
                sum -= whitener[j] * x[j];
            x[row] = sum * whitener[row];
        }
    }
}

/* Adds a path to the columns. `gains` is [tap][rx], and the path's row 0 is `first_row`. */
static inline void add_path(const dstc_plan *plan, const dstc_term *term, const dstc_term *end,
                            const vcomplex *gains, unsigned count, long first_row,
                            vcomplex *columns)
{
    const size_t samples = plan->shape.samples, rx = plan->shape.code->rx;
    const size_t parts = plan->columns / plan->shape.code->linear->symbols;
    for (; term < end; term++) {
        vcomplex *to = columns + term->column * parts * samples + (first_row + term->row) * rx;
        const vcomplex value = vconstant(term->re, term->im);
        for (unsigned i = 0; i < count; i++)
            to[i] = vmultiply_add(to[i], gains[i], value);
        const float turn = term->conjugate ? -1 : 1;
        for (unsigned i = 0; parts == 2 && i < count; i++)
            to[samples + i] = vmultiply_add(to[samples + i], gains[i],
                                            vconstant(-turn * term->im, turn * term->re));
    }
}

/* Each column from `period` on is an earlier one, a channel use later. */
DSTC_INLINE void build_shifted_columns(const dstc_plan *plan, size_t period, size_t count,
                                       size_t samples, size_t rx, const vcomplex *restrict gains,
                                       vcomplex *restrict columns)
{
    const dstc_linear *linear = plan->shape.code->linear;
    vclear(columns, period * samples);
    for (const dstc_term *term = plan->first_terms; term < plan->first_end; term++) {
        const vcomplex value = vconstant(term->re, term->im);
        for (size_t n = 0; n < rx; n++)
            columns[term->row + n] =
                vmultiply_add(columns[term->row + n], gains[term->column + n], value);
    }
    const vcomplex twist = vconstant((float)creal(linear->twist), (float)cimag(linear->twist));
    const vcomplex *from = columns;
    UNROLL
    for (size_t column = period; column < count; column++, from += samples) {
        vcomplex *to = columns + column * samples;
        for (size_t n = 0; n < rx; n++)
            to[n] = vmultiply(from[samples - rx + n], twist);
        for (size_t i = rx; i < samples; i++)
            to[i] = (vcomplex){from[i - rx].re, from[i - rx].im};
    }
}

static void build_columns(const dstc_plan *plan, const vcomplex *gains, vcomplex *columns)
{
    const dstc_code *code = plan->shape.code;
    const dstc_linear *linear = code->linear;
    const unsigned per_path = plan->shape.taps * code->rx, length = code->block_length;
    vclear(columns, (size_t)plan->columns * plan->shape.samples);
    for (unsigned path = 0; path < linear->paths; path++, gains += per_path) {
        const dstc_sparse *response = &linear->responses[path];
        add_path(plan, response->terms, response->terms + response->count, gains, per_path, 0,
                 columns);
    }
    for (size_t i = 0; plan->shape.direct && i < linear->source.count; i++) {
        const dstc_term *term = &linear->source.terms[i];
        const long antenna = term->row / length;
        add_path(plan, term, term + 1, gains + antenna * code->rx, code->rx,
                 length + plan->shape.taps - 1 - antenna * length, columns);
    }
}

/* Below, a matrix is a lower triangle whose entries are `parts` vectors each: 2 if it is complex.
 * A complex one takes half the arithmetic and a quarter of the swaps of its real form. */

DSTC_INLINE void build_gram(const dstc_plan *plan, size_t parts, size_t period, size_t samples,
                            const vcomplex *columns, vfloat *gram)
{
    UNROLL
    for (size_t a = 0; a < plan->columns; a++)
        UNROLL
    for (size_t b = 0; b <= a; b++, gram += parts) {
        if (period && b >= period) {
            const size_t back = dstc_triangle(a) - dstc_triangle(a - period) + period;
            for (size_t part = 0; part < parts; part++)
                gram[part] = (gram - parts * back)[part];
            continue;
        }
        const vcomplex x = vinner_product(columns + a * samples, columns + b * samples, samples);
        gram[0] = x.re;
        if (parts == 2)
            gram[1] = x.im;
    }
}

DSTC_INLINE void swap_entries(vint mask, size_t parts, bool conjugate, vfloat *a, vfloat *b)
{
    vswap(mask, a, b);
    if (parts == 2) {
        const vfloat first = a[1], second = b[1];
        a[1] = vselect(mask, conjugate ? -second : second, first);
        b[1] = vselect(mask, conjugate ? -first : first, second);
    }
}

/* Swaps unknowns k and p > k, in the lanes of the mask. */
DSTC_INLINE void swap_unknowns(vint mask, size_t parts, size_t k, size_t p, size_t size,
                               vfloat *matrix)
{
    vfloat *row_k = matrix + parts * dstc_triangle(k), *row_p = matrix + parts * dstc_triangle(p);
    UNROLL
    for (size_t j = 0; j < parts * k; j++)
        vswap(mask, &row_k[j], &row_p[j]);
    vswap(mask, &row_k[parts * k], &row_p[parts * p]);
    if (parts == 2)
        row_p[2 * k + 1] = vselect(mask, -row_p[2 * k + 1], row_p[2 * k + 1]);
    vfloat *row = row_k + parts * (k + 1);
    UNROLL
    for (size_t i = k + 1; i < p; row += parts * ++i)
        swap_entries(mask, parts, true, &row[parts * k], &row_p[parts * i]);
    row = row_p + parts * (p + 1);
    UNROLL
    for (size_t i = p + 1; i < size; row += parts * ++i)
        swap_entries(mask, parts, false, &row[parts * k], &row[parts * p]);
}

/* With a period the unknowns all start about as strong, so the first and dearest swap is left out.
 */
DSTC_INLINE bool is_sorted(const dstc_plan *plan, unsigned step)
{
    return plan->sorted && (step || !plan->period);
}

/* The weakest unknown goes first, to the leaves, which leaves the strongest for the root. */
DSTC_INLINE vint choose_pivot(const dstc_plan *plan, size_t parts, unsigned k, const vfloat *matrix,
                              const vint *pivots)
{
    vint pivot = (int)k + (vint){0};
    if (!is_sorted(plan, k))
        return pivot;
    if (parts == 1 && plan->alphabet == DSTC_ALPHABET_8PSK && k % 2) /* the last one's partner */
        return vselect_int(pivots[k - 1] > (int)k, pivots[k - 1] ^ 1, pivot);
    vfloat least = matrix[parts * (dstc_triangle(k) + k)];
    UNROLL
    for (unsigned p = k + 1; p < plan->columns; p++) {
        /* The factor keeps rounding from ordering equal unknowns. */
        const vfloat diagonal = matrix[parts * (dstc_triangle(p) + p)];
        const vint weaker = diagonal * 1.001F < least;
        pivot = vselect_int(weaker, (int)p + (vint){0}, pivot);
        least = vselect(weaker, diagonal, least);
    }
    return pivot;
}

DSTC_INLINE vfloat choose_lambda(const dstc_plan *plan, size_t parts, const vfloat *matrix)
{
    vfloat largest = {0}, lambda = vsplat(plan->lambda);
    UNROLL
    for (unsigned k = 0; k < plan->columns; k++)
        largest = vmax(matrix[parts * (dstc_triangle(k) + k)], largest);
    /* Below 0 dB a full lambda would swamp the costs, and the search could prune nothing. */
    if (!plan->mmse)
        lambda = vmin(lambda, vsqrt(largest * plan->lambda));
    return vmax(lambda, largest * LEAST_PIVOT + TINY);
}

/* Takes unknown k out of the rows below it, and leaves column k of L in its place. */
DSTC_INLINE void eliminate(size_t parts, size_t k, size_t size, vfloat inverse, vfloat *matrix,
                           vfloat *restrict column)
{
    vfloat *row = matrix + parts * dstc_triangle(k + 1);
    UNROLL
    for (size_t i = k + 1; i < size; row += parts * ++i) {
        for (size_t part = 0; part < parts; part++) {
            column[parts * i + part] = row[parts * k + part];
            row[parts * k + part] *= inverse;
        }
        const vfloat re = row[parts * k], im = row[parts * k + parts - 1];
        UNROLL
        for (size_t j = k + 1; j <= i; j++) {
            if (parts == 1) {
                row[j] -= re * column[j];
                continue;
            }
            row[2 * j] = row[2 * j] - re * column[2 * j] - im * column[2 * j + 1];
            row[2 * j + 1] = row[2 * j + 1] - im * column[2 * j] + re * column[2 * j + 1];
        }
    }
}

/* Lambda is added to each pivot as it is taken, so the diagonal shows an unknown that is not heard
 * at all. Such a level costs nothing, and its values are never told apart. Returns 1 / D. */
DSTC_INLINE vfloat take_pivot(size_t parts, size_t k, vint pivot, vfloat diagonal, vfloat lambda,
                              dstc_factors *out)
{
    const vfloat heard = vmax(diagonal, lambda * 1e-6F), weight = heard + lambda, zero = {0};
    for (size_t level = parts * k; level < parts * (k + 1); level++) {
        ((vint *)out->pivot)[level] = pivot * (int)parts + (int)(level % parts);
        ((vfloat *)out->weight)[level] = vselect(diagonal == 0, zero, weight);
        ((vfloat *)out->penalty)[level] = vselect(diagonal == 0, zero, lambda);
        ((vfloat *)out->stretch)[level] = weight / heard;
    }
    return 1.0F / weight;
}

DSTC_INLINE void factor_gram(const dstc_plan *plan, size_t parts, vfloat *matrix, vfloat *column,
                             dstc_factors *out)
{
    const vfloat lambda = choose_lambda(plan, parts, matrix);
    UNROLL
    for (unsigned k = 0; k < plan->columns; k++) {
        const vint pivot = choose_pivot(plan, parts, k, matrix, (const vint *)out->pivot);
        UNROLL
        for (unsigned p = k + 1; p < plan->columns; p++)
            if (is_sorted(plan, k) && (UNROLLED || vmask_bits(pivot == (int)p)))
                swap_unknowns(pivot == (int)p, parts, k, p, plan->columns, matrix);
        vfloat *diagonal = &matrix[parts * (dstc_triangle(k) + k)];
        *diagonal = take_pivot(parts, k, pivot, *diagonal, lambda, out);
        eliminate(parts, k, plan->columns, *diagonal, matrix, column);
    }
}

/* Entry (a, b) of a complex matrix is two entries in each of two rows of its real form. */
DSTC_INLINE void write_real_entry(size_t a, size_t b, vcomplex x, vfloat *real)
{
    vfloat *upper = real + dstc_triangle(2 * a), *lower = upper + 2 * a + 1;
    upper[2 * b] = lower[2 * b + 1] = x.re;
    lower[2 * b] = b < a ? x.im : (vfloat){0};
    if (b < a)
        upper[2 * b + 1] = -x.im;
}

static void write_real_form(const vcomplex *matrix, size_t size, vfloat *real)
{
    UNROLL
    for (size_t a = 0; a < size; a++)
        UNROLL
    for (size_t b = 0; b <= a; b++)
        write_real_entry(a, b, *matrix++, real);
}

/* With nothing to swap, each entry of L can be summed in registers and written once. The matrix is
 * left as L D. */
DSTC_INLINE void factor_unsorted(const dstc_plan *plan, vcomplex *restrict matrix,
                                 dstc_factors *out)
{
    const vfloat lambda = choose_lambda(plan, 2, (const vfloat *)matrix);
    vfloat *restrict real = (vfloat *)out->lower;
    UNROLL
    for (size_t k = 0; k < plan->columns; k++) {
        const vcomplex *top = matrix + dstc_triangle(k);
        vfloat inverse = {0};
        UNROLL
        for (size_t i = k; i < plan->columns; i++) {
            const vfloat *row = real + dstc_triangle(2 * i + 1);
            vcomplex sum = matrix[dstc_triangle(i) + k];
            UNROLL
            for (size_t j = 0; j < k; j++) {
                const vfloat re = row[2 * j + 1], im = row[2 * j];
                sum = (vcomplex){sum.re - re * top[j].re - im * top[j].im,
                                 sum.im - im * top[j].re + re * top[j].im};
            }
            if (i == k)
                inverse = take_pivot(2, k, (int)k + (vint){0}, sum.re, lambda, out);
            else
                matrix[dstc_triangle(i) + k] = sum;
            write_real_entry(i, k, i == k ? (vcomplex){inverse, {0}} : vscale(sum, inverse), real);
        }
    }
}

/* MMSE shrinks unknown k by 1 - lambda [(G + lambda I)^-1]_kk; `unbias` undoes that. */
static void find_mmse_bias(const dstc_plan *plan, vfloat *column, dstc_factors *out)
{
    const vfloat *matrix = (const vfloat *)out->lower;
    for (unsigned k = 0; k < plan->levels; k++) {
        vfloat variance = {0};
        for (unsigned i = k; i < plan->levels; i++) {
            const vfloat *row = matrix + dstc_triangle(i);
            column[i] = vsplat(i == k ? 1 : 0);
            for (unsigned j = k; j < i; j++)
                column[i] -= row[j] * column[j];
            variance += column[i] * column[i] * row[i];
        }
        const vfloat kept = 1.0F - ((const vfloat *)out->penalty)[k] * variance;
        ((vfloat *)out->unbias)[k] = 1.0F / vmax(kept, vsplat(1e-6F));
    }
}

static inline bool is_white_in_time(const dstc_plan *plan, const dstc_factors *factors)
{
    return factors->noise_block <= 2 * plan->shape.code->rx;
}

static void whiten_columns(const dstc_plan *plan, dstc_channel_lanes channel, unsigned noise_block,
                           vfloat *work, dstc_factors *out)
{
    const dstc_shape *shape = &plan->shape;
    out->noise_block = factor_noise(plan, channel, noise_block, (vfloat *)out->whitener);
    for (unsigned i = 0; i < 2 * shape->gains; i++)
        work[i] = ((const vfloat *)channel.gains)[i] * plan->unit;
    /* Noise that is white in time can be whitened in the gains, which are far fewer. */
    if (is_white_in_time(plan, out))
        whiten(plan, out, work, 2 * (size_t)shape->gains);
    const vcomplex *gains = (const vcomplex *)work;
    vcomplex *columns = (vcomplex *)out->columns;
    const size_t period = plan->period, count = plan->columns, rx = shape->code->rx;
    const bool square = UNROLLED && shape->samples == count && rx == period;
    if (square && period == 1)
        build_shifted_columns(plan, 1, count, count, 1, gains, columns);
    else if (square && period == 2)
        build_shifted_columns(plan, 2, count, count, 2, gains, columns);
    else if (period)
        build_shifted_columns(plan, period, count, shape->samples, rx, gains, columns);
    else
        build_columns(plan, gains, columns);
    if (!is_white_in_time(plan, out))
        whiten(plan, out, (vfloat *)out->columns, 2 * (size_t)plan->columns * shape->samples);
}

DSTC_INLINE void factor(const dstc_plan *plan, vfloat *work, dstc_factors *out)
{
    const size_t period = is_white_in_time(plan, out) ? plan->period : 0,
                 samples = plan->shape.samples;
    if (plan->paired) {
        vfloat *matrix = work + plan->levels;
        const vcomplex *columns = (const vcomplex *)out->columns;
        if (UNROLLED && samples == plan->columns && period == 0)
            build_gram(plan, 2, 0, plan->columns, columns, matrix);
        else if (UNROLLED && samples == plan->columns && period == 1)
            build_gram(plan, 2, 1, plan->columns, columns, matrix);
        else if (UNROLLED && samples == plan->columns && period == 2)
            build_gram(plan, 2, 2, plan->columns, columns, matrix);
        else
            build_gram(plan, 2, period, samples, columns, matrix);
        if (plan->sorted) {
            factor_gram(plan, 2, matrix, work, out);
            write_real_form((const vcomplex *)matrix, plan->columns, (vfloat *)out->lower);
        } else {
            factor_unsorted(plan, (vcomplex *)matrix, out);
        }
    } else {
        build_gram(plan, 1, period, samples, (const vcomplex *)out->columns, (vfloat *)out->lower);
        factor_gram(plan, 1, (vfloat *)out->lower, work, out);
    }
    if (plan->mmse)
        find_mmse_bias(plan, work, out);
}

#endif
