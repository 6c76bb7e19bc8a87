/* Finds, from the preambles of network/preamble.h, who sent and through what response. */
#ifndef DSTC_NETWORK_PREAMBLE_ESTIMATOR_H
#define DSTC_NETWORK_PREAMBLE_ESTIMATOR_H

#include "network/preamble.h"

/* What arrived from one transmitter. Gains and taps are for a preamble of amplitude 1. */
typedef struct dstc_arrival {
    bool joined;                  /* if not, the delay is NaN and the gains and taps are 0 */
    float delay;                  /* in samples; exactly whole unless a fraction fits better */
    dstc_cf32 gains[DSTC_MAX_RX]; /* of the pulse at that delay */
    float power;                  /* the sum of |tap|^2 over all taps and antennas */

    /* [antenna][preamble.taps]. Antenna a receives, at time t, the sum over k of
     * taps[a][k] * sent[t - k + DSTC_PULSE_MARGIN]. Taps outside first_tap to last_tap are 0, and a
     * whole delay has just one. Any pulse or multipath is followed, not only the Delay Injector's.
     */
    const dstc_cf32 *taps;
    unsigned first_tap, last_tap;
} dstc_arrival;

typedef struct dstc_arrivals {
    dstc_arrival from[DSTC_MAX_RELAYS];
    unsigned joined; /* how many did */
    float noise;     /* the power of what the taps do not explain in a sample; finite and above 0 */
} dstc_arrivals;

/* One thread at a time. */
typedef struct dstc_estimator dstc_estimator;

/* The arena owns it. NULL if the arena fails. */
dstc_estimator *dstc_estimator_create(dstc_arena *arena, const dstc_preamble *preamble,
                                      unsigned antennas);

/* Reads preamble->length samples of each antenna, from where a preamble with no delay starts.
 * If they are not finite, nobody has joined. The result holds until the next call. */
const dstc_arrivals *dstc_estimator_read(dstc_estimator *estimator,
                                         const dstc_cf32 *const *antennas);

/* Copies, of the last reading, the span of taps that some transmitter uses, as
 * [antenna][transmitter][tap]. Gives its length and its first tap; both are 0 if nobody joined. */
unsigned dstc_estimator_gather(const dstc_estimator *estimator, dstc_cf32 *responses,
                               unsigned *first);

#endif
