/* An OFDM payload as rows of carriers, and the pilots that follow its carrier and its clock. */
#ifndef DSTC_AIR_GRID_H
#define DSTC_AIR_GRID_H

#include "air/ofdm.h"

/* Pilots are kept without their sign, so that each one is the same in every row. */
typedef struct dstc_grid {
    dstc_ofdm *ofdm;
    unsigned antennas;
    size_t rows;
    dstc_cf32 *data[DSTC_MAX_RX];   /* [row][DSTC_DATA_CARRIERS], or the symbols of one carrier */
    dstc_cf32 *pilots[DSTC_MAX_RX]; /* [row][DSTC_PILOT_CARRIERS] */
    dstc_cf32 *wander, *steadying;  /* [row] */
    float signs[DSTC_DATA_CARRIERS];
} dstc_grid;

/* Check arena->failed afterwards. */
void dstc_grid_open(dstc_grid *grid, dstc_arena *arena, dstc_ofdm *ofdm, unsigned antennas);

/* Reads a payload as if carrier and clock had no offset, and refines the frequency, clock, power
 * and noise of `heard`. */
void dstc_grid_read(dstc_grid *grid, dstc_heard *heard);

/* Takes out phase noise too, if the pilots show any. */
void dstc_grid_steady(dstc_grid *grid, const dstc_heard *heard);

/* For a payload that starts here: pilots of amplitude 1. */
void dstc_grid_start(dstc_grid *grid, size_t rows);

/* Writes the rows `data`, which it changes, with the pilots of antenna 0 times `pilot_gain`. The
 * symbols drift as those of a clock that is faster by the fraction `clock`. */
void dstc_grid_write(dstc_grid *grid, dstc_cf32 *data, float pilot_gain, unsigned sender,
                     double clock, dstc_cf32 *out);

#endif
