#include "linear/channel_kernel.h"

#include "linear/propagation.h"

/* How much a guess of white noise weighs against the pilots: in samples for each antenna across
 * antennas, and in blocks across time, where the true colour is faint. */
static const float SPATIAL_PRIOR = 1.5F, TEMPORAL_PRIOR = 24;

static void to_lanes(const float *rows, size_t row_count, size_t floats, float *out)
{
    enum { AHEAD = 32 }; /* rows; processors do not foresee this order of reading */
    /* A square may reach into the next row, but not past the last. */
    const size_t rounded = (floats + LANES - 1) / LANES * LANES;
    size_t done = 0;
    if (row_count >= LANES) {
        const bool may_overrun = (row_count - LANES + 1) * floats >= rounded;
        for (; done + LANES <= (may_overrun ? rounded : floats); done += LANES) {
            vfloat square[LANES];
            for (size_t lane = 0; lane < LANES; lane++) {
                square[lane] = vload(rows + lane * floats + done);
                if (row_count >= AHEAD + LANES)
                    __builtin_prefetch(rows + (AHEAD + lane) * floats + done);
            }
            vtranspose(square);
#pragma GCC unroll 16
            for (size_t i = 0; i < LANES; i++)
                if (done + i < floats)
                    ((vfloat *)out)[done + i] = square[i];
        }
    }
    const size_t last = row_count < LANES ? row_count - 1 : LANES - 1;
    for (; done < floats; done++) {
        ((vfloat *)out)[done] = vsplat(rows[last * floats + done]);
        for (size_t lane = 0; lane < last; lane++)
            out[done * LANES + lane] = rows[lane * floats + done];
    }
}

static void from_paths(const dstc_shape *shape, const float *paths, const float *noise,
                       dstc_channel_lanes out)
{
    const unsigned rx = shape->code->rx, per_antenna = shape->gains / rx;
    for (unsigned antenna = 0; antenna < rx; antenna++)
        for (unsigned path = 0; path < per_antenna; path++)
            ((vcomplex *)out.gains)[path * rx + antenna] =
                ((const vcomplex *)paths)[antenna * per_antenna + path];
    *(vfloat *)out.covariance = *(const vfloat *)noise * 0.5F;
}

/* multiply_paths() for one stage and one tap, with no direct link. */
static inline __attribute__((always_inline)) void
multiply_two_links(const dstc_code *code, unsigned tx, unsigned rx, const vcomplex *restrict links,
                   const float *gains, vcomplex *restrict out)
{
    const unsigned relays = code->relays[0];
    const dstc_branch *branch = code->linear->branches[0];
    for (const dstc_branch *end = branch + code->linear->branch_count[0]; branch < end; branch++)
        for (unsigned antenna = 0; antenna < tx; antenna++) {
            vcomplex x = vscale(vscale(links[branch->relay * tx + antenna], vsplat(gains[0])),
                                vsplat(gains[1 + branch->relay]));
            x = branch->conjugate ? vconjugate(x) : x;
            for (unsigned n = 0; n < rx; n++)
                *out++ = vmultiply(x, links[(tx + n) * relays + branch->relay]);
        }
}

/* A path's gain is the product of its links and relays; see linear/paths.c for the order. */
static void multiply_paths(const dstc_shape *shape, const vcomplex *links, const float *gains,
                           vcomplex *so_far, vcomplex *out)
{
    const dstc_code *code = shape->code;
    const dstc_linear *linear = code->linear;
    if (code->stages == 1 && shape->taps == 1 && !shape->direct) {
        if (code->tx == 1 && code->rx == 1)
            multiply_two_links(code, 1, 1, links, gains, out);
        else if (code->tx == 2 && code->rx == 2)
            multiply_two_links(code, 2, 2, links, gains, out);
        else
            multiply_two_links(code, code->tx, code->rx, links, gains, out);
        return;
    }
    const vfloat amplitude = vsplat(*gains++);
    uint8_t ends_at[DSTC_MAX_PATHS] = {0};
    unsigned paths = code->tx;
    for (unsigned antenna = 0; antenna < paths; antenna++) {
        so_far[antenna] = (vcomplex){amplitude, {0}};
        ends_at[antenna] = (uint8_t)antenna;
    }
    for (unsigned hop = 0; hop < code->stages; hop++) {
        const unsigned transmitters = dstc_link_transmitters(code, hop);
        for (unsigned b = linear->branch_count[hop]; b--;) {
            const dstc_branch branch = linear->branches[hop][b];
            for (unsigned path = 0; path < paths; path++) {
                const vcomplex link = links[branch.relay * transmitters + ends_at[path]];
                const vcomplex x =
                    vscale(vmultiply(so_far[path], link), vsplat(gains[branch.relay]));
                so_far[b * paths + path] = branch.conjugate ? vconjugate(x) : x;
                ends_at[b * paths + path] = (uint8_t)branch.relay;
            }
        }
        paths *= linear->branch_count[hop];
        links += transmitters * code->relays[hop];
        gains += code->relays[hop];
    }
    const unsigned transmitters = dstc_link_transmitters(code, code->stages), taps = shape->taps;
    for (unsigned path = 0, rx = code->rx; path < paths; path++)
        for (unsigned tap = 0; tap < taps; tap++)
            for (unsigned n = 0; n < rx; n++)
                *out++ =
                    vmultiply(so_far[path], links[(n * transmitters + ends_at[path]) * taps + tap]);
    links += code->rx * transmitters * taps;
    for (unsigned m = 0; shape->direct && m < code->tx; m++)
        for (unsigned n = 0; n < code->rx; n++)
            *out++ = vscale(links[n * code->tx + m], amplitude);
}

/* Writes the real form of a complex covariance that is the same at all times: lags[d][a][b] is
 * E[x_a(t + d) conj(x_b(t))]. */
static void expand_lags(const vcomplex *lags, unsigned rx, unsigned block, vfloat *covariance)
{
    if (block == 1) {
        *covariance = lags->re * 0.5F;
        return;
    }
    for (unsigned row = 0; row < block; row += 2) {
        vfloat *upper = covariance + dstc_triangle(row), *lower = upper + row + 1;
        const unsigned time = row / 2 / rx, a = row / 2 % rx;
        for (unsigned column = 0, earlier = 0, b = 0; column <= row; column += 2) {
            const vcomplex x = vscale(lags[((time - earlier) * rx + a) * rx + b], vsplat(0.5F));
            upper[column] = lower[column + 1] = x.re;
            lower[column] = x.im;
            if (column < row)
                upper[column + 1] = -x.im;
            if (++b == rx)
                b = 0, earlier++;
        }
    }
}

/* Adds weight times the twisted correlation of a block, [time][rx], for the first `count` lags.
 * If the block is the first column of a polynomial F in the shift, that is the first column of
 * F F^H. */
static void add_lags(const dstc_code *code, const vcomplex *block, float weight, unsigned count,
                     vcomplex *lags)
{
    const unsigned length = code->block_length, rx = code->rx;
    const vcomplex untwist =
        vconstant((float)creal(code->linear->twist), (float)-cimag(code->linear->twist));
    for (unsigned lag = 0; lag < count; lag++)
        for (unsigned a = 0; a < rx; a++)
            for (unsigned b = 0; b < rx; b++, lags++) {
                vcomplex inside = {{0}, {0}}, wrapped = {{0}, {0}};
                for (unsigned t = lag; t < length; t++)
                    inside = vmultiply_add(inside, block[t * rx + a],
                                           vconjugate(block[(t - lag) * rx + b]));
                for (unsigned t = 0; t < lag; t++)
                    wrapped = vmultiply_add(wrapped, block[t * rx + a],
                                            vconjugate(block[(t + length - lag) * rx + b]));
                const vcomplex sum = vmultiply_add(inside, wrapped, untwist);
                *lags = (vcomplex){lags->re + weight * sum.re, lags->im + weight * sum.im};
            }
}

static inline __attribute__((always_inline)) void add_last_stage(const dstc_code *code,
                                                                 const vcomplex *links,
                                                                 const float *gains,
                                                                 const float *noise, vcomplex *lags)
{
    const float own = noise[code->stages], each = code->stages ? noise[code->stages - 1] : 0;
    if (code->rx == 1)
        vlast_stage_noise(code, 1, links, gains, own, each, lags);
    else
        vlast_stage_noise(code, code->rx, links, gains, own, each, lags);
}

/* Shifts commute, so the way from a relay to the destination is a polynomial in the shift. Those
 * of one stage follow from those of the next. */
static void add_earlier_stages(const dstc_shape *shape, const vcomplex *links, const float *gains,
                               const float *noise, vcomplex *scratch, vcomplex *lags)
{
    const dstc_code *code = shape->code;
    const unsigned rx = code->rx, size = code->block_length * rx;
    vcomplex *sum = scratch, *ways = sum + size, *next = ways + shape->widest * size;
    for (unsigned hop = code->stages; hop--;) {
        const vcomplex *onward = links + dstc_first_link_gain(code, hop + 1);
        const unsigned relays = code->relays[hop], receivers = dstc_link_receivers(code, hop + 1);
        const bool last = hop + 1 == code->stages;
        for (unsigned j = 0; j < relays; j++) {
            vclear(sum, size);
            for (unsigned to = 0; to < receivers; to++)
                if (last)
                    sum[to] = onward[to * relays + j];
                else
                    vhear(&onward[to * relays + j], 1, 1, next + to * size, size, sum, 1);
            for (unsigned n = 0; n < rx; n++)
                vapply_strided(&code->matrices[hop][j], gains[dstc_first_relay_gain(code, hop) + j],
                               sum + n, rx, ways + j * size + n, rx);
            if (!last)
                add_lags(code, ways + j * size, noise[hop], code->block_length, lags);
        }
        vcomplex *spare = next;
        next = ways;
        ways = spare;
    }
}

/* What arrives of `sent`, the blocks that the relays of stage `hop` send. Spoils `sent`. */
static void pass_on(const dstc_shape *shape, const vcomplex *links, const float *gains,
                    unsigned hop, vcomplex *sent, vcomplex *spare, vcomplex *heard,
                    vcomplex *arrived)
{
    const dstc_code *code = shape->code;
    const unsigned length = code->block_length;
    for (; hop + 1 < code->stages; hop++) {
        const vcomplex *link = links + dstc_first_link_gain(code, hop + 1);
        for (unsigned j = 0; j < code->relays[hop + 1]; j++) {
            vclear(heard, length);
            vhear(link + j * code->relays[hop], code->relays[hop], 1, sent, length, heard, 1);
            vapply(&code->matrices[hop + 1][j], gains[dstc_first_relay_gain(code, hop + 1) + j],
                   heard, spare + j * length);
        }
        memcpy(sent, spare, code->relays[hop + 1] * length * sizeof *sent);
    }
    const vcomplex *link = links + dstc_first_link_gain(code, code->stages);
    vclear(arrived, shape->samples);
    for (unsigned n = 0; n < code->rx; n++)
        vhear(link + n * code->relays[hop] * shape->taps, code->relays[hop], shape->taps, sent,
              length, arrived + n, code->rx);
}

/* For any matrices, delays or direct link: follow each real dimension of each relay's noise. */
static void trace_covariance(const dstc_shape *shape, const vcomplex *links, const float *gains,
                             const float *noise, vcomplex *scratch, vfloat *covariance)
{
    const dstc_code *code = shape->code;
    const unsigned length = code->block_length, rows = 2 * shape->samples;
    vcomplex *sent = scratch, *spare = sent + shape->widest * length;
    vcomplex *heard = spare + shape->widest * length, *arrived = heard + length;
    const vfloat *column = (const vfloat *)arrived;
    for (unsigned row = 0; row < rows; row++)
        for (unsigned k = 0; k <= row; k++)
            covariance[dstc_triangle(row) + k] = vsplat(k == row ? noise[code->stages] / 2 : 0);
    for (unsigned hop = 0; hop < code->stages; hop++)
        for (unsigned source = 0; source < code->relays[hop] * 2 * length; source++) {
            if (rows > 64 && dstc_interrupted(code))
                return;
            const unsigned j = source / (2 * length);
            vclear(heard, length);
            ((vfloat *)heard)[source % (2 * length)] = vsplat(__builtin_sqrtf(noise[hop] / 2));
            vclear(sent, code->relays[hop] * length);
            vapply(&code->matrices[hop][j], gains[dstc_first_relay_gain(code, hop) + j], heard,
                   sent + j * length);
            pass_on(shape, links, gains, hop, sent, spare, heard, arrived);
            for (unsigned row = 0; row < rows; row++)
                if (vmask_bits(column[row] != 0))
                    for (unsigned k = 0; k <= row; k++)
                        covariance[dstc_triangle(row) + k] += column[row] * column[k];
        }
}

static bool is_twisted_circulant(const dstc_shape *shape)
{
    return shape->code->linear->twist != 0 && shape->taps == 1 && !shape->direct;
}

static void from_links(const dstc_shape *shape, const float *link_lanes, const float *gains,
                       const float *noise, float *scratch, dstc_channel_lanes out)
{
    const dstc_code *code = shape->code;
    const vcomplex *links = (const vcomplex *)link_lanes;
    vcomplex *lags = (vcomplex *)scratch;
    multiply_paths(shape, links, gains, (vcomplex *)scratch, (vcomplex *)out.gains);
    if (code->stages == 0 && shape->noise_block == 1) {
        *(vfloat *)out.covariance = vsplat(noise[0] / 2);
        return;
    }
    const unsigned pairs = code->rx * code->rx;
    if (code->stages == 0 ||
        (code->stages == 1 && code->linear->unitary_relays && shape->noise_block <= 2 * code->rx)) {
        add_last_stage(code, links, gains, noise, lags);
    } else if (is_twisted_circulant(shape)) {
        vclear(lags, code->block_length * pairs);
        add_last_stage(code, links, gains, noise, lags);
        add_earlier_stages(shape, links, gains, noise, lags + code->block_length * pairs, lags);
    } else {
        trace_covariance(shape, links, gains, noise, (vcomplex *)scratch, (vfloat *)out.covariance);
        return;
    }
    expand_lags(lags, code->rx, shape->noise_block, (vfloat *)out.covariance);
}

/* Least squares for the gains. What they leave unexplained is noise. */
static unsigned from_pilots(const dstc_shape *shape, const float *pilot_lanes, float *scratch,
                            dstc_channel_lanes out)
{
    const dstc_code *code = shape->code;
    const dstc_linear *linear = code->linear;
    const unsigned rx = code->rx, length = code->block_length, blocks = linear->pilot_blocks;
    const vcomplex *pilots = (const vcomplex *)pilot_lanes;
    vcomplex *gains = (vcomplex *)out.gains, *residual = (vcomplex *)scratch;
    vcomplex *lags = residual + blocks * length * rx;
    for (unsigned n = 0; n < rx; n++) {
        vapply_strided(&linear->solver, 1, pilots + n, rx, gains + n, rx);
        vapply_strided(&linear->pilot_model, 1, gains + n, rx, residual + n, rx);
    }
    vfloat signal = {0};
    for (unsigned i = 0; i < blocks * length * rx; i++) {
        signal += vnorm(residual[i]);
        residual[i] = (vcomplex){pilots[i].re - residual[i].re, pilots[i].im - residual[i].im};
    }
    const float free_samples = (float)(blocks * length - linear->pilot_rank);
    if (free_samples == 0) { /* nothing is left to measure, so assume 20 dB */
        *(vfloat *)out.covariance = signal * (0.005F / (float)(blocks * length * rx));
        return 1;
    }
    const bool in_time = code->stages > 1 && is_twisted_circulant(shape);
    const unsigned count = in_time ? length : 1;
    vclear(lags, count * rx * rx);
    for (unsigned block = 0; block < blocks; block++)
        add_lags(code, residual + block * length * rx, 1 / free_samples, count, lags);

    vfloat mean = {0};
    for (unsigned n = 0; n < rx; n++)
        mean += lags[n * rx + n].re / (float)rx;
    const float spatial =
        code->stages ? free_samples / (free_samples + SPATIAL_PRIOR * (float)rx) : 0;
    const float temporal = free_samples / (free_samples + TEMPORAL_PRIOR * (float)length);
    for (unsigned i = 0; i < count * rx * rx; i++)
        lags[i] = vscale(lags[i], vsplat(i < rx * rx ? spatial : spatial * temporal));
    for (unsigned n = 0; n < rx; n++)
        lags[n * rx + n].re += (1 - spatial) * mean;
    const unsigned block = in_time ? shape->noise_block : rx > 1 && code->stages ? 2 * rx : 1;
    expand_lags(lags, rx, block, (vfloat *)out.covariance);
    return block;
}

const dstc_channel_kernel DSTC_THIS_PATH(dstc_channel_kernels) = {LANES, to_lanes, from_links,
                                                                  from_paths, from_pilots};
