/* Part of sphere_kernel.c: whitening a channel, and its sorted L D L' factors. */
#ifndef DSTC_KERNELS_SPHERE_FACTOR_H
#define DSTC_KERNELS_SPHERE_FACTOR_H

#include "kernels/network.h"
#include "kernels/sphere.h"

/* Floors, as shares of the largest entry, that keep floats from losing a positive pivot. */
static const float LEAST_PIVOT = 4e-6F, LEAST_NOISE = 1e-12F, TINY = 1e-30F;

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

static inline void whiten(const dstc_factors *factors, vfloat *values, size_t count)
{
    const vfloat *whitener = (const vfloat *)factors->whitener;
    const unsigned block = factors->noise_block;
    if (block == 1) {
        for (size_t i = 0; i < count; i++)
            values[i] *= *whitener;
        return;
    }
    for (unsigned row = 0; row < block; whitener += ++row)
        for (vfloat *x = values; x < values + count; x += block) {
            vfloat sum = x[row];
            for (unsigned j = 0; j < row; j++)
                sum -= whitener[j] * x[j];
            x[row] = sum * whitener[row];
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

/* The sum of conj(a) b, in four chains so that each need not wait for the last. */
static inline vcomplex correlate(const vcomplex *a, const vcomplex *b, size_t count)
{
    vfloat re_re = {0}, im_im = {0}, re_im = {0}, im_re = {0};
    for (size_t i = 0; i < count; i++) {
        re_re += a[i].re * b[i].re;
        im_im += a[i].im * b[i].im;
        re_im += a[i].re * b[i].im;
        im_re += a[i].im * b[i].re;
    }
    return (vcomplex){re_re + im_im, re_im - im_re};
}

static void build_gram(const dstc_plan *plan, const vcomplex *columns, vfloat *gram)
{
    const size_t samples = plan->shape.samples;
    for (size_t a = 0; a < plan->columns; a++)
        for (size_t b = 0; b <= a; b++) {
            const vcomplex x = correlate(columns + a * samples, columns + b * samples, samples);
            if (!plan->paired) {
                gram[dstc_triangle(a) + b] = x.re;
                continue;
            }
            vfloat *upper = gram + dstc_triangle(2 * a) + 2 * b, *lower = upper + 2 * a + 1;
            upper[0] = lower[1] = x.re;
            if (b < a)
                upper[1] = -x.im;
            lower[0] = x.im;
        }
}

/* Swaps unknowns k and p > k, in the lanes of the mask. */
static inline void swap_unknowns(vint mask, unsigned k, unsigned p, unsigned levels, vfloat *matrix)
{
    vfloat *row_k = matrix + dstc_triangle(k), *row_p = matrix + dstc_triangle(p);
    for (unsigned j = 0; j < k; j++)
        vswap(mask, &row_k[j], &row_p[j]);
    vswap(mask, &row_k[k], &row_p[p]);
    vfloat *row = row_k + k + 1;
    for (unsigned i = k + 1; i < p; row += ++i)
        vswap(mask, &row[k], &row_p[i]);
    row = row_p + p + 1;
    for (unsigned i = p + 1; i < levels; row += ++i)
        vswap(mask, &row[k], &row[p]);
}

/* The weakest unknown goes first, to the leaves, which leaves the strongest for the root. */
static vint choose_pivot(const dstc_plan *plan, unsigned k, const vfloat *matrix,
                         const vint *pivots)
{
    if (plan->alphabet == DSTC_ALPHABET_8PSK && k % 2) /* the partner of the last one */
        return vselect_int(pivots[k - 1] > (int)k, pivots[k - 1] ^ 1, (int)k + (vint){0});
    vint pivot = (int)k + (vint){0};
    vfloat least = matrix[dstc_triangle(k) + k];
    for (unsigned p = k + 1; p < plan->levels; p++) {
        /* The factor keeps rounding from ordering equal unknowns. */
        const vfloat diagonal = matrix[dstc_triangle(p) + p];
        const vint weaker = diagonal * 1.001F < least;
        pivot = vselect_int(weaker, (int)p + (vint){0}, pivot);
        least = vselect(weaker, diagonal, least);
    }
    return pivot;
}

static void factor_gram(const dstc_plan *plan, vfloat *column, dstc_factors *out)
{
    const unsigned levels = plan->levels;
    vfloat *matrix = (vfloat *)out->lower;
    vint *pivots = (vint *)out->pivot;
    vfloat largest = {0};
    for (unsigned k = 0; k < levels; k++)
        largest = vmax(matrix[dstc_triangle(k) + k], largest);
    /* Below 0 dB a full lambda would swamp the costs, and the search could prune nothing. */
    vfloat lambda = vsplat(plan->lambda);
    if (!plan->mmse)
        lambda = vmin(lambda, vsqrt(largest * plan->lambda));
    lambda = vmax(lambda, largest * LEAST_PIVOT + TINY);

    /* Lambda is added to each pivot as it is taken, so the diagonal shows an unknown that is not
     * heard at all. Such a level costs nothing, and its values are never told apart. */
    for (unsigned k = 0; k < levels; k++) {
        pivots[k] = choose_pivot(plan, k, matrix, pivots);
        for (unsigned p = k + 1; p < levels; p++)
            if (vmask_bits(pivots[k] == (int)p))
                swap_unknowns(pivots[k] == (int)p, k, p, levels, matrix);
        vfloat *diagonal = &matrix[dstc_triangle(k) + k];
        const vfloat heard = vmax(*diagonal, lambda * 1e-6F), inverse = 1.0F / (heard + lambda);
        const vint silent = *diagonal == 0;
        ((vfloat *)out->weight)[k] = vselect(silent, (vfloat){0}, heard + lambda);
        ((vfloat *)out->penalty)[k] = vselect(silent, (vfloat){0}, lambda);
        if (plan->alphabet == DSTC_ALPHABET_PAM)
            ((vfloat *)out->stretch)[k] = (heard + lambda) / heard;
        *diagonal = inverse;
        vfloat *row = diagonal + 1;
        for (unsigned i = k + 1; i < levels; row += ++i) {
            column[i] = row[k];
            const vfloat share = row[k] *= inverse;
            for (unsigned j = k + 1; j <= i; j++)
                row[j] -= share * column[j];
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

static void factor(const dstc_plan *plan, dstc_channel_lanes channel, unsigned noise_block,
                   float *scratch, dstc_factors *out)
{
    const dstc_shape *shape = &plan->shape;
    vfloat *work = (vfloat *)scratch;
    out->noise_block = factor_noise(plan, channel, noise_block, (vfloat *)out->whitener);
    for (unsigned i = 0; i < 2 * shape->gains; i++)
        work[i] = ((const vfloat *)channel.gains)[i] * plan->unit;
    /* Noise that is white in time can be whitened in the gains, which are far fewer. */
    const bool white_in_time = out->noise_block <= 2 * shape->code->rx;
    if (white_in_time)
        whiten(out, work, 2 * (size_t)shape->gains);
    build_columns(plan, (const vcomplex *)work, (vcomplex *)out->columns);
    if (!white_in_time)
        whiten(out, (vfloat *)out->columns, 2 * (size_t)plan->columns * shape->samples);
    build_gram(plan, (const vcomplex *)out->columns, (vfloat *)out->lower);
    factor_gram(plan, work, out);
    if (plan->mmse)
        find_mmse_bias(plan, work, out);
}

#endif
