/* Root-raised-cosine pulses at two samples a symbol. */
#ifndef DSTC_AIR_SINGLE_CARRIER_H
#define DSTC_AIR_SINGLE_CARRIER_H

#include "air/ofdm.h"

enum {
    DSTC_RRC_TAIL = 24, /* samples that a payload has beyond two for each symbol */
};

/* Writes 2 * count + DSTC_RRC_TAIL samples, at the power of the symbols. */
void dstc_rrc_write(const dstc_cf32 *symbols, size_t count, dstc_cf32 *out);

/* Filters one antenna's payload, and samples it in step with the strongest arrival. The middle of
 * the arrivals comes out about reach / 2 symbols late. `room` takes the payload. */
void dstc_rrc_read(dstc_tuner *tuner, const dstc_heard *heard, unsigned antenna, unsigned reach,
                   dstc_cf32 *room, dstc_cf32 *symbols);

#endif
