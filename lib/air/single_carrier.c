#include "air/single_carrier.h"

#include <liquid/liquid.h>
#include <string.h>

enum { TAPS = DSTC_RRC_TAIL + 1 };

static const float ROLL_OFF = 0.5F;

/* Of energy 2, and centred `late` samples after the middle tap. */
static void design(float late, float *taps)
{
    liquid_firdes_rrcos(2, DSTC_RRC_TAIL / 4, ROLL_OFF, -late, taps);
}

void dstc_rrc_write(const dstc_cf32 *symbols, size_t count, dstc_cf32 *out)
{
    float taps[TAPS];
    design(0, taps);
    memset(out, 0, (2 * count + DSTC_RRC_TAIL) * sizeof *out);
    for (size_t i = 0; i < count; i++) {
        const dstc_cf32 symbol = symbols[i];
        for (size_t tap = 0; tap < TAPS; tap++)
            out[2 * i + tap] += taps[tap] * symbol;
    }
}

void dstc_rrc_read(dstc_tuner *tuner, const dstc_heard *heard, unsigned antenna, unsigned reach,
                   dstc_cf32 *room, dstc_cf32 *symbols)
{
    const size_t payload = heard->length - DSTC_OPENING;
    /* Steps of 1/16 keep clear of the points where the pulse's formula loses its precision. */
    const float strongest = rintf(16 * heard->strongest) / 16;
    const float first = strongest - 2 * rintf((strongest + (float)reach) / 2);
    const float whole = rintf(first);
    float taps[TAPS];
    design(first - whole, taps);
    dstc_tuner_set_frequency(tuner, -heard->frequency);
    dstc_tuner_set_input(tuner, heard->dc[antenna], heard->scale / 2, heard->swapped, 0);
    dstc_tuner_run(tuner, heard->samples[antenna], DSTC_OPENING + (ptrdiff_t)whole, payload, room);
    for (size_t i = 0; i < (payload - DSTC_RRC_TAIL) / 2; i++)
        dotprod_crcf_run4(taps, room + 2 * i, TAPS, symbols + i);
}
