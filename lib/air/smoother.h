/* Takes noise out of channel estimates, which vary slowly from carrier to carrier. */
#ifndef DSTC_AIR_SMOOTHER_H
#define DSTC_AIR_SMOOTHER_H

#include "air/ofdm.h"

typedef struct dstc_smoother dstc_smoother;

/* For `paths` channels with equally noisy estimates. The arena owns it; NULL if the arena fails. */
dstc_smoother *dstc_smoother_create(dstc_arena *arena, const dstc_ofdm *ofdm, size_t paths);

/* Smooths gains[carrier][path] in place, and writes each path's RMS gain. A path that shows nothing
 * but noise becomes 0. */
void dstc_smoother_run(dstc_smoother *smoother, dstc_cf32 *gains, float *amplitudes);

#endif
