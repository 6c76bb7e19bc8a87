/* Running bit and block error rates of two byte streams. */
#ifndef GR_DSTC_TALLY_H
#define GR_DSTC_TALLY_H

#include <gr-dstc/base.h>

/* One thread at a time. */
typedef struct dstc_tally dstc_tally;

/* A block is a run of block_bits bits. The rates follow about the last `window` blocks, or all of
 * them if it is 0; the counts are always totals. */
DSTC_API dstc_status dstc_tally_create(long block_bits, long window, dstc_tally **out,
                                       dstc_error *why);
DSTC_API void dstc_tally_destroy(dstc_tally *tally);

/* Forgets the errors, and keeps its place in the block. */
DSTC_API void dstc_tally_reset(dstc_tally *tally);

/* Writes the two rates after each byte; either array may be NULL. */
DSTC_API void dstc_tally_add(dstc_tally *tally, const uint8_t *sent, const uint8_t *received,
                             size_t bytes, float *ber, float *bler);

DSTC_API uint64_t dstc_tally_bits(const dstc_tally *tally);
DSTC_API uint64_t dstc_tally_bit_errors(const dstc_tally *tally);
DSTC_API uint64_t dstc_tally_blocks(const dstc_tally *tally);
DSTC_API uint64_t dstc_tally_block_errors(const dstc_tally *tally);

#endif
