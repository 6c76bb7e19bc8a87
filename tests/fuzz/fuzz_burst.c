/* The input is a digit that picks a code, then a header as numbers:
 * waveform,outer,hop,size,turnaround,sequence. It goes in front of a real payload with its CRC
 * right, so that the receiver and a relay act on whatever it claims. */
#include "fuzz.h"

#include "air/opening.h"

static const char *const names[] = {"algebraic:relays=2", "cyclic:relays=2,order=4,u=1/1",
                                    "trellis:gens=5/7", "permutation:length=3"};
enum { CODES = sizeof names / sizeof *names, SILENCE = 600, SAMPLES = 12000 };

static dstc_header header_of(const dstc_code *code, char *text)
{
    unsigned long fields[6] = {0};
    for (size_t i = 0; i < 6 && *text; i++) {
        fields[i] = strtoul(text, &text, 10);
        text += *text != 0;
    }
    return (dstc_header){.waveform = (dstc_waveform)(fields[0] & 3),
                         .outer = (dstc_outer_code)(fields[1] & 3),
                         .hop = (unsigned)fields[2],
                         .code_id = dstc_code_id(code),
                         .size = fields[3],
                         .turnaround = fields[4] * DSTC_TURNAROUND_STEP,
                         .sequence = (uint32_t)fields[5]};
}

static void write_burst(const dstc_code *code, const dstc_header *header, dstc_cf32 *out)
{
    static const uint8_t packet[16] = "a few bytes";
    dstc_transmitter *transmitter = NULL;
    const dstc_burst *burst = NULL;
    REQUIRE(dstc_transmitter_create(code, NULL, &transmitter, NULL) == DSTC_OK);
    REQUIRE(dstc_transmitter_send(transmitter, packet, sizeof packet, 0, &burst, NULL) == DSTC_OK);
    REQUIRE(burst->length <= SAMPLES - SILENCE);
    for (size_t i = 0; i < burst->length; i++)
        out[i] = burst->antennas[0][i] / DSTC_DEFAULT_AMPLITUDE;
    dstc_transmitter_destroy(transmitter);

    dstc_arena arena = {0};
    dstc_ofdm ofdm = {0};
    REQUIRE(dstc_ofdm_open(&ofdm, &arena, NULL) == DSTC_OK);
    dstc_opening *opening = dstc_opening_create(&arena, &ofdm, code);
    REQUIRE(opening);
    dstc_opening_write(opening, header, 0, out);
    dstc_ofdm_close(&ofdm);
    dstc_arena_free(&arena);
}

static void receive(const dstc_code *code, const dstc_cf32 *samples)
{
    dstc_receiver *receiver = NULL;
    REQUIRE(dstc_receiver_create(code, &receiver, NULL) == DSTC_OK);
    for (size_t done = 0; done < SAMPLES;) {
        const dstc_cf32 *antennas[DSTC_MAX_RX];
        for (size_t a = 0; a < DSTC_MAX_RX; a++)
            antennas[a] = samples + done;
        const size_t taken = dstc_receiver_write(receiver, antennas, SAMPLES - done);
        REQUIRE(taken > 0);
        done += taken;
        if (done == SAMPLES)
            dstc_receiver_end(receiver);
        for (const dstc_packet *packet; (packet = dstc_receiver_read(receiver));)
            REQUIRE(packet->size <= DSTC_AIR_MAX_BYTES);
    }
    /* The burst was noticed, whatever became of it. */
    uint64_t events = 0;
    for (unsigned which = DSTC_AIR_PACKETS; dstc_air_count_name(which); which++)
        events += dstc_receiver_count(receiver, (dstc_air_count)which);
    REQUIRE(events > 0);
    dstc_receiver_diagnose(receiver, &(dstc_error){{0}});
    dstc_receiver_destroy(receiver);
}

static void relay(const dstc_code *code, const dstc_cf32 *samples)
{
    dstc_relay_node *node = NULL;
    REQUIRE(dstc_relay_node_create(code, 0, 1, &node, NULL) == DSTC_OK);
    for (size_t done = 0; done < SAMPLES;) {
        const size_t taken = dstc_relay_node_write(node, samples + done, SAMPLES - done);
        REQUIRE(taken > 0);
        done += taken;
        if (done == SAMPLES)
            dstc_relay_node_end(node);
        for (const dstc_burst *answer; (answer = dstc_relay_node_read(node));)
            REQUIRE(answer->length <= DSTC_AIR_MAX_BURST && answer->start > SILENCE);
    }
    dstc_relay_node_diagnose(node, &(dstc_error){{0}});
    dstc_relay_node_destroy(node);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static dstc_code *codes[CODES];
    static dstc_cf32 samples[SAMPLES];
    if (size < 2)
        return 0;
    dstc_code **code = &codes[data[0] % CODES];
    if (!*code)
        *code = try_code(names[data[0] % CODES]);
    REQUIRE(*code);
    char *text = text_of(data + 2, size - 2);
    const dstc_header header = header_of(*code, text);
    free(text);
    memset(samples, 0, sizeof samples);
    write_burst(*code, &header, samples + SILENCE);
    receive(*code, samples);
    relay(*code, samples);
    return 0;
}
