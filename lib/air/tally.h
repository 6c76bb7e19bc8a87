/* What a node has heard, and what that says is wrong. */
#ifndef DSTC_AIR_TALLY_H
#define DSTC_AIR_TALLY_H

#include <gr-dstc/air.h>

enum { DSTC_AIR_COUNTS = DSTC_AIR_LATE + 1 };

/* Starts as all zeros. */
typedef struct dstc_tally {
    uint64_t counts[DSTC_AIR_COUNTS];
    uint64_t next_sequence;
    unsigned other_hop; /* of the last burst that was not for this node */
} dstc_tally;

/* Counts what became of a burst for this node, and the sequence numbers that went by before it. */
void dstc_tally_burst(dstc_tally *tally, uint32_t sequence, dstc_air_count outcome);

uint64_t dstc_tally_count(const dstc_tally *tally, dstc_air_count which);

/* For a node that listens for the bursts of this hop number. */
void dstc_tally_diagnose(const dstc_tally *tally, const dstc_code *code, unsigned hop,
                         dstc_error *why);

#endif
