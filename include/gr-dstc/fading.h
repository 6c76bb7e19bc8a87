/* A flat Rayleigh link from several transmitters to several receivers, with noise. The output is
 * the same to the last bit however the stream is cut into calls. See docs/fading.md. */
#ifndef GR_DSTC_FADING_H
#define GR_DSTC_FADING_H

#include <gr-dstc/base.h>

/* One thread at a time. */
typedef struct dstc_fading dstc_fading;

/* Links that differ in `seed` or in `link` are independent. It starts with gains that never
 * change, noise of power 1 and no carrier offset. */
DSTC_API dstc_status dstc_fading_create(unsigned inputs, unsigned outputs, uint64_t seed,
                                        unsigned link, dstc_fading **out, dstc_error *why);
DSTC_API void dstc_fading_destroy(dstc_fading *fading);

/* The samples in a span, counted from the start of the present one; 0 for ever. Without Doppler,
 * the gains are drawn afresh for each span. */
DSTC_API void dstc_fading_set_coherence(dstc_fading *fading, uint64_t samples);

DSTC_API dstc_status dstc_fading_set_noise_power(dstc_fading *fading, double power,
                                                 dstc_error *why);

/* Both in cycles a sample. With a Doppler shift above 0 the gains change smoothly, with Clarke's
 * spectrum. */
DSTC_API dstc_status dstc_fading_set_doppler(dstc_fading *fading, double shift, dstc_error *why);
DSTC_API dstc_status dstc_fading_set_carrier_offset(dstc_fading *fading, double offset,
                                                    dstc_error *why);

/* The samples left in the span of the next sample. It equals the coherence as a span starts. */
DSTC_API uint64_t dstc_fading_span_left(const dstc_fading *fading);

/* The gains that the next sample will meet, carrier offset included: [output][input]. */
DSTC_API void dstc_fading_gains(dstc_fading *fading, dstc_cf32 *gains);

/* One array for each input and each output. They must not overlap. */
DSTC_API void dstc_fading_execute(dstc_fading *fading, const dstc_cf32 *const *in, size_t count,
                                  dstc_cf32 *const *out);

#endif
