#include "air/mapper.h"

#include <string.h>

enum { WIDTH = DSTC_DATA_CARRIERS };

void dstc_pad_coded(uint8_t *coded, size_t bytes, size_t total)
{
    for (size_t at = bytes; at < total; at++)
        coded[at] = dstc_scrambler_byte(at);
}

size_t dstc_training_rows(unsigned senders)
{
    return 2 * (size_t)senders;
}

static dstc_cf32 tone(unsigned senders, unsigned sender, size_t row)
{
    return dstc_phasor((double)(sender * row) / senders);
}

void dstc_training_write(unsigned senders, unsigned sender, dstc_cf32 *out)
{
    for (size_t row = 0; row < dstc_training_rows(senders); row++) {
        const dstc_cf32 value = tone(senders, sender, row);
        for (size_t k = 0; k < WIDTH; k++)
            out[row * WIDTH + k] = value;
    }
}

void dstc_training_read(unsigned senders, const dstc_cf32 *const *in, unsigned antennas,
                        dstc_cf32 *gains)
{
    const size_t rows = dstc_training_rows(senders), paths = (size_t)antennas * senders;
    memset(gains, 0, WIDTH * paths * sizeof *gains);
    for (unsigned sender = 0; sender < senders; sender++) {
        for (size_t row = 0; row < rows; row++) {
            const dstc_cf32 weight = conjf(tone(senders, sender, row)) / (float)rows;
            for (size_t a = 0; a < antennas; a++)
                for (size_t k = 0; k < WIDTH; k++)
                    gains[k * paths + a * senders + sender] += weight * in[a][row * WIDTH + k];
        }
    }
}
