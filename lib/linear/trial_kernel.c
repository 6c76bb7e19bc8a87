#include "linear/trial_kernel.h"

#include "linear/propagation.h"
#include "network/clarke.h"
#include "simd/philox.h"

#include <math.h>

enum { NODES = 1024 };

static void draw_symbols(const dstc_linear_air *air, const vrandom *random, vcomplex *points)
{
    const dstc_linear *linear = air->shape.code->linear;
    /* Copies, which no store can change. */
    const dstc_constellation *constellation = &linear->constellation;
    const unsigned low_bits = constellation->bits / 2, symbols = linear->symbols;
    const unsigned size = constellation->size, levels = constellation->levels;
    const float half_step = constellation->half_step;
    vint *label = (vint *)air->labels;
    vuint words[4];
    for (unsigned s = 0; s < symbols; s++, label++) {
        if (s % 16 == 0)
            vrandom_words(random, DSTC_LINEAR_SYMBOLS, s / 16, words);
        const vint index = (vint)(words[s / 4 % 4] >> s % 4 * 8 & (size - 1));
        if (levels == 0) {
            *label = index;
            for (int lane = 0; lane < LANES; lane++) {
                points[s].re[lane] = crealf(constellation->points[index[lane]]);
                points[s].im[lane] = cimagf(constellation->points[index[lane]]);
            }
            continue;
        }
        const int rows = 1 << low_bits;
        const vint x = index >> low_bits, y = index & (rows - 1);
        *label = (x ^ x >> 1) << low_bits | (y ^ y >> 1);
        points[s].re = vto_float(2 * x + 1 - (int)levels) * half_step;
        points[s].im = vto_float(2 * y + 1 - rows) * half_step;
    }
}

/* A point in the life of the gains: mean, if it counts, + weight * term + aged * DSTC_TERM_AGEING.
 */
typedef struct moment {
    bool with_mean;
    unsigned term;
    vfloat weight, aged;
} moment;

static inline vcomplex gain_at(const dstc_gains *fading, const moment *when, size_t row)
{
    vcomplex gain = vscale(vload_complex(dstc_gains_term(fading, when->term, row)), when->weight);
    if (fading->terms > DSTC_TERM_AGEING) {
        const vcomplex fresh = vload_complex(dstc_gains_term(fading, DSTC_TERM_AGEING, row));
        gain = (vcomplex){gain.re + when->aged * fresh.re, gain.im + when->aged * fresh.im};
    }
    if (when->with_mean) {
        const vcomplex mean = vload_complex(fading->mean + row * LANES);
        gain = (vcomplex){gain.re + mean.re, gain.im + mean.im};
    }
    return gain;
}

/* Spreads the gains of the last link over its taps, by each transmitter's delay and each path's. */
static void spread_over_taps(const dstc_linear_air *air, const vrandom *random, const moment *when,
                             vcomplex *links)
{
    const dstc_link *link = air->link;
    const unsigned taps = air->shape.taps, span = air->response.taps, paths = link->profile->paths;
    vuint words[4] = {{0}};
    for (unsigned from = 0; from < link->transmitters; from++) {
        if (link->max_delay && from % 4 == 0)
            vrandom_words(random, DSTC_LINEAR_DELAYS, from / 4, words);
        const vint delay = (vint)((words[from % 4] >> 8) * (link->max_delay + 1) >> 24);
        ((vint *)air->delays)[from] = delay;
        for (unsigned n = 0; n < air->shape.code->rx; n++) {
            const unsigned to = air->receiver + n;
            vcomplex *response = links + (n * link->transmitters + from) * taps;
            const float *weights = air->response.weights + from * paths * span;
            if (taps * paths == 1) {
                *response = vscale(gain_at(air->fading, when, dstc_link_row(link, 0, to, from)),
                                   vsplat(*weights));
                continue;
            }
            vclear(response, taps);
            for (unsigned path = 0; path < paths; path++, weights += span) {
                const vcomplex gain =
                    gain_at(air->fading, when, dstc_link_row(link, path, to, from));
                for (unsigned shift = 0; shift <= link->max_delay; shift++)
                    for (unsigned k = 0; k < span; k++) {
                        const vfloat weight =
                            vselect(delay == (int)shift, vsplat(weights[k]), (vfloat){0});
                        response[shift + k].re += weight * gain.re;
                        response[shift + k].im += weight * gain.im;
                    }
            }
        }
    }
}

/* A relay's factor goes into the link that leaves it. */
static void apply_factors(const dstc_linear_air *air, vcomplex *links)
{
    const dstc_code *code = air->shape.code;
    const unsigned first = air->clean_links || !code->stages ? code->stages : 1;
    for (unsigned link = first; link <= code->stages; link++) {
        const vfloat *factors =
            (const vfloat *)air->factors + (link ? link - 1 : 0) * DSTC_MAX_RELAYS;
        const unsigned taps = link == code->stages ? air->shape.taps : 1;
        const unsigned relays = dstc_link_transmitters(code, link);
        vcomplex *gains = links + dstc_first_link_gain(code, link);
        for (size_t i = 0; i < dstc_link_gains(code, link) * taps; i++)
            gains[i] = vscale(gains[i], factors[i / taps % relays]);
    }
}

/* From the rows of the channel model to the links of dstc_shape. */
static void lay_out_links(const dstc_linear_air *air, const vrandom *random, const moment *when,
                          vcomplex *links)
{
    const dstc_code *code = air->shape.code;
    const size_t earlier = dstc_first_link_gain(code, code->stages);
    for (size_t row = 0; row < earlier; row++) {
        const dstc_cf32 clean = air->clean_links && when->with_mean ? air->clean_links[row] : 0;
        links[row] = air->clean_links ? vconstant(crealf(clean), cimagf(clean))
                                      : gain_at(air->fading, when, row);
    }
    spread_over_taps(air, random, when, links + earlier);
    const size_t direct = air->shape.direct ? (size_t)code->tx * code->rx : 0;
    for (size_t i = 0; i < direct; i++)
        links[air->shape.links - direct + i] =
            gain_at(air->fading, when, air->fading->links->rows - direct + i);
    if (air->factors)
        apply_factors(air, links);
}

/* Keeps the onward link of the relay with the best end-to-end SNR, at its whole stage's power. */
static void select_best_relay(const dstc_linear_air *air)
{
    const dstc_code *code = air->shape.code;
    const unsigned relays = code->relays[0], taps = air->shape.taps;
    vcomplex *links = (vcomplex *)air->links, *onward = links + relays;
    vfloat best = vsplat(-1);
    vint chosen = {0};
    for (unsigned j = 0; j < relays; j++) {
        vfloat power = {0};
        for (unsigned i = 0; i < code->rx * taps; i++)
            power += vnorm(onward[(i / taps * relays + j) * taps + i % taps]);
        power *= air->gains[1 + j] * air->gains[1 + j] * (float)relays;
        const vfloat snr = vnorm(links[j]) * power / (power + 1.0F);
        chosen = vselect_int(snr > best, (int)j + (vint){0}, chosen);
        best = vmax(snr, best);
    }
    for (unsigned i = 0; i < code->rx * relays * taps; i++)
        onward[i] = vscale(onward[i], vselect(chosen == (int)(i / taps % relays),
                                              vsplat(sqrtf((float)relays)), (vfloat){0}));
}

/* The scatter has this correlation with that of time 0. */
static void set_links(const dstc_linear_air *air, const vrandom *random, vfloat correlation,
                      vfloat rest)
{
    const moment when = {true, DSTC_TERM_VALUE, correlation, rest};
    lay_out_links(air, random, &when, (vcomplex *)air->links);
    if (air->shape.code->selects_best)
        select_best_relay(air);
}

/* As vhear(), for gains that start at `first` in the links and may drift within the block. */
static inline void hear(const dstc_linear_air *air, size_t first, unsigned transmitters,
                        unsigned taps, const vcomplex *sent, vcomplex *heard, size_t stride)
{
    const unsigned length = air->shape.code->block_length;
    vhear((const vcomplex *)air->links + first, transmitters, taps, sent, length, heard, stride);
    for (unsigned i = 0; air->slopes && i < transmitters * taps; i++)
        for (unsigned t = 0; t < length; t++) {
            const vcomplex drift = vscale(((const vcomplex *)air->slopes)[first + i],
                                          vsplat((float)t - (float)(length - 1) / 2));
            vcomplex *to = &heard[(t + i % taps) * stride];
            *to = vmultiply_add(*to, drift, sent[i / taps * length + t]);
        }
}

/* Turns `length` samples of each of `ports` interleaved ports by a carrier offset. In each lane,
 * the middle of the block lies `middles` samples after the phase is 0. */
static void offset_carrier(const dstc_linear_air *air, double offset, const double *middles,
                           unsigned length, unsigned ports, vcomplex *samples)
{
    const double step = 2 * M_PI * offset, half = (air->shape.code->block_length - 1) / 2.0;
    const vcomplex turn = vconstant((float)cos(step), (float)sin(step));
    vcomplex phase = {{0}, {0}};
    for (int lane = 0; lane < LANES; lane++) {
        const bool same = lane && middles[lane] == middles[lane - 1];
        phase.re[lane] = same ? phase.re[lane - 1] : (float)cos(step * (middles[lane] - half));
        phase.im[lane] = same ? phase.im[lane - 1] : (float)sin(step * (middles[lane] - half));
    }
    for (unsigned t = 0; t < length; t++, phase = vmultiply(phase, turn))
        for (unsigned port = 0; port < ports; port++, samples++)
            *samples = vmultiply(*samples, phase);
}

/* Gives `noise`, which is white, the covariance of the destination's and the last relays' together.
 */
static inline __attribute__((always_inline)) void add_relays_noise(const dstc_linear_air *air,
                                                                   unsigned rx, vcomplex *noise)
{
    vcomplex covariance[DSTC_MAX_RX * DSTC_MAX_RX];
    vlast_stage_noise(air->shape.code, rx, (const vcomplex *)air->links, air->gains, 1, 1,
                      covariance);
    vcomplex root[DSTC_MAX_RX][DSTC_MAX_RX]; /* covariance = root root^H */
    for (unsigned a = 0; a < rx; a++)
        for (unsigned b = 0; b <= a; b++) {
            vcomplex sum = covariance[a * rx + b];
            for (unsigned k = 0; k < b; k++)
                sum = vmultiply_add(sum, root[a][k], (vcomplex){-root[b][k].re, root[b][k].im});
            if (b < a)
                root[a][b] = vscale(sum, 1.0F / root[b][b].re);
            else
                root[a][a] = (vcomplex){vsqrt(vmax(sum.re, vsplat(1))), {0}};
        }
    for (unsigned a = rx; a--;)
        for (vcomplex *now = noise; now < noise + air->shape.samples; now += rx) {
            vcomplex sum = vscale(now[a], root[a][a].re);
            for (unsigned b = 0; b < a; b++)
                sum = vmultiply_add(sum, root[a][b], now[b]);
            now[a] = sum;
        }
}

/* Adds a block to each antenna's samples, times that antenna's gain, through a twisted shift. The
 * samples that wrap round share one phase, and the others another. */
static inline __attribute__((always_inline)) void
add_shifted(const dstc_sparse *shift, size_t length, size_t rx, const vcomplex *gains,
            const vcomplex *restrict block, vcomplex *restrict received)
{
    const dstc_term *top = shift->terms, *bottom = top + length - 1;
    const size_t straight = bottom->column + 1;
    for (size_t n = 0; n < rx; n++) {
        vcomplex gain = vmultiply(gains[n], vconstant(top->re, top->im));
        vcomplex *to = received + n;
        for (const vcomplex *x = block + straight; x < block + length; x++, to += rx)
            *to = vmultiply_add(*to, gain, *x);
        gain = vmultiply(gains[n], vconstant(bottom->re, bottom->im));
        for (const vcomplex *x = block; x < block + straight; x++, to += rx)
            *to = vmultiply_add(*to, gain, *x);
    }
}

/* The same through any matrix. */
static inline __attribute__((always_inline)) void add_mapped(const dstc_sparse *map, size_t rx,
                                                             const vcomplex *gains,
                                                             const vcomplex *restrict block,
                                                             vcomplex *restrict received)
{
    for (const dstc_term *term = map->terms, *end = term + map->count; term < end; term++) {
        const vcomplex in = block[term->column];
        const vcomplex x =
            vmultiply(term->conjugate ? vconjugate(in) : in, vconstant(term->re, term->im));
        for (size_t n = 0; n < rx; n++)
            received[term->row * rx + n] = vmultiply_add(received[term->row * rx + n], gains[n], x);
    }
}

/* Relays whose noise is already in `received` send straight to the antennas. `links` starts at
 * those into the stage. */
static inline __attribute__((always_inline)) void
forward_last_stage(const dstc_linear_air *air, size_t transmitters, size_t rx,
                   const vcomplex *restrict links, const float *gains,
                   const vcomplex *restrict sent, vcomplex *restrict received)
{
    const dstc_code *code = air->shape.code;
    const size_t length = code->block_length, relays = code->relays[code->stages - 1];
    const dstc_sparse *map = code->matrices[code->stages - 1];
    const bool shifts = code->linear->twist != 0, only_scales = shifts && transmitters == 1;
    vcomplex *restrict heard = (vcomplex *)air->heard;
    for (size_t j = 0; j < relays; j++, map++) {
        const vcomplex *into = links + j * transmitters;
        vcomplex onward[DSTC_MAX_RX];
        for (size_t n = 0; n < rx; n++) {
            onward[n] = vscale(links[(transmitters + n) * relays + j], vsplat(gains[j]));
            onward[n] = only_scales ? vmultiply(onward[n], *into) : onward[n];
        }
        for (size_t t = 0; !only_scales && t < length; t++) {
            vcomplex x = vmultiply(into[0], sent[t]);
            for (size_t from = 1; from < transmitters; from++)
                x = vmultiply_add(x, into[from], sent[from * length + t]);
            heard[t] = x;
        }
        if (shifts)
            add_shifted(map, length, rx, onward, only_scales ? sent : heard, received);
        else
            add_mapped(map, rx, onward, heard, received);
    }
}

static void forward_sized(const dstc_linear_air *air, unsigned transmitters, const vcomplex *links,
                          const float *gains, const vcomplex *sent, vcomplex *received)
{
    const unsigned rx = air->shape.code->rx;
    if (transmitters == 1 && rx == 1)
        forward_last_stage(air, 1, 1, links, gains, sent, received);
    else if (transmitters == 2 && rx == 2)
        forward_last_stage(air, 2, 2, links, gains, sent, received);
    else
        forward_last_stage(air, transmitters, rx, links, gains, sent, received);
}

/* Carries the block in air->sent[0] to the destination. */
static void carry(const dstc_linear_air *air, const vrandom *random, unsigned block,
                  const double *middles, vcomplex *received)
{
    const dstc_oscillators *offsets = &air->link->carrier_offset;
    const dstc_shape *shape = &air->shape;
    const dstc_code *code = shape->code;
    const unsigned length = code->block_length, rx = code->rx;
    vcomplex *heard = (vcomplex *)air->heard;
    const float *gain = air->gains + 1;
    uint32_t stream = air->noise_stream + block * NODES;
    vrandom_normals(random, stream++, shape->samples, received);
    if (air->sums_noise && rx == 1)
        add_relays_noise(air, 1, received);
    else if (air->sums_noise && rx == 2)
        add_relays_noise(air, 2, received);
    else if (air->sums_noise)
        add_relays_noise(air, rx, received);
    for (unsigned n = 0; shape->direct && n < rx; n++)
        hear(air, shape->links - (rx - n) * code->tx, code->tx, 1, (const vcomplex *)air->sent[0],
             received + shape->samples - length * rx + n, rx);
    size_t first = 0;
    for (unsigned link = 0; link <= code->stages; link++) {
        const unsigned transmitters = dstc_link_transmitters(code, link);
        vcomplex *sent = (vcomplex *)air->sent[link % 2];
        const bool summed = air->sums_noise && link + 1 == code->stages;
        if (summed && !offsets->own) {
            forward_sized(air, transmitters, (const vcomplex *)air->links + first, gain, sent,
                          received);
            break;
        }
        for (unsigned j = 0; link < code->stages && j < code->relays[link]; j++) {
            if (air->clean_links || summed)
                vclear(heard, length);
            else
                vrandom_normals(random, stream++, length, heard);
            hear(air, first, transmitters, 1, sent, heard, 1);
            vapply(&code->matrices[link][j], *gain++, heard,
                   (vcomplex *)air->sent[!(link % 2)] + j * length);
            first += transmitters;
        }
        for (unsigned j = 0; link == code->stages && offsets->own && j < transmitters; j++)
            offset_carrier(air, offsets->own[j], middles, length, 1, sent + j * length);
        for (unsigned n = 0; link == code->stages && n < rx; n++)
            hear(air, first + n * transmitters * shape->taps, transmitters, shape->taps, sent,
                 received + n, rx);
    }
    if (offsets->common != 0)
        offset_carrier(air, offsets->common, middles,
                       length * (1 + shape->direct) + shape->taps - 1, rx, received);
}

static void send_pilots(const dstc_linear_air *air, const vrandom *random)
{
    const dstc_code *code = air->shape.code;
    const unsigned length = code->block_length, blocks = code->linear->pilot_blocks;
    for (unsigned block = 0; block < blocks; block++) {
        for (unsigned i = 0; i < code->tx * length; i++) {
            const dstc_cf32 pilot =
                air->gains[0] *
                code->linear->pilots[(i / length * blocks + block) * length + i % length];
            ((vcomplex *)air->sent[0])[i] = vconstant(crealf(pilot), cimagf(pilot));
        }
        double middles[LANES];
        for (int lane = 0; lane < LANES; lane++)
            middles[lane] = (block - (blocks - 1) / 2.0) * length;
        carry(air, random, 1 + block, middles,
              (vcomplex *)air->pilots + block * air->shape.samples);
    }
}

/* A trial's codeword stands at each place of the frame in turn. Moves the gains on from the middle
 * of the pilots to there, and notes how many samples that is. */
static void age_links(const dstc_linear_air *air, const vrandom *random, uint64_t first_trial,
                      double *ages)
{
    const dstc_code *code = air->shape.code;
    vfloat correlation = {0};
    for (int lane = 0; lane < LANES; lane++) {
        const size_t place = (first_trial + lane) % code->linear->frame_codewords;
        ages[lane] = dstc_codeword_age(code, place);
        correlation[lane] = air->correlation[place];
    }
    set_links(air, random, correlation, vsqrt(1.0F - correlation * correlation));
}

static void lay_out(const dstc_linear_air *air, uint64_t key, uint64_t first_trial)
{
    const vrandom random = vrandom_for_trials(key, first_trial);
    const dstc_cf32 *drawn = air->fading->scatter;
    vcomplex *links = (vcomplex *)air->links;
    for (size_t row = 0, rows = air->links_as_drawn ? air->shape.links : 0; row < rows; row++)
        links[row] = vload_complex(drawn + row * LANES);
    if (!air->links_as_drawn)
        set_links(air, &random, vsplat(1), (vfloat){0});
}

static void transmit(const dstc_linear_air *air, uint64_t key, uint64_t first_trial)
{
    const vrandom random = vrandom_for_trials(key, first_trial);
    if (air->slopes) {
        const float slope = (float)dstc_clarke_slope(air->doppler);
        lay_out_links(air, &random, &(moment){false, DSTC_TERM_SLOPE, vsplat(slope), {0}},
                      (vcomplex *)air->slopes);
    }
    lay_out(air, key, first_trial);
    double ages[LANES] = {0};
    if (air->trained)
        send_pilots(air, &random);
    if (air->correlation)
        age_links(air, &random, first_trial, ages);

    draw_symbols(air, &random, (vcomplex *)air->heard);
    vapply(&air->shape.code->linear->source, air->gains[0], (const vcomplex *)air->heard,
           (vcomplex *)air->sent[0]);
    carry(air, &random, 0, ages, (vcomplex *)air->received);
}

static void compare(const int32_t *sent, const int32_t *decided, size_t symbols, uint32_t *errors)
{
    vint total = {0};
    for (size_t s = 0; s < symbols; s++) {
        vint bits = ((const vint *)sent)[s] ^ ((const vint *)decided)[s];
        bits -= bits >> 1 & 0x55;
        bits = (bits & 0x33) + (bits >> 2 & 0x33);
        total += (bits + (bits >> 4)) & 0x0F;
    }
    vstore(errors, (vfloat)total);
}

const dstc_linear_trial_kernel DSTC_THIS_PATH(dstc_linear_trial_kernels) = {LANES, transmit,
                                                                            lay_out, compare};
