/* A plain double-precision model of a relay network, to hold the decoder against. It sends every
 * symbol and every noise sample through the nodes, and knows nothing of paths or lanes. */
#ifndef DSTC_TESTS_LINEAR_MODEL_H
#define DSTC_TESTS_LINEAR_MODEL_H

#include "support.h"

#include "linear/linear.h"

enum { MODEL_NODES = 13, MODEL_LENGTH = 13, MODEL_ROWS = 48, MODEL_SYMBOLS = 13, MODEL_LINKS = 64 };

typedef struct model {
    const dstc_code *code;
    unsigned taps, rows, link_count;
    dstc_cf32 links[MODEL_LINKS];
    float gains[MODEL_LINKS];
    dstc_cf32 received[MODEL_ROWS / 2];
    uint8_t sent[MODEL_SYMBOLS];
    /* Whitened, or not if the noise is taken to be white. */
    double columns[2 * MODEL_SYMBOLS][MODEL_ROWS], target[MODEL_ROWS];
} model;

typedef double complex model_blocks[MODEL_NODES * MODEL_LENGTH];

/* `noise` is added at the relays, [hop][relay * length + time]. */
static inline void model_carry(const model *m, const double complex *symbols, model_blocks *noise,
                               double *out)
{
    const dstc_code *code = m->code;
    const unsigned length = code->block_length;
    const dstc_cf32 *link = m->links;
    const float *gain = m->gains;
    model_blocks sent = {0}, next = {0};
    dstc_sparse_apply(&code->linear->source, symbols, sent);
    for (unsigned i = 0; i < code->tx * length; i++)
        sent[i] *= *gain;
    for (unsigned hop = 0; hop < code->stages; hop++) {
        for (unsigned j = 0; j < code->relays[hop]; j++) {
            double complex heard[MODEL_LENGTH] = {0};
            memcpy(heard, noise[hop] + j * length, length * sizeof *heard);
            for (unsigned from = 0; from < dstc_link_transmitters(code, hop); from++, link++)
                for (unsigned t = 0; t < length; t++)
                    heard[t] += *link * sent[from * length + t];
            dstc_sparse_apply(&code->matrices[hop][j], heard, next + j * length);
            gain++;
            for (unsigned t = 0; t < length; t++)
                next[j * length + t] *= *gain;
        }
        memcpy(sent, next, sizeof sent);
    }
    memset(out, 0, m->rows * sizeof *out);
    for (unsigned n = 0; n < code->rx; n++)
        for (unsigned from = 0; from < dstc_link_transmitters(code, code->stages); from++)
            for (unsigned tap = 0; tap < m->taps; tap++, link++)
                for (unsigned t = 0; t < length; t++) {
                    const double complex x = *link * sent[from * length + t];
                    out[2 * ((t + tap) * code->rx + n)] += creal(x);
                    out[2 * ((t + tap) * code->rx + n) + 1] += cimag(x);
                }
}

/* The Cholesky factor of the noise covariance. */
static inline void model_noise(const model *m, double factor[MODEL_ROWS][MODEL_ROWS])
{
    const double complex silence[MODEL_SYMBOLS] = {0};
    model_blocks noise[3] = {{0}};
    for (unsigned i = 0; i < m->rows; i++)
        for (unsigned j = 0; j <= i; j++)
            factor[i][j] = i == j ? 0.5 : 0;
    for (unsigned hop = 0; hop < m->code->stages; hop++)
        for (unsigned k = 0; k < 2 * m->code->relays[hop] * m->code->block_length; k++) {
            double column[MODEL_ROWS] = {0};
            noise[hop][k / 2] = k % 2 ? I : 1;
            model_carry(m, silence, noise, column);
            noise[hop][k / 2] = 0;
            for (unsigned i = 0; i < m->rows; i++)
                for (unsigned j = 0; j <= i; j++)
                    factor[i][j] += column[i] * column[j] / 2;
        }
    for (unsigned i = 0; i < m->rows; i++)
        for (unsigned j = 0; j <= i; j++) {
            for (unsigned k = 0; k < j; k++)
                factor[i][j] -= factor[i][k] * factor[j][k];
            factor[i][j] = i == j ? sqrt(factor[i][i]) : factor[i][j] / factor[j][j];
        }
}

static inline void model_whiten(model *m)
{
    double factor[MODEL_ROWS][MODEL_ROWS];
    model_noise(m, factor);
    for (unsigned c = 0; c <= 2 * m->code->linear->symbols; c++) {
        double *x = c ? m->columns[c - 1] : m->target;
        for (unsigned i = 0; i < m->rows; i++) {
            for (unsigned j = 0; j < i; j++)
                x[i] -= factor[i][j] * x[j];
            x[i] /= factor[i][i];
        }
    }
}

/* Draws links, symbols and noise. */
static inline void model_draw(model *m, const dstc_code *code, unsigned taps, double snr_db,
                              dstc_random *place)
{
    const dstc_linear *linear = code->linear;
    *m = (model){.code = code, .taps = taps};
    m->rows = 2 * (code->block_length + taps - 1) * code->rx;
    m->link_count = (unsigned)(dstc_first_link_gain(code, code->stages) +
                               dstc_link_gains(code, code->stages) * taps);
    draw_normals(place, m->link_count, m->links);
    m->gains[0] = (float)dstc_code_source_amplitude(code, snr_db);
    model_blocks noise[3] = {{0}}, quiet[3] = {{0}};
    for (unsigned hop = 0, next = 1; hop < code->stages; hop++) {
        dstc_cf32 drawn[MODEL_NODES * MODEL_LENGTH];
        draw_normals(place, code->relays[hop] * code->block_length, drawn);
        for (unsigned i = 0; i < code->relays[hop] * code->block_length; i++)
            noise[hop][i] = drawn[i];
        for (unsigned j = 0; j < code->relays[hop]; j++)
            m->gains[next++] = (float)dstc_code_relay_gain(code, hop, snr_db);
    }
    double complex symbols[MODEL_SYMBOLS] = {0};
    for (unsigned k = 0; k < 2 * linear->symbols; k++) {
        symbols[k / 2] = k % 2 ? I : 1;
        model_carry(m, symbols, quiet, m->columns[k]);
        symbols[k / 2] = 0;
    }
    for (unsigned s = 0; s < linear->symbols; s++) {
        m->sent[s] = (uint8_t)draw_below(place, linear->constellation.size);
        symbols[s] = linear->constellation.points[m->sent[s]];
    }
    model_carry(m, symbols, noise, m->target);
    draw_normals(place, m->rows / 2, m->received);
    for (unsigned i = 0; i < m->rows / 2; i++) {
        m->received[i] += (dstc_cf32)(m->target[2 * i] + I * m->target[2 * i + 1]);
        m->target[2 * i] = crealf(m->received[i]);
        m->target[2 * i + 1] = cimagf(m->received[i]);
    }
}

static inline double model_distance(const model *m, const uint8_t *labels)
{
    double residual[MODEL_ROWS], distance = 0;
    memcpy(residual, m->target, m->rows * sizeof *residual);
    for (unsigned s = 0; s < m->code->linear->symbols; s++) {
        const dstc_cf32 point = m->code->linear->constellation.points[labels[s]];
        for (unsigned i = 0; i < m->rows; i++)
            residual[i] -=
                crealf(point) * m->columns[2 * s][i] + cimagf(point) * m->columns[2 * s + 1][i];
    }
    for (unsigned i = 0; i < m->rows; i++)
        distance += residual[i] * residual[i];
    return distance;
}

/* Tries every codeword. least[bit][value], if given, takes the least distance with each bit. */
static inline void model_search(const model *m, uint8_t *best, double (*least)[2])
{
    const unsigned symbols = m->code->linear->symbols, bits = m->code->linear->constellation.bits;
    const unsigned total = symbols * bits;
    double nearest = INFINITY;
    for (unsigned bit = 0; least && bit < total; bit++)
        least[bit][0] = least[bit][1] = INFINITY;
    for (unsigned word = 0; word < 1U << total; word++) {
        uint8_t labels[MODEL_SYMBOLS] = {0};
        for (unsigned s = 0; s < symbols; s++)
            labels[s] = (uint8_t)(word >> (total - bits * (s + 1)) & ((1U << bits) - 1));
        const double distance = model_distance(m, labels);
        if (distance < nearest) {
            nearest = distance;
            memcpy(best, labels, symbols);
        }
        for (unsigned bit = 0; least && bit < total; bit++) {
            double *each = &least[bit][word >> (total - 1 - bit) & 1];
            *each = fmin(*each, distance);
        }
    }
}

#endif
