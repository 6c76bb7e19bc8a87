/* Work on the bits of words. Bytes go to and from symbols of 1 to 8 bits, top bit first. */
#ifndef DSTC_BASE_BITS_H
#define DSTC_BASE_BITS_H

#include <stddef.h>
#include <stdint.h>

/* Symbols past the end of the bytes are padded with zeros. */
static inline void dstc_unpack_symbols(const uint8_t *bytes, size_t byte_count, unsigned bits,
                                       uint8_t *symbols, size_t symbol_count)
{
    uint32_t held = 0;
    for (size_t i = 0, next = 0, have = 0; i < symbol_count; i++) {
        if (have < bits) {
            held = held << 8 | (next < byte_count ? bytes[next++] : 0);
            have += 8;
        }
        have -= bits;
        symbols[i] = (uint8_t)(held >> have & ((1U << bits) - 1));
    }
}

/* Reads as many symbols as fill the bytes. */
static inline void dstc_pack_symbols(const uint8_t *symbols, unsigned bits, uint8_t *bytes,
                                     size_t byte_count)
{
    uint32_t held = 0;
    for (size_t i = 0, have = 0; i < byte_count; i++) {
        for (; have < 8; have += bits)
            held = held << bits | *symbols++;
        have -= 8;
        bytes[i] = (uint8_t)(held >> have);
    }
}

/* From a random word to a whole number below `limit`. */
static inline uint32_t dstc_word_below(uint32_t word, uint32_t limit)
{
    return (uint32_t)((uint64_t)word * limit >> 32);
}

/* Fibonacci hashing: the first slot to try in a table of 2^slot_bits. */
static inline size_t dstc_hash_slot(uint64_t key, unsigned slot_bits)
{
    return key * 0x9E3779B97F4A7C15U >> (64 - slot_bits);
}

#endif
