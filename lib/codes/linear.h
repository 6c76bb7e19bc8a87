/* A linear code is data: a map from symbols to the source's antennas, and a map for each relay. */
#ifndef DSTC_CODES_LINEAR_H
#define DSTC_CODES_LINEAR_H

#include "codes/code.h"
#include "codes/constellation.h"

enum { DSTC_MAX_SYMBOLS = 128, DSTC_MAX_PATHS = 256, DSTC_MAX_TAPS = 64 };

/* One step along a path: the plain or the conjugate part of a relay's map. */
typedef struct dstc_branch {
    unsigned relay;
    bool conjugate;
} dstc_branch;

typedef struct dstc_linear {
    /* Set by the family. */
    dstc_constellation constellation;
    unsigned symbols;
    dstc_sparse source; /* row antenna * block_length + time; of mean power 1 a channel use */
    bool selects_best;  /* only the relay with the best links sends, with its stage's power */

    /* A frame of a stream is the preamble, then codewords that are each followed by `guard` zeros,
     * then `tail` zeros. A code for transmitters that are out of step sets all four, and its frames
     * are read by air/delay_receiver.h. Otherwise the preamble is the pilot blocks. */
    const dstc_cf32 *preamble; /* [antenna][preamble_length], at the power of `source` */
    size_t preamble_length, guard, tail;

    /* Worked out by dstc_linear_finish(). */
    size_t frame_codewords;
    unsigned pilot_blocks;
    const dstc_cf32 *pilots; /* [antenna][block][time] */
    unsigned branch_count[DSTC_MAX_STAGES];
    dstc_branch *branches[DSTC_MAX_STAGES];
    unsigned paths;
    dstc_sparse *responses; /* [path]: from symbols to what arrives when only that path has gain */
    dstc_sparse *solver;    /* from the pilots at one antenna to the path gains; NULL if none can */
    unsigned pilot_rank;
    bool conjugates;      /* some response has a conjugate part */
    bool unitary_relays;  /* so they keep white noise white */
    bool shifting_relays; /* all are powers of one shift with a phase, so they commute */
} dstc_linear;

/* Reads the keys that all linear codes share (mod, split, pilots, frame), calls dstc_spec_finish(),
 * and sets code->linear. Call it once the stages are known, after the family's own keys. */
dstc_status dstc_linear_begin(dstc_code *code, dstc_spec *spec, dstc_modulation fallback);

/* Sets the source's map, scaled to unit power. Each matrix is [antenna][time][symbol] or NULL.
 * Needs code->tx and code->block_length. */
dstc_status dstc_linear_set_source(dstc_code *code, unsigned symbols, const double complex *plain,
                                   const double complex *conjugate, dstc_error *why);

/* Call it last, once the source and the relays' matrices are set. */
dstc_status dstc_linear_finish(dstc_code *code, dstc_error *why);

/* The unitary basis of the golden code, row-major. */
void dstc_golden_basis(double complex basis[4]);

/* Adds "diversity" and "diversity_verdict" ("proved" or "sampled") for nodes that are in step. It
 * suits dstc_family.describe. */
dstc_status dstc_linear_describe(const dstc_code *code, dstc_text *json, dstc_error *why);

#endif
