/* Writes and reads the bursts of one hop. */
#ifndef DSTC_AIR_MODEM_H
#define DSTC_AIR_MODEM_H

#include "air/grid.h"
#include "air/mapper.h"
#include "air/opening.h"

/* What the modems of one node share. The node that embeds it lives in its arena. */
typedef struct dstc_station {
    dstc_arena arena;
    const dstc_code *code;
    dstc_ofdm ofdm;
    dstc_opening *opening;
    dstc_outer *outer;
    dstc_grid grid;
    uint8_t *coded;
    struct dstc_modem *modems; /* a list, to close them */
} dstc_station;

/* Takes `size` bytes that start with a station, whose grid has this many antennas. Destroy *out
 * even if this fails. */
dstc_status dstc_station_create(const dstc_code *code, size_t size, unsigned antennas,
                                dstc_station **out, dstc_error *why);
void dstc_station_destroy(dstc_station *station);

typedef struct dstc_modem {
    dstc_station *station;
    struct dstc_modem *next;
    unsigned hop;
    dstc_code *own_codes[2]; /* on the hop to relays that decode */
    dstc_mapper *mappers[2]; /* by waveform; NULL if the code has no such waveform */
    dstc_cf32 *room;         /* for a single carrier */
} dstc_modem;

/* The station owns it. */
dstc_status dstc_modem_create(dstc_station *station, unsigned hop, bool decodes, dstc_modem **out,
                              dstc_error *why);

/* The samples of the whole burst; 0 if it is too long, or the code has no such waveform. */
size_t dstc_modem_length(const dstc_modem *modem, const dstc_header *header);

/* Writes one sender's whole burst at power 1, with no carrier offset. `clock` is as in
 * dstc_grid_write(). */
void dstc_modem_write(dstc_modem *modem, const dstc_header *header, const uint8_t *packet,
                      unsigned sender, double clock, dstc_cf32 *out);

/* Gives the packet, until the next call, or NULL if its CRC fails. Refines `heard`. */
const uint8_t *dstc_modem_read(dstc_modem *modem, dstc_heard *heard);

#endif
