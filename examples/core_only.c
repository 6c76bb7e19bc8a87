/* The core alone: one codeword through two relays, and a simulated error rate.
 *
 *     cc core_only.c $(pkg-config --cflags --libs dstc) -o core_only
 */
#include <gr-dstc/encoder.h>
#include <gr-dstc/relay.h>
#include <gr-dstc/sim.h>
#include <gr-dstc/sphere.h>

#include <complex.h>
#include <stdio.h>
#include <stdlib.h>

enum { RELAYS = 2, LENGTH = 2 };

static dstc_error why;

static void require(dstc_status status)
{
    if (status != DSTC_OK) {
        fprintf(stderr, "core_only: %s\n", why.message);
        exit(2);
    }
}

static void send_codeword(const dstc_code *code)
{
    /* From the source to each relay, then from each relay to the destination. */
    const dstc_cf32 links[2 * RELAYS] = {0.3F + 0.9F * I, -1.1F, 0.7F * I, 0.4F - 0.5F * I};
    const float gains[1 + RELAYS] = {1, 1, 1}, noise[2] = {0.01F, 0.01F};
    const uint8_t sent[LENGTH] = {3, 1};

    dstc_encoder *encoder = NULL;
    dstc_cf32 block[LENGTH], received[LENGTH] = {0};
    require(dstc_encoder_create(code, &encoder, &why));
    dstc_encoder_encode(encoder, sent, 1, (dstc_cf32 *[]){block});
    dstc_encoder_destroy(encoder);

    for (unsigned index = 0; index < RELAYS; index++) {
        dstc_relay *relay = NULL;
        dstc_cf32 heard[LENGTH], forwarded[LENGTH];
        for (int t = 0; t < LENGTH; t++)
            heard[t] = links[index] * block[t];
        require(dstc_relay_create(code, 0, index, &relay, &why));
        dstc_relay_forward(relay, heard, 1, 1, forwarded);
        dstc_relay_destroy(relay);
        for (int t = 0; t < LENGTH; t++)
            received[t] += links[RELAYS + index] * forwarded[t];
    }

    dstc_channel *channel = NULL;
    dstc_sphere *decoder = NULL;
    uint8_t decided[LENGTH];
    require(dstc_channel_create(code, 1, 1, &channel, &why));
    require(dstc_sphere_create(code, "sphere", 1, 1, &decoder, &why));
    dstc_channel_set_links(channel, links, gains, noise);
    require(dstc_sphere_set_channel(decoder, channel, &why));
    dstc_sphere_decode(decoder, received, 1, decided);
    printf("sent %d %d, decided %d %d\n", sent[0], sent[1], decided[0], decided[1]);
    dstc_sphere_destroy(decoder);
    dstc_channel_destroy(channel);
}

static void simulate(const dstc_code *code, double snr_db)
{
    dstc_sim *sim = NULL;
    require(dstc_sim_create(code, "csi=perfect", 1, 0, &sim, &why));
    require(dstc_sim_run(sim, snr_db, 0, 10000000, 2000, 0, &why));
    printf("BLER at %g dB: %.2e\n", snr_db,
           (double)dstc_sim_count(sim, DSTC_COUNT_ERRORS) /
               (double)dstc_sim_count(sim, DSTC_COUNT_TRIALS));
    dstc_sim_destroy(sim);
}

int main(void)
{
    dstc_code *code = NULL;
    require(dstc_code_create("algebraic:relays=2,mod=qpsk", &code, &why));
    send_codeword(code);
    simulate(code, 20);
    dstc_code_destroy(code);
    return 0;
}
