/* What a node has heard, and what that says is wrong. */
#ifndef DSTC_AIR_LEDGER_H
#define DSTC_AIR_LEDGER_H

#include <gr-dstc/air.h>

enum { DSTC_AIR_COUNTS = DSTC_AIR_LATE + 1 };

/* Starts as all zeros. */
typedef struct dstc_ledger {
    uint64_t counts[DSTC_AIR_COUNTS];
    uint64_t next_sequence;
    unsigned other_hop; /* of the last burst that was not for this node */
} dstc_ledger;

/* Counts what became of a burst for this node, and the sequence numbers that went by before it. */
void dstc_ledger_burst(dstc_ledger *ledger, uint32_t sequence, dstc_air_count outcome);

uint64_t dstc_ledger_count(const dstc_ledger *ledger, dstc_air_count which);

/* For a node that listens for the bursts of this hop number. */
void dstc_ledger_diagnose(const dstc_ledger *ledger, const dstc_code *code, unsigned hop,
                          dstc_error *why);

#endif
