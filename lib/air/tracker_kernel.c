#include "air/tracker_kernel.h"

#include "simd/vector.h"

#include <complex.h>
#include <math.h>

enum {
    COLUMNS = DSTC_COLUMNS,
    PARTS = COLUMNS / LANES, /* vectors in the real or the imaginary half of a line */
    DATA_PARTS = DSTC_DATA_SUBCARRIERS / LANES,
    DELAY_PARTS = DSTC_TRIAL_DELAYS / LANES,
    WIDEST = DSTC_DELAY_PROFILES - 1,
    BEYOND_PREFIX = DSTC_TRIAL_DELAYS / 8, /* trial delays at each end */
    NOISE_PROFILE = 4,
    NOISE_DEGREES = 4,
    MAX_ITERATIONS = 8,
};

#define ALWAYS_INLINE static inline __attribute__((always_inline))

static inline vcomplex part_of(const dstc_line *line, int part)
{
    return (vcomplex){((const vfloat *)line->re)[part], ((const vfloat *)line->im)[part]};
}

static inline void set_part(dstc_line *line, int part, vcomplex x)
{
    ((vfloat *)line->re)[part] = x.re;
    ((vfloat *)line->im)[part] = x.im;
}

static inline vfloat real_part(const float *values, int part)
{
    return vload(values + part * LANES);
}

static inline vcomplex vadd(vcomplex a, vcomplex b)
{
    return (vcomplex){a.re + b.re, a.im + b.im};
}

static inline vcomplex vsubtract(vcomplex a, vcomplex b)
{
    return (vcomplex){a.re - b.re, a.im - b.im};
}

/* Good to 0.006, for positive x. */
static inline vfloat vrough_log(vfloat x)
{
    const vfloat rest = (vfloat)(((vint)x & 0x7FFFFF) | 0x3F800000) - 1.0F;
    return (float)M_LN2 * (vto_float(((vint)x >> 23) - 127) + rest * (1.3466F - 0.3466F * rest));
}

/* out = the sum of `count` rows of `vectors` vectors, each times every `step`-th weight. */
ALWAYS_INLINE void weigh_rows(const float *weights, size_t step, const float *rows, unsigned count,
                              int vectors, float *out)
{
    _Static_assert(2 * PARTS <= DELAY_PARTS, "a line must fit");
    vfloat sum[DELAY_PARTS];
    for (int v = 0; v < vectors; v++)
        sum[v] = vsplat(0);
    for (unsigned row = 0; row < count; row++, rows += vectors * LANES)
#pragma GCC unroll 16
        for (int v = 0; v < vectors; v++)
            sum[v] += weights[row * step] * real_part(rows, v);
    for (int v = 0; v < vectors; v++)
        vstore(out + v * LANES, sum[v]);
}

static void to_degrees(const dstc_segment *segment, const dstc_line *spans, unsigned degrees,
                       dstc_line *out)
{
    for (unsigned d = 0; d < degrees; d++)
        weigh_rows(segment->cosines[d], 1, (const float *)spans, segment->spans, 2 * PARTS,
                   (float *)&out[d]);
}

static void to_span(const dstc_segment *segment, const dstc_line *spectrum, unsigned degrees,
                    unsigned span, dstc_line *out)
{
    weigh_rows((const float *)segment->cosines + span, DSTC_SEGMENT, (const float *)spectrum,
               degrees, 2 * PARTS, (float *)out);
}

/* The first `count` entries of a line, times a real matrix. `out` may be `in`. */
static void transform(const dstc_line *in, unsigned count, const float (*matrix)[COLUMNS],
                      dstc_line *out)
{
    vcomplex sum[PARTS];
    for (int v = 0; v < PARTS; v++)
        sum[v] = vsplat_complex(0);
    for (unsigned i = 0; i < count; i++)
#pragma GCC unroll 8
        for (int v = 0; v < PARTS; v++) {
            sum[v].re += in->re[i] * real_part(matrix[i], v);
            sum[v].im += in->im[i] * real_part(matrix[i], v);
        }
    for (int v = 0; v < PARTS; v++)
        set_part(out, v, sum[v]);
}

static dstc_cf32 phasor_of(float radians)
{
    return __builtin_complex(cosf(radians), sinf(radians));
}

/* The phases that a delay gives the columns. */
static void column_ramp(float delay, dstc_line *ramp)
{
    const dstc_cf32 step = phasor_of((float)(-2 * M_PI * DSTC_COLUMN_SPACING / DSTC_FFT) * delay);
    dstc_cf32 turn = step;
    for (int c = COLUMNS / 2; c < COLUMNS; c++, turn *= step) {
        ramp->re[c] = ramp->re[COLUMNS - 1 - c] = crealf(turn);
        ramp->im[c] = cimagf(turn);
        ramp->im[COLUMNS - 1 - c] = -cimagf(turn);
    }
}

static void to_modes(const dstc_delay_profile *profile, const dstc_line *ramp, const dstc_line *in,
                     dstc_line *out)
{
    for (int v = 0; v < PARTS; v++)
        set_part(out, v, vmultiply(part_of(in, v), vconjugate(part_of(ramp, v))));
    transform(out, COLUMNS, profile->by_column, out);
}

static void from_modes(const dstc_delay_profile *profile, const dstc_line *ramp, unsigned modes,
                       const dstc_line *in, dstc_line *out)
{
    transform(in, modes, profile->by_mode, out);
    for (int v = 0; v < PARTS; v++)
        set_part(out, v, vmultiply(part_of(out, v), part_of(ramp, v)));
}

/* A column has a pilot in every second span. A turn that chance could explain is left to the
 * Doppler spectrum, and so is that of a path that loses its correlation within two spans. */
static float find_rotation(const dstc_segment *segment, dstc_track *track)
{
    const dstc_line *observed = track->observed;
    vcomplex sum = vsplat_complex(0);
    vfloat energy = {0}, squares = {0};
    for (unsigned s = 2; s < segment->spans; s++) {
        for (int v = 0; v < PARTS; v++) {
            const vfloat weight =
                vmin(real_part(segment->weights[s], v), real_part(segment->weights[s - 2], v));
            const vcomplex now = part_of(&observed[s], v), before = part_of(&observed[s - 2], v);
            const vcomplex product = vscale(vmultiply(now, vconjugate(before)), weight);
            sum = vadd(sum, product);
            squares += vnorm(product);
            energy += 0.5F * weight * (vnorm(now) + vnorm(before));
        }
    }
    const float re = vtotal(sum.re), im = vtotal(sum.im), size = re * re + im * im;
    const float coherence = size / (vtotal(energy) * vtotal(energy) + 1e-30F);
    const float chance = 9 * vtotal(squares) * (1 - coherence);
    track->lasting = re;
    track->all = vtotal(energy);
    return coherence > 0.15F && size > chance && (re < 0 || 2 * im * im > chance)
               ? atan2f(im, re) / 2
               : 0;
}

static void begin(const dstc_segment *segment, dstc_track *track)
{
    track->rotation = find_rotation(segment, track);
    const dstc_cf32 step = phasor_of(-track->rotation);
    dstc_cf32 turn = 1;
    for (unsigned s = 0; s < segment->spans && track->rotation != 0; s++, turn *= step)
        for (int v = 0; v < PARTS; v++)
            set_part(&track->observed[s], v,
                     vmultiply(part_of(&track->observed[s], v), vsplat_complex(turn)));
    for (int v = 0; v < PARTS; v++) {
        vcomplex sum = vsplat_complex(0);
        vfloat weights = vsplat(1e-20F);
        for (unsigned s = 0; s < segment->spans; s++) {
            const vfloat weight = real_part(segment->weights[s], v);
            sum = vadd(sum, vscale(part_of(&track->observed[s], v), weight));
            weights += weight;
        }
        sum = vscale(sum, 1.0F / weights);
        for (unsigned s = 0; s < segment->spans; s++)
            set_part(&track->fit[s], v, sum);
    }
}

static float energy_of(const dstc_line *line)
{
    vfloat sum = {0};
    for (int v = 0; v < PARTS; v++)
        sum += vnorm(part_of(line, v));
    return vtotal(sum);
}

static unsigned strong_degrees(const dstc_segment *segment)
{
    return segment->degrees < DSTC_STRONG_DEGREES ? segment->degrees : DSTC_STRONG_DEGREES;
}

static void rank_degrees(const dstc_segment *segment, dstc_track *track)
{
    uint32_t taken = 0;
    for (unsigned rank = 0; rank < strong_degrees(segment); rank++) {
        unsigned best = (unsigned)__builtin_ctz(~taken);
        for (unsigned d = best; d < segment->degrees; d++)
            if (!(taken >> d & 1) && track->energy[d] > track->energy[best])
                best = d;
        track->strongest[rank] = best;
        taken |= 1U << best;
    }
}

/* The top of a parabola through the three largest amplitudes of the delay profile. */
static float find_delay(const dstc_tracker_tables *tables, const dstc_segment *segment,
                        const dstc_track *track)
{
    enum { DELAYS = DSTC_TRIAL_DELAYS };
    float power[DELAYS] = {0}, parts[4][DELAYS];
    for (unsigned rank = 0; rank < strong_degrees(segment); rank++) {
        if (track->energy[track->strongest[rank]] < 0.3F * track->energy[track->strongest[0]])
            break;
        const dstc_line *line = &track->spectrum[track->strongest[rank]];
        for (int i = 0; i < 4; i++)
            weigh_rows(i % 2 ? line->im : line->re, 1,
                       (const float *)(i / 2 ? tables->sines : tables->cosines), COLUMNS,
                       DELAY_PARTS, parts[i]);
        for (int n = 0; n < DELAYS; n++) {
            const float re = parts[0][n] - parts[3][n], im = parts[1][n] + parts[2][n];
            power[n] += re * re + im * im;
        }
    }
    const int skipped = segment->fast ? BEYOND_PREFIX : 0;
    int top = skipped;
    for (int n = top + 1; n < DELAYS - skipped; n++)
        top = power[n] > power[top] ? n : top;
    const float before = sqrtf(power[(top + DELAYS - 1) % DELAYS]);
    const float after = sqrtf(power[(top + 1) % DELAYS]);
    const float bend = 2 * sqrtf(power[top]) - before - after;
    const float place = (float)top - 0.5F * DELAYS +
                        (bend > fabsf(after - before) ? (after - before) / (2 * bend) : 0);
    return place * DSTC_FFT / (DSTC_COLUMN_SPACING * DELAYS);
}

static void survey(const dstc_tracker_tables *tables, const dstc_segment *segment,
                   dstc_track *track)
{
    dstc_line filled[DSTC_SEGMENT];
    const float scale = 1 / segment->mean_weight;
    for (unsigned s = 0; s < segment->spans; s++) {
        for (int v = 0; v < PARTS; v++) {
            const vcomplex fit = part_of(&track->fit[s], v);
            const vcomplex rest = vsubtract(part_of(&track->observed[s], v), fit);
            set_part(&filled[s], v,
                     vadd(fit, vscale(rest, scale * real_part(segment->weights[s], v))));
        }
    }
    to_degrees(segment, filled, segment->degrees, track->spectrum);
    for (unsigned d = 0; d < segment->degrees; d++)
        track->energy[d] = energy_of(&track->spectrum[d]);
    rank_degrees(segment, track);
    track->delay = find_delay(tables, segment, track);
}

/* Most of the fastest cells hold only noise, and are exponential. Their geometric mean is 0.561 of
 * the mean, and the mean of those below three times it is 0.843 of it. */
static float find_noise(const dstc_tracker_tables *tables, const dstc_segment *segment,
                        const dstc_track *track)
{
    const unsigned lines = segment->degrees < NOISE_DEGREES ? segment->degrees : NOISE_DEGREES;
    vfloat cells[NOISE_DEGREES * PARTS], logs = {0};
    dstc_line ramp, modes;
    column_ramp(track->delay, &ramp);
    for (unsigned i = 0; i < lines; i++) {
        to_modes(&tables->profiles[NOISE_PROFILE], &ramp,
                 &track->spectrum[segment->degrees - 1 - i], &modes);
        for (int v = 0; v < PARTS; v++)
            logs += vrough_log(cells[i * PARTS + v] = vnorm(part_of(&modes, v)) + 1e-20F);
    }
    float noise = expf(vtotal(logs) / (float)(lines * COLUMNS)) / 0.561F;
    for (int pass = 0; pass < 4; pass++) {
        vfloat sum = {0}, count = {0};
        for (unsigned i = 0; i < lines * PARTS; i++) {
            const vint kept = cells[i] < 3 * noise;
            sum += vselect(kept, cells[i], vsplat(0));
            count -= vto_float(kept);
        }
        noise = vtotal(sum) / (0.843F * fmaxf(vtotal(count), 1));
    }
    return noise * segment->mean_weight;
}

/* The profile under which the strongest lines of the spectrum are likeliest. `noise` is a cell's.
 * The search ends at one that leaves nothing but noise. */
static unsigned choose_profile(const dstc_tracker_tables *tables, const dstc_segment *segment,
                               const dstc_track *track, float noise)
{
    dstc_line ramp, modes;
    unsigned best = 0;
    float least = INFINITY, best_rest = INFINITY;
    column_ramp(track->delay, &ramp);
    for (unsigned i = 0; i < DSTC_DELAY_PROFILES && !(i > best + 2 && best_rest < 1.15F); i++) {
        const dstc_delay_profile *profile = &tables->profiles[i];
        vfloat rest = {0}, logs = {0};
        unsigned lines = 0;
        if (i == WIDEST)
            column_ramp(0, &ramp);
        for (; lines < strong_degrees(segment); lines++) {
            const unsigned d = track->strongest[lines];
            const float snr = track->energy[d] / (COLUMNS * noise) - 1;
            if (lines && snr < 1)
                break;
            to_modes(profile, &ramp, &track->spectrum[d], &modes);
            for (int v = 0; v < PARTS; v++) {
                const vfloat spread = 1.0F + fmaxf(snr, 0.1F) * real_part(profile->power, v);
                rest += vnorm(part_of(&modes, v)) / (noise * spread);
                logs += vrough_log(spread);
            }
        }
        if (vtotal(rest + logs) < least) {
            least = vtotal(rest + logs);
            best = i;
            best_rest = vtotal(rest) / (float)(lines * COLUMNS);
        }
    }
    return best;
}

/* The Doppler spectrum is taken to fall with d: neighbours that break that order are pooled. A pool
 * keeps what stands clear of the noise. Gives the degrees that are left. */
static unsigned learn_doppler(const dstc_delay_profile *profile, const dstc_line *modes,
                              unsigned degrees, float noise, float *doppler)
{
    float sums[DSTC_SEGMENT], counts[DSTC_SEGMENT];
    vfloat squares = {0};
    for (int v = 0; v < PARTS; v++)
        squares += real_part(profile->power, v) * real_part(profile->power, v);
    const float sharpness = vtotal(squares);
    unsigned pools = 0, kept = 0;
    for (unsigned d = 0; d < degrees; d++) {
        vfloat sum = {0};
        for (int v = 0; v < PARTS; v++)
            sum += real_part(profile->power, v) * (vnorm(part_of(&modes[d], v)) - noise);
        sums[pools] = vtotal(sum) / sharpness;
        counts[pools++] = 1;
        for (;
             pools > 1 && sums[pools - 1] * counts[pools - 2] > sums[pools - 2] * counts[pools - 1];
             pools--) {
            sums[pools - 2] += sums[pools - 1];
            counts[pools - 2] += counts[pools - 1];
        }
    }
    for (unsigned pool = 0; pool < pools; pool++) {
        const float power =
            sums[pool] / counts[pool] - 1.5F * noise / sqrtf(sharpness * counts[pool]);
        if (!(power > 0))
            break;
        for (unsigned end = kept + (unsigned)counts[pool]; kept < end; kept++)
            doppler[kept] = power;
    }
    return kept;
}

typedef struct problem {
    dstc_line ramp;
    vfloat stiffness[DSTC_SEGMENT][PARTS]; /* the noise over the variance of x */
    vfloat inverse[DSTC_SEGMENT][PARTS];   /* of the diagonal of the normal equations */
    const dstc_segment *segment;
    const dstc_delay_profile *profile;
    unsigned degrees, modes;
} problem;

static void evaluate(const problem *p, const dstc_line *x, dstc_line *spans)
{
    dstc_line columns[DSTC_SEGMENT];
    for (unsigned d = 0; d < p->degrees; d++)
        from_modes(p->profile, &p->ramp, p->modes, &x[d], &columns[d]);
    for (unsigned s = 0; s < p->segment->spans; s++)
        to_span(p->segment, columns, p->degrees, s, &spans[s]);
}

/* The adjoint of evaluate(), of the weights times `spans`, which it spoils. */
static void project(const problem *p, dstc_line *spans, dstc_line *x)
{
    for (unsigned s = 0; s < p->segment->spans; s++)
        for (int v = 0; v < PARTS; v++)
            set_part(&spans[s], v,
                     vscale(part_of(&spans[s], v), real_part(p->segment->weights[s], v)));
    to_degrees(p->segment, spans, p->degrees, x);
    for (unsigned d = 0; d < p->degrees; d++)
        to_modes(p->profile, &p->ramp, &x[d], &x[d]);
}

static void add_lines(dstc_line *to, float factor, const dstc_line *from, unsigned count)
{
    for (size_t i = 0; i < count * 2 * PARTS; i++)
        ((vfloat *)to)[i] += factor * ((const vfloat *)from)[i];
}

/* Adds sign * stiffness * x to `out`, and gives the inner product of the two. */
static float add_prior(const problem *p, float sign, const dstc_line *x, dstc_line *out)
{
    vfloat product = {0};
    for (unsigned d = 0; d < p->degrees; d++) {
        for (int v = 0; v < PARTS; v++) {
            const vcomplex own = part_of(&x[d], v);
            const vcomplex sum = vadd(part_of(&out[d], v), vscale(own, sign * p->stiffness[d][v]));
            set_part(&out[d], v, sum);
            product += own.re * sum.re + own.im * sum.im;
        }
    }
    return vtotal(product);
}

/* Conjugate gradients on the normal equations. The pilots' pattern is regular, so the diagonal is
 * nearly all of them, and only edges and erasures need the iterations. */
static void refine(const problem *p, dstc_track *track)
{
    const unsigned spans = p->segment->spans;
    dstc_line grid[DSTC_SEGMENT], moved[DSTC_SEGMENT];
    dstc_line rest[DSTC_SEGMENT], step[DSTC_SEGMENT], image[DSTC_SEGMENT];
    evaluate(p, track->spectrum, track->fit);
    memcpy(grid, track->observed, spans * sizeof *grid);
    add_lines(grid, -1, track->fit, spans);
    project(p, grid, rest);
    add_prior(p, -1, track->spectrum, rest);
    memset(step, 0, p->degrees * sizeof *step);
    float before = INFINITY;
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        vfloat sum = {0};
        for (unsigned d = 0; d < p->degrees; d++)
            for (int v = 0; v < PARTS; v++)
                sum += vnorm(part_of(&rest[d], v)) * p->inverse[d][v];
        const float size = vtotal(sum), memory = size / before;
        if (!(size > p->segment->noise * (0.3F + 0.01F * (float)(spans * COLUMNS) / 2)))
            break;
        for (unsigned d = 0; d < p->degrees; d++)
            for (int v = 0; v < PARTS; v++)
                set_part(&step[d], v,
                         vadd(vscale(part_of(&rest[d], v), p->inverse[d][v]),
                              vscale(part_of(&step[d], v), vsplat(memory))));
        evaluate(p, step, moved);
        memcpy(grid, moved, spans * sizeof *grid);
        project(p, grid, image);
        const float length = size / add_prior(p, 1, step, image);
        if (!isfinite(length))
            break;
        add_lines(track->spectrum, length, step, p->degrees);
        add_lines(track->fit, length, moved, spans);
        add_lines(rest, -length, image, p->degrees);
        before = size;
    }
}

/* Sets the problem's diagonal, and shrinks the spectrum to the solution that it alone would give.
 */
static void set_priors(problem *p, const float *doppler, dstc_track *track)
{
    const float weight = p->segment->mean_weight, noise = p->segment->noise;
    const float least = p->degrees ? 0.01F * noise / (weight * doppler[0]) : INFINITY;
    for (p->modes = 0; p->modes < COLUMNS && p->profile->power[p->modes] > least;)
        p->modes++;
    vfloat freedom = {0};
    for (unsigned d = 0; d < p->degrees; d++) {
        for (int v = 0; v < PARTS; v++) {
            const vfloat power = real_part(p->profile->power, v), zero = {0};
            const vint used = power > least;
            const vfloat stiffness = noise / vselect(used, doppler[d] * power, vsplat(1));
            const vfloat inverse = vselect(used, 1.0F / (weight + stiffness), zero);
            p->stiffness[d][v] = stiffness;
            p->inverse[d][v] = inverse;
            set_part(&track->spectrum[d], v,
                     vscale(part_of(&track->spectrum[d], v), weight * inverse));
            freedom += weight * inverse;
        }
    }
    track->freedom = vtotal(freedom);
    track->degrees = p->degrees;
    track->modes = p->modes;
}

static void solve(const dstc_tracker_tables *tables, dstc_segment *segment, dstc_track *track)
{
    const float cell_noise = segment->noise / segment->mean_weight;
    float doppler[DSTC_SEGMENT];
    problem p;
    track->profile = choose_profile(tables, segment, track, cell_noise);
    if (track->profile == WIDEST)
        track->delay = 0;
    p.segment = segment;
    p.profile = &tables->profiles[track->profile];
    column_ramp(track->delay, &p.ramp);
    for (unsigned d = 0; d < segment->degrees; d++)
        to_modes(p.profile, &p.ramp, &track->spectrum[d], &track->spectrum[d]);
    p.degrees = learn_doppler(p.profile, track->spectrum, segment->degrees, cell_noise, doppler);
    set_priors(&p, doppler, track);
    refine(&p, track);
    for (unsigned d = 0; d < p.degrees; d++)
        track->energy[d] = energy_of(&track->spectrum[d]);
    for (unsigned s = 0; s < segment->spans; s++)
        for (int v = 0; v < PARTS; v++)
            ((vfloat *)segment->misfit[s])[v] +=
                vnorm(vsubtract(part_of(&track->observed[s], v), part_of(&track->fit[s], v)));
}

static void emit(const dstc_tracker_tables *tables, const dstc_segment *segment,
                 const dstc_track *track, float scale, unsigned first, unsigned end, size_t stride,
                 dstc_row *out)
{
    enum { GROUP = 5 }; /* of vectors, whose sums fit in registers */
    _Static_assert(DATA_PARTS % GROUP == 0, "a row is whole groups");
    const dstc_delay_profile *profile = &tables->profiles[track->profile];
    const dstc_cf32 step = phasor_of((float)(-2 * M_PI / DSTC_FFT) * track->delay);
    dstc_cf32 turns[DSTC_FFT], *middle = turns + DSTC_FFT / 2;
    dstc_row ramps[2];
    middle[0] = scale;
    for (int k = 1; k < DSTC_FFT / 2; k++)
        middle[-k] = conjf(middle[k] = middle[k - 1] * step);
    for (int odd = 0; odd < 2; odd++) {
        for (int k = 0; k < DSTC_DATA_SUBCARRIERS; k++) {
            ramps[odd].re[k] = crealf(middle[tables->data_subcarriers[odd][k]]);
            ramps[odd].im[k] = cimagf(middle[tables->data_subcarriers[odd][k]]);
        }
    }
    const dstc_cf32 rotation = phasor_of(track->rotation);
    dstc_cf32 turn = phasor_of(track->rotation * (float)first);
    for (unsigned s = first; s < end; s++, out += stride, turn *= rotation) {
        dstc_line modes;
        to_span(segment, track->spectrum, track->degrees, s, &modes);
        for (int v = 0; v < PARTS; v++)
            set_part(&modes, v, vmultiply(part_of(&modes, v), vsplat_complex(turn)));
        for (int first_part = 0; first_part < DATA_PARTS; first_part += GROUP) {
            vcomplex sum[GROUP] = {{{0}, {0}}};
            for (unsigned m = 0; m < track->modes; m++) {
                for (int v = 0; v < GROUP; v++) {
                    vfloat shape = real_part(profile->on_data[s % 2][m], first_part + v);
                    VKEEP(shape);
                    sum[v] = vadd(sum[v], (vcomplex){modes.re[m] * shape, modes.im[m] * shape});
                }
            }
            for (int v = first_part; v < first_part + GROUP; v++) {
                const vcomplex ramp = {real_part(ramps[s % 2].re, v),
                                       real_part(ramps[s % 2].im, v)};
                const vcomplex gain = vmultiply(sum[v - first_part], ramp);
                vstore(out->re + v * LANES, gain.re);
                vstore(out->im + v * LANES, gain.im);
            }
        }
    }
}

const dstc_tracker_kernel DSTC_THIS_PATH(dstc_tracker_kernels) = {begin, survey, find_noise, solve,
                                                                  emit};
