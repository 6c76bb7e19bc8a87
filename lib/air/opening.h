/* The opening of a burst: preamble, training symbol and header. It is the same for all codes and
 * waveforms, so any node can say whose burst it has heard.
 *
 * All senders of a hop send the same opening at once, each with its own phase on each carrier.
 * Their sum then fades carrier by carrier, never as a whole, and the header's code bridges the
 * fades. */
#ifndef DSTC_AIR_OPENING_H
#define DSTC_AIR_OPENING_H

#include "air/ofdm.h"

/* How far dstc_opening_read() may move a burst's start. */
enum { DSTC_TIMING_REACH = DSTC_FFT / 2 };

typedef struct dstc_opening dstc_opening;

/* The arena owns it. NULL if the arena fails. */
dstc_opening *dstc_opening_create(dstc_arena *arena, dstc_ofdm *ofdm, const dstc_code *code);

/* Writes DSTC_OPENING samples of power 1. */
void dstc_opening_write(dstc_opening *opening, const dstc_header *header, unsigned sender,
                        dstc_cf32 *out);

typedef enum dstc_finding {
    DSTC_NO_BURST,
    DSTC_BAD_HEADER,
    DSTC_OTHER_VERSION,
    DSTC_GOOD_HEADER,
} dstc_finding;

/* `heard` comes with its antennas, samples and a rough start, and `lagged` is the detector's
 * correlation there. With a good header, all else in it is filled in but the length. */
dstc_finding dstc_opening_read(dstc_opening *opening, dstc_cf32 lagged, dstc_heard *heard);

#endif
