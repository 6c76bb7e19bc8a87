/* The preamble is A, A, -A. The detector correlates the stream with itself one period earlier, and
 * takes the third period's sum from the second's. That gathers the energy of every sender and echo
 * at any carrier offset, while a steady tone cancels. */
#include "air/finder.h"

#include <string.h>

enum {
    PERIOD = DSTC_FFT / DSTC_CHUNK, /* from here to BATCH, in chunks */
    NEIGHBOURS = 3,                 /* on each side, that a peak must beat */
    HISTORY = NEIGHBOURS + PERIOD + 1,
    LOOK_AHEAD = (DSTC_OPENING + DSTC_TIMING_REACH) / DSTC_CHUNK,
    BATCH = 64,

    LEAD = 2 * HISTORY * DSTC_CHUNK, /* zeros before the input, for a burst at its very start */
    SLIDE = 1 << 15,                 /* the buffer slides once this much of it is stale */
    CAPACITY = DSTC_AIR_MAX_BURST + 2 * SLIDE,
    PADDING = 2 * DSTC_OPENING, /* zeros after the input */
    CHUNKS = (CAPACITY + PADDING) / DSTC_CHUNK,
};

/* SNR / (1 + SNR) at -4 dB, below which no header is read anyway. */
static const double THRESHOLD = 0.285;

struct dstc_finder {
    const dstc_modem *modem;
    const dstc_air_kernel *kernel;
    dstc_ledger *ledger;
    uint16_t code_id;
    unsigned antennas;
    dstc_cf32 *samples[DSTC_MAX_RX];
    int64_t origin; /* the place in the input of the buffer's first sample */
    size_t filled;
    bool ended, waiting;
    dstc_heard heard;

    dstc_cf32 lagged[CHUNKS];
    float energy[CHUNKS];
    size_t measured, next; /* chunks */
};

dstc_finder *dstc_finder_create(const dstc_modem *modem, dstc_ledger *ledger)
{
    dstc_station *station = modem->station;
    dstc_finder *finder = DSTC_TAKE(&station->arena, dstc_finder, 1);
    if (!finder)
        return NULL;
    finder->modem = modem;
    finder->kernel = station->ofdm.kernel;
    finder->ledger = ledger;
    finder->code_id = dstc_code_id(station->code);
    finder->antennas = station->grid.antennas;
    for (unsigned a = 0; a < finder->antennas; a++)
        finder->samples[a] = DSTC_TAKE(&station->arena, dstc_cf32, CAPACITY + PADDING);
    finder->origin = -LEAD;
    finder->filled = LEAD;
    finder->next = LEAD / DSTC_CHUNK - NEIGHBOURS;
    finder->measured = finder->next - NEIGHBOURS;
    return station->arena.failed ? NULL : finder;
}

/* Keeps the work in the cache, and never moves more than it frees unless the buffer is full. */
static void slide(dstc_finder *finder)
{
    const size_t chunks = finder->next - HISTORY, stale = chunks * DSTC_CHUNK;
    const size_t kept = finder->filled - stale;
    if (finder->filled < CAPACITY && (stale < SLIDE || stale < kept))
        return;
    for (unsigned a = 0; a < finder->antennas; a++)
        memmove(finder->samples[a], finder->samples[a] + stale, kept * sizeof(dstc_cf32));
    finder->origin += (int64_t)stale;
    finder->filled = kept;
    finder->next -= chunks;
    finder->measured = finder->next - NEIGHBOURS;
}

/* A flowgraph may be run again. What was measured of the padding no longer holds. */
static void reopen(dstc_finder *finder)
{
    finder->ended = false;
    if (finder->next > finder->filled / DSTC_CHUNK)
        finder->next = finder->filled / DSTC_CHUNK;
    finder->measured = finder->next - NEIGHBOURS;
}

size_t dstc_finder_write(dstc_finder *finder, const dstc_cf32 *const *antennas, size_t count)
{
    if (finder->ended)
        reopen(finder);
    slide(finder);
    count = count < SLIDE / 2 ? count : SLIDE / 2;
    count = count < CAPACITY - finder->filled ? count : CAPACITY - finder->filled;
    for (unsigned a = 0; a < finder->antennas; a++)
        finder->ledger->counts[DSTC_AIR_BAD_SAMPLES] +=
            finder->kernel->clean(antennas[a], count, finder->samples[a] + finder->filled);
    finder->filled += count;
    finder->ledger->counts[DSTC_AIR_SAMPLES] += count;
    return count;
}

void dstc_finder_end(dstc_finder *finder)
{
    for (unsigned a = 0; a < finder->antennas; a++)
        memset(finder->samples[a] + finder->filled, 0, PADDING * sizeof(dstc_cf32));
    finder->ended = true;
}

/* The samples that may be read. After the end, that is enough for an opening that is cut short. */
static size_t readable(const dstc_finder *finder)
{
    return finder->filled + (finder->ended ? DSTC_OPENING - DSTC_SYNC_LENGTH : 0);
}

static void measure_ahead(dstc_finder *finder)
{
    const size_t first = finder->measured, left = readable(finder) / DSTC_CHUNK - first;
    const size_t count = left < BATCH ? left : BATCH;
    memset(finder->lagged + first, 0, count * sizeof *finder->lagged);
    memset(finder->energy + first, 0, count * sizeof *finder->energy);
    for (unsigned a = 0; a < finder->antennas; a++)
        finder->kernel->correlate(finder->samples[a] + first * DSTC_CHUNK, count,
                                  finder->lagged + first, finder->energy + first);
    finder->measured += count;
}

static dstc_cf32 correlation(const dstc_finder *finder, size_t chunk)
{
    dstc_cf32 sum = 0;
    for (size_t i = chunk + PERIOD; i < chunk + 2 * PERIOD; i++)
        sum += finder->lagged[i] - finder->lagged[i + PERIOD];
    return sum;
}

/* The square of the correlation coefficient. */
static double likeness(const dstc_finder *finder, size_t chunk)
{
    const double complex sum = correlation(finder, chunk);
    const float *each = finder->energy + chunk;
    double energy = 0;
    for (size_t i = 0; i < PERIOD; i++)
        energy += 0.5F * (each[i] + each[i + 2 * PERIOD]) + each[i + PERIOD];
    return energy > 0 ? (creal(sum) * creal(sum) + cimag(sum) * cimag(sum)) / (energy * energy) : 0;
}

static bool is_peak(const dstc_finder *finder, size_t chunk)
{
    const double here = likeness(finder, chunk);
    if (!(here > THRESHOLD * THRESHOLD))
        return false;
    for (size_t step = 1; step <= NEIGHBOURS; step++)
        if (likeness(finder, chunk - step) >= here || likeness(finder, chunk + step) > here)
            return false;
    return true;
}

static void point_at(dstc_finder *finder, int64_t start)
{
    finder->heard.start = start;
    finder->heard.antennas = finder->antennas;
    for (unsigned a = 0; a < finder->antennas; a++)
        finder->heard.samples[a] = finder->samples[a] + (start - finder->origin);
}

static void resume_at(dstc_finder *finder, int64_t place)
{
    const size_t chunk = (size_t)(place - finder->origin) / DSTC_CHUNK - NEIGHBOURS;
    finder->next = chunk > finder->next ? chunk : finder->next + 1;
    if (finder->measured < finder->next - NEIGHBOURS)
        finder->measured = finder->next - NEIGHBOURS;
}

/* Reads the opening at the next chunk, and counts it unless it is ours. */
static bool is_ours(dstc_finder *finder)
{
    dstc_heard *heard = &finder->heard;
    uint64_t *counts = finder->ledger->counts;
    point_at(finder, finder->origin + (int64_t)(finder->next * DSTC_CHUNK));
    const dstc_finding finding = dstc_opening_read(finder->modem->station->opening,
                                                   correlation(finder, finder->next), heard);
    if (finding != DSTC_GOOD_HEADER) {
        const bool cut = heard->start - finder->origin + DSTC_OPENING > (int64_t)finder->filled;
        counts[cut ? DSTC_AIR_TRUNCATED : DSTC_AIR_HEADER_ERRORS] += finding == DSTC_BAD_HEADER;
        counts[DSTC_AIR_WRONG_VERSION] += finding == DSTC_OTHER_VERSION;
        return false;
    }
    if (heard->header.code_id == finder->code_id && heard->header.hop != finder->modem->hop) {
        counts[DSTC_AIR_OTHER_HOP]++;
        finder->ledger->other_hop = heard->header.hop;
        return false;
    }
    heard->length = dstc_modem_length(finder->modem, &heard->header);
    if (heard->header.code_id != finder->code_id || !heard->length) {
        counts[DSTC_AIR_WRONG_CODE]++;
        return false;
    }
    counts[DSTC_AIR_SWAPPED_IQ] += heard->swapped;
    return true;
}

static bool search(dstc_finder *finder)
{
    for (; (finder->next + LOOK_AHEAD) * DSTC_CHUNK <= readable(finder); finder->next++) {
        if (finder->measured < finder->next + NEIGHBOURS + 3 * PERIOD)
            measure_ahead(finder);
        if (is_peak(finder, finder->next) && is_ours(finder))
            return true;
    }
    return false;
}

dstc_heard *dstc_finder_next(dstc_finder *finder)
{
    dstc_heard *heard = &finder->heard;
    while (finder->waiting || search(finder)) {
        const size_t end = (size_t)(heard->start + (int64_t)heard->length - finder->origin);
        finder->waiting = end > finder->filled && !finder->ended;
        if (finder->waiting)
            return NULL;
        resume_at(finder, heard->start + DSTC_OPENING);
        if (end <= finder->filled + DSTC_TIMING_REACH) {
            point_at(finder, heard->start);
            return heard;
        }
        dstc_ledger_burst(finder->ledger, heard->header.sequence, DSTC_AIR_TRUNCATED);
    }
    return NULL;
}

void dstc_finder_pass(dstc_finder *finder)
{
    resume_at(finder, finder->heard.start + (int64_t)finder->heard.length);
}
