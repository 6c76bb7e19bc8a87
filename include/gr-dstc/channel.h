/* What the destination of a linear code knows: the equivalent channel and the noise covariance. */
#ifndef GR_DSTC_CHANNEL_H
#define GR_DSTC_CHANNEL_H

#include <gr-dstc/code.h>

/* A path is one way through the network: a source antenna, then a relay of each stage. The source
 * antenna counts fastest. With no relay stage, path m is transmitter m. */
DSTC_API unsigned dstc_code_paths(const dstc_code *code);

/* Holds `count` channels side by side: 1 for a stream, one for each subcarrier of OFDM, or one for
 * each codeword. The last link has `taps` taps, 1 if it is flat, so a codeword arrives in
 * block_length + taps - 1 channel uses. All start as zero. One thread at a time. */
typedef struct dstc_channel dstc_channel;

DSTC_API dstc_status dstc_channel_create(const dstc_code *code, size_t count, unsigned taps,
                                         dstc_channel **out, dstc_error *why);
DSTC_API void dstc_channel_destroy(dstc_channel *channel);

/* From the true gains. For each channel, `links` holds every link from the source on, each as
 * [receiver][transmitter], the last as [receiver][transmitter][tap]. `gains` holds the source's
 * amplitude and then each relay's gain, hop by hop. `noise` holds the noise power of each link. */
DSTC_API void dstc_channel_set_links(dstc_channel *channel, const dstc_cf32 *links,
                                     const float *gains, const float *noise);

/* From end-to-end gains, [count][rx][path][tap], for an encoder of amplitude 1 and relays of
 * gain 1; and the power of white noise, [count]. */
DSTC_API void dstc_channel_set_paths(dstc_channel *channel, const dstc_cf32 *paths,
                                     const float *noise);

/* From dstc_encoder_pilots() as they arrived: [count][pilot block][time][rx]. Needs taps = 1. */
DSTC_API dstc_status dstc_channel_estimate(dstc_channel *channel, const dstc_cf32 *pilots,
                                           dstc_error *why);

/* Reads back the arrays of dstc_channel_set_paths(); `noise` is the mean power of a sample. */
DSTC_API void dstc_channel_get_paths(const dstc_channel *channel, dstc_cf32 *paths, float *noise);

#endif
