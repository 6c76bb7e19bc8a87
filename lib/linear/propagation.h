/* Passing blocks through links and relays, node by node, one network in each lane. The simulator
 * sends codewords this way, and the noise covariance is found by sending unit vectors. Only
 * *_kernel.c files include this. */
#ifndef DSTC_LINEAR_PROPAGATION_H
#define DSTC_LINEAR_PROPAGATION_H

#include "linear/shape.h"
#include "simd/vector.h"

static inline void vclear(vcomplex *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = (vcomplex){{0}, {0}};
}

static inline vcomplex vconstant(float re, float im)
{
    return (vcomplex){vsplat(re), vsplat(im)};
}

/* out = gain * map(in), where entry i of each array is at i times its stride. */
static inline void vapply_strided(const dstc_sparse *map, float gain, const vcomplex *restrict in,
                                  size_t in_stride, vcomplex *restrict out, size_t out_stride)
{
    const dstc_term *term = map->terms, *end = term + map->count;
    for (unsigned row = 0, rows = map->rows; row < rows; row++) {
        vcomplex sum = {{0}, {0}};
        for (; term < end && term->row == row; term++) {
            const vcomplex x = in[term->column * in_stride];
            sum = vmultiply_add(sum, term->conjugate ? vconjugate(x) : x,
                                vconstant(term->re, term->im));
        }
        out[row * out_stride] = vscale(sum, vsplat(gain));
    }
}

static inline void vapply(const dstc_sparse *map, float gain, const vcomplex *in, vcomplex *out)
{
    vapply_strided(map, gain, in, 1, out, 1);
}

/* Adds what one antenna hears of `sent`, [transmitter][time], to heard[time * stride]. */
static inline void vhear(const vcomplex *restrict gains, unsigned transmitters, unsigned taps,
                         const vcomplex *restrict sent, unsigned length, vcomplex *restrict heard,
                         size_t stride)
{
    for (unsigned tap = 0; tap < taps; tap++)
        for (unsigned t = 0; t < length; t++) {
            vcomplex sum = heard[(t + tap) * stride];
            for (unsigned from = 0; from < transmitters; from++)
                sum = vmultiply_add(sum, gains[from * taps + tap], sent[from * length + t]);
            heard[(t + tap) * stride] = sum;
        }
}

/* own I + each * sum_j gain_j^2 g_j g_j^H, as [rx][rx]: across the antennas, the covariance of the
 * destination's own noise and that of a last stage of unitary relays, which keep it white in time.
 */
static inline __attribute__((always_inline)) void
vlast_stage_noise(const dstc_code *code, unsigned rx, const vcomplex *restrict links,
                  const float *gains, float own, float each, vcomplex *restrict covariance)
{
    const unsigned relays = code->stages ? code->relays[code->stages - 1] : 0;
    links += dstc_first_link_gain(code, code->stages);
    gains += dstc_first_relay_gain(code, code->stages) - relays;
    for (unsigned a = 0; a < rx; a++) {
        vfloat power = vsplat(own);
        for (unsigned j = 0; j < relays; j++)
            power += vnorm(links[a * relays + j]) * (gains[j] * gains[j] * each);
        covariance[a * rx + a] = (vcomplex){power, {0}};
        for (unsigned b = 0; b < a; b++) {
            vcomplex sum = {{0}, {0}};
            for (unsigned j = 0; j < relays; j++)
                sum = vmultiply_add(
                    sum, vscale(links[a * relays + j], vsplat(gains[j] * gains[j] * each)),
                    vconjugate(links[b * relays + j]));
            covariance[a * rx + b] = sum;
            covariance[b * rx + a] = vconjugate(sum);
        }
    }
}

#endif
