#include "linear/demapper_kernel.h"

#include "simd/vector.h"

#include <math.h>

/* The unknowns fall into an inner group of up to 4 bits, itself in two halves, and an outer one.
 * A table over a group is indexed by its labels, with that of its first unknown lowest. */
enum {
    WIDTH = DSTC_DATA_SUBCARRIERS,
    UNKNOWNS = DSTC_DEMAPPER_MAX_BITS,
    INNER = 16,
    OUTER = 1 << (DSTC_DEMAPPER_MAX_BITS - 4),
};

#define ALWAYS_INLINE static inline __attribute__((always_inline))

typedef struct quadratic {
    vfloat gram[UNKNOWNS][UNKNOWNS]; /* its lower triangle, doubled off the diagonal */
    vfloat slope[UNKNOWNS];          /* -2 H'y */
    vfloat energy;
} quadratic;

/* The level of a Gray label, in half steps. */
ALWAYS_INLINE float level_of(unsigned label, unsigned bits)
{
    label ^= label >> 1;
    label ^= label >> 2;
    return (float)(2 * (int)label + 1 - (1 << bits));
}

/* out[labels] = start + the sum of weights[u] times the level of unknown u. */
ALWAYS_INLINE void tabulate_line(vfloat start, const vfloat *weights, unsigned unknowns,
                                 unsigned bits, vfloat *out)
{
    for (unsigned u = 0; u < unknowns; u++)
        start += level_of(0, bits) * weights[u];
    out[0] = start;
    const unsigned entries = 1U << unknowns * bits;
    /* Each entry is an earlier one, but for its first label that is not 0. */
#pragma GCC unroll 16
    for (unsigned i = 1; i < entries; i++) {
        const unsigned u = (unsigned)__builtin_ctz(i) / bits,
                       label = (i >> u * bits) % (1U << bits);
        out[i] =
            out[i - (label << u * bits)] + (level_of(label, bits) - level_of(0, bits)) * weights[u];
    }
}

/* start + the terms of the cost that hold only these unknowns. */
ALWAYS_INLINE void tabulate_square(const quadratic *cost, vfloat start, unsigned first,
                                   unsigned unknowns, unsigned bits, vfloat *out)
{
    vfloat line[OUTER];
    out[0] = start;
#pragma GCC unroll 4
    for (unsigned u = 0; u < unknowns; u++) {
        const vfloat *row = cost->gram[first + u] + first;
        const unsigned size = 1U << u * bits, grown = size << bits;
        tabulate_line(cost->slope[first + u], row, u, bits, line);
#pragma GCC unroll 16
        for (unsigned done = 1; done <= grown; done++) {
            const unsigned i = grown - done;
            const float level = level_of(i / size, bits);
            out[i] = out[i % size] + level * (line[i % size] + level * row[u]);
        }
    }
}

/* The terms that join these inner unknowns to the outer ones: out[inner labels][outer labels]. */
ALWAYS_INLINE void tabulate_cross(const quadratic *cost, unsigned first, unsigned unknowns,
                                  unsigned inner, unsigned outer, unsigned bits,
                                  vfloat (*out)[OUTER])
{
    vfloat weights[UNKNOWNS][INNER], own[UNKNOWNS];
    for (unsigned u = 0; u < outer; u++)
        tabulate_line(vsplat(0), cost->gram[inner + u] + first, unknowns, bits, weights[u]);
    for (unsigned i = 0; i < 1U << unknowns * bits; i++) {
        for (unsigned u = 0; u < outer; u++)
            own[u] = weights[u][i];
        tabulate_line(vsplat(0), own, outer, bits, out[i]);
    }
}

/* From the least cost of each label, which it spoils, to the LLRs in the order of the codeword's
 * bits. Gives the least of all. */
ALWAYS_INLINE vfloat compare_bits(vfloat *least, unsigned unknowns, unsigned bits, vfloat *llrs)
{
#pragma GCC unroll 4
    for (unsigned done = 1; done <= unknowns * bits; done++) {
        const unsigned bit = unknowns * bits - done, half = 1U << bit;
        vfloat zero = least[0], one = least[half];
#pragma GCC unroll 8
        for (unsigned i = 0; i < half; i++) {
            zero = i ? vmin_positive(least[i], zero) : zero;
            one = i ? vmin_positive(least[i + half], one) : one;
            least[i] = vmin_positive(least[i], least[i + half]);
        }
        llrs[bit / bits * bits + bits - 1 - bit % bits] = zero - one;
    }
    return least[0];
}

ALWAYS_INLINE vfloat search(const quadratic *cost, unsigned low, unsigned high, unsigned outer,
                            unsigned bits, vfloat *llrs)
{
    const unsigned inner = low + high, lows = 1U << low * bits, highs = 1U << high * bits;
    vfloat own_inner[INNER], own_outer[OUTER], least_inner[INNER], least_outer[OUTER];
    vfloat cross_low[INNER][OUTER], cross_high[INNER / 4][OUTER];
    tabulate_square(cost, vsplat(0), 0, inner, bits, own_inner);
    tabulate_square(cost, cost->energy, inner, outer, bits, own_outer);
    tabulate_cross(cost, 0, low, inner, outer, bits, cross_low);
    tabulate_cross(cost, low, high, inner, outer, bits, cross_high);
    /* One high label at a time, so that its least costs stay in registers. */
#pragma GCC unroll 4
    for (unsigned h = 0; h < highs; h++) {
        vfloat least[INNER];
        for (unsigned l = 0; l < lows; l++)
            least[l] = vsplat(INFINITY);
        for (unsigned o = 0; o < 1U << outer * bits; o++) {
            const vfloat base = own_outer[o] + cross_high[h][o];
            vfloat best = vsplat(INFINITY);
#pragma GCC unroll 4
            for (unsigned l = 0; l < lows; l++) {
                const vfloat sum = base + cross_low[l][o] + own_inner[h * lows + l];
                least[l] = vmin_positive(sum, least[l]);
                best = l ? vmin_positive(sum, best) : sum;
            }
            least_outer[o] = h ? vmin_positive(best, least_outer[o]) : best;
        }
        for (unsigned l = 0; l < lows; l++)
            least_inner[h * lows + l] = least[l];
    }
    compare_bits(least_outer, outer, bits, llrs + inner * bits);
    return compare_bits(least_inner, inner, bits, llrs);
}

/* The usual sizes are spelt out, so that their loops unroll. */
static vfloat search_any(const quadratic *cost, unsigned unknowns, unsigned bits, vfloat *llrs)
{
    if (bits == 1 && unknowns == 8)
        return search(cost, 2, 2, 4, 1, llrs);
    if (bits == 1 && unknowns == 4)
        return search(cost, 2, 2, 0, 1, llrs);
    if (bits == 2 && unknowns == 4)
        return search(cost, 1, 1, 2, 2, llrs);
    if (bits == 1 && unknowns > 4)
        return search(cost, 2, 2, unknowns - 4, 1, llrs);
    return search(cost, 1, 0, unknowns > 1 ? unknowns - 1 : 0, bits, llrs);
}

/* Writes the whitened columns of H, [unknown][antenna][time], and y after them. */
static void build_columns(const dstc_code *code, const dstc_csi *csi,
                          const dstc_cf32 *const *antennas, size_t row, size_t k, unsigned parts,
                          float unit, vcomplex *columns)
{
    const dstc_linear *linear = code->linear;
    const size_t length = code->block_length, samples = length * code->rx, span = row / csi->span;
    vcomplex *received = columns + parts * linear->symbols * samples;
    const size_t unused = parts == 2 && !linear->conjugates ? samples : 0;
    for (vcomplex *column = columns; column < received; column += samples + unused)
        for (size_t i = 0; i < samples; i++) {
            vcomplex zero = vsplat_complex(0);
            VKEEP(zero.re); /* or this becomes a call of memset() */
            column[i] = zero;
        }
    for (unsigned a = 0; a < code->rx; a++) {
        const vfloat scale = 1.0F / vsqrt(vload(dstc_csi_noise(csi, span, a) + k));
        const dstc_row *gains = dstc_csi_gains(csi, span, a);
        for (size_t t = 0; t < length; t++)
            received[a * length + t] =
                vscale(vload_complex(antennas[a] + (row + t) * WIDTH + k), scale);
        for (unsigned path = 0; path < linear->paths; path++) {
            const vcomplex gain = vscale(
                (vcomplex){vload(gains[path].re + k), vload(gains[path].im + k)}, scale * unit);
            const dstc_term *term = linear->responses[path].terms;
            for (const dstc_term *end = term + linear->responses[path].count; term < end; term++) {
                vcomplex *to = columns + parts * term->column * samples + a * length + term->row;
                const vcomplex x = vmultiply(gain, (vcomplex){vsplat(term->re), vsplat(term->im)});
                *to = (vcomplex){to->re + x.re, to->im + x.im};
                if (parts == 2 && linear->conjugates) {
                    const float turn = term->conjugate ? -1 : 1;
                    to[samples].re -= turn * x.im;
                    to[samples].im += turn * x.re;
                }
            }
        }
    }
}

/* If they are `paired`, each odd column is i times the one before, and is not stored. */
ALWAYS_INLINE void build_cost(const vcomplex *columns, unsigned unknowns, size_t samples,
                              bool paired, quadratic *cost)
{
    const vcomplex *received = columns + unknowns * samples;
    const unsigned step = paired ? 2 : 1;
    cost->energy = vinner_product(received, received, samples).re;
#pragma GCC unroll 4
    for (unsigned u = 0; u < unknowns; u += step) {
        const vcomplex match = vinner_product(columns + u * samples, received, samples);
        cost->slope[u] = -2 * match.re;
        if (paired)
            cost->slope[u + 1] = -2 * match.im;
#pragma GCC unroll 4
        for (unsigned v = 0; v <= u; v += step) {
            const vcomplex x =
                vscale(vinner_product(columns + u * samples, columns + v * samples, samples),
                       vsplat(v < u ? 2 : 1));
            cost->gram[u][v] = x.re;
            if (paired) {
                cost->gram[u + 1][v + 1] = x.re;
                cost->gram[u + 1][v] = x.im;
                cost->gram[u][v + 1] = -x.im;
            }
        }
    }
}

/* The usual sizes are spelt out here too. */
static void build_any_cost(const vcomplex *columns, unsigned unknowns, size_t samples, bool paired,
                           quadratic *cost)
{
    if (paired && unknowns == 8 && samples == 4)
        build_cost(columns, 8, 4, true, cost);
    else if (paired && unknowns == 4 && samples == 2)
        build_cost(columns, 4, 2, true, cost);
    else
        build_cost(columns, unknowns, samples, paired, cost);
}

/* From a vector for each bit, which it spoils, to llrs[lane][bit]. A last square that is not full
 * goes first, since its rows spill into the next lane's. */
static void store_by_codeword(vfloat *bits, size_t count, float *llrs)
{
    for (size_t first = (count + LANES - 1) / LANES * LANES; first;) {
        first -= LANES;
        vtranspose(bits + first);
        for (size_t lane = 0; lane < LANES; lane++)
            vstore(llrs + lane * count + first, bits[first + lane]);
    }
}

static void demap(const dstc_code *code, const dstc_csi *csi, const dstc_cf32 *const *antennas,
                  size_t row, float *scratch, float *llrs, float *misfit)
{
    const dstc_linear *linear = code->linear;
    const unsigned parts = linear->constellation.bits > 1 ? 2 : 1;
    const unsigned unknowns = parts * linear->symbols, bits = linear->constellation.bits / parts;
    const size_t samples = (size_t)code->block_length * code->rx;
    vfloat lanes[DSTC_MAX_LANES] = {{0}};
    _Static_assert((int)DSTC_DEMAPPER_MAX_BITS <= (int)DSTC_MAX_LANES, "whole squares must fit");
    for (size_t k = 0; k < WIDTH; k += LANES) {
        quadratic cost;
        build_columns(code, csi, antennas, row, k, parts, linear->constellation.half_step,
                      (vcomplex *)scratch);
        build_any_cost((const vcomplex *)scratch, unknowns, samples,
                       parts == 2 && !linear->conjugates, &cost);
        vstore(misfit + k, search_any(&cost, unknowns, bits, lanes) / (float)samples);
        store_by_codeword(lanes, (size_t)unknowns * bits, llrs + k * unknowns * bits);
    }
}

/* As level_of(). */
static inline vfloat levels_of(vint labels, unsigned bits)
{
    labels ^= labels >> 1;
    labels ^= labels >> 2;
    return vto_float(2 * labels + (1 - (1 << bits)));
}

ALWAYS_INLINE vcomplex points_of(const dstc_constellation *constellation, unsigned bits,
                                 vint labels)
{
    const unsigned low = bits / 2;
    if (bits != 3) /* 8-PSK has no levels */
        return vscale((vcomplex){levels_of(labels >> low, bits - low),
                                 levels_of(labels & ((1 << low) - 1), low)},
                      vsplat(constellation->half_step));
    vcomplex point = vsplat_complex(0);
    for (int label = 0; label < 1 << bits; label++) {
        const vcomplex own = vsplat_complex(constellation->points[label]);
        point.re = vselect(labels == label, own.re, point.re);
        point.im = vselect(labels == label, own.im, point.im);
    }
    return point;
}

/* Moving a symbol by d changes the cost by |H d|^2 - 2 (H d)'r, where r is the residual. */
ALWAYS_INLINE void flip_bits(const dstc_linear *linear, const vcomplex *column,
                             const vcomplex *rest, size_t samples, unsigned bits, vint labels,
                             vfloat *llrs)
{
    const vcomplex *other = column + samples,
                   point = points_of(&linear->constellation, bits, labels);
    vcomplex match = vinner_product(column, rest, samples);
    vfloat re_re = vinner_product(column, column, samples).re, im_im = re_re, re_im = {0};
    if (linear->conjugates) {
        match.im = vinner_product(other, rest, samples).re;
        im_im = vinner_product(other, other, samples).re;
        re_im = vinner_product(column, other, samples).re;
    }
    for (unsigned bit = 0; bit < bits; bit++) {
        const int mask = 1 << (bits - 1 - bit);
        const vcomplex moved = points_of(&linear->constellation, bits, labels ^ mask);
        const vfloat re = moved.re - point.re, im = moved.im - point.im;
        const vfloat rise =
            re * (re * re_re + 2 * (im * re_im - match.re)) + im * (im * im_im - 2 * match.im);
        llrs[bit] = vselect((labels & mask) == 0, -rise, rise);
    }
}

ALWAYS_INLINE void cancel_sized(const dstc_code *code, const dstc_csi *csi,
                                const dstc_cf32 *const *antennas, size_t row, const uint8_t *labels,
                                size_t samples, unsigned bits, float *scratch, float *llrs)
{
    const dstc_linear *linear = code->linear;
    const size_t symbols = linear->symbols;
    const unsigned parts = linear->conjugates ? 2 : 1;
    vcomplex *columns = (vcomplex *)scratch, *rest = columns + parts * symbols * samples;
    vint *own = (vint *)(rest + samples);
    vfloat *lanes = (vfloat *)(own + symbols);
    for (size_t k = 0; k < WIDTH; k += LANES, labels += LANES * symbols) {
        build_columns(code, csi, antennas, row, k, parts, 1, columns);
        for (size_t symbol = 0; symbol < symbols; symbol++) {
#define LABEL_OF(lane) labels[(lane)*symbols + symbol]
            own[symbol] = (vint){EACH_LANE(LABEL_OF)};
            const vcomplex *column = columns + parts * symbol * samples;
            const vcomplex point = points_of(&linear->constellation, bits, own[symbol]);
            for (size_t i = 0; i < samples; i++) {
                const vcomplex other =
                    parts == 2 ? column[samples + i] : (vcomplex){-column[i].im, column[i].re};
                rest[i].re -= point.re * column[i].re + point.im * other.re;
                rest[i].im -= point.re * column[i].im + point.im * other.im;
            }
        }
        for (size_t symbol = 0; symbol < symbols; symbol++)
            flip_bits(linear, columns + parts * symbol * samples, rest, samples, bits, own[symbol],
                      lanes + symbol * bits);
        store_by_codeword(lanes, symbols * bits, llrs + k * symbols * bits);
    }
}

static void cancel(const dstc_code *code, const dstc_csi *csi, const dstc_cf32 *const *antennas,
                   size_t row, const uint8_t *labels, float *scratch, float *llrs)
{
    const size_t samples = (size_t)code->block_length * code->rx;
    const unsigned bits = code->linear->constellation.bits;
    if (bits == 2 && samples == 4)
        cancel_sized(code, csi, antennas, row, labels, 4, 2, scratch, llrs);
    else if (bits == 2)
        cancel_sized(code, csi, antennas, row, labels, samples, 2, scratch, llrs);
    else
        cancel_sized(code, csi, antennas, row, labels, samples, bits, scratch, llrs);
}

static void temper(const float *excess, size_t codewords, size_t bits, float *llrs)
{
    for (size_t first = 0; first < codewords; first += LANES) {
        for (unsigned noisy = vmask_bits(vload(excess + first) > 1); noisy; noisy &= noisy - 1) {
            const size_t codeword = first + (size_t)__builtin_ctz(noisy);
            for (size_t bit = 0; bit < bits; bit++)
                llrs[codeword * bits + bit] /= excess[codeword];
        }
    }
    for (size_t at = 0; at < codewords * bits; at += LANES) {
        const vfloat llr = vload(llrs + at);
        vstore(llrs + at, llr / (1 + vabs(llr) * (1 / DSTC_LARGEST_LLR)));
    }
}

const dstc_demapper_kernel DSTC_THIS_PATH(dstc_demapper_kernels) = {demap, cancel, temper};
