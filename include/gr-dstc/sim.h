/* Monte Carlo error rates. A trial depends on the seed, the SNR and its own number alone. */
#ifndef GR_DSTC_SIM_H
#define GR_DSTC_SIM_H

#include <gr-dstc/code.h>

/* One caller at a time; it starts its own threads. */
typedef struct dstc_sim dstc_sim;

typedef enum dstc_count {
    DSTC_COUNT_TRIALS = 0,
    DSTC_COUNT_ERRORS = 1,
    DSTC_COUNT_BIT_ERRORS = 2,
    DSTC_COUNT_OVER_BUDGET = 3, /* trials whose search was cut short */
} dstc_count;

/* `options` is "key=value,...", such as "csi=trained,down=0:1/1:0"; see docs/simulation.md.
 * With threads = 0 it takes every core. */
DSTC_API dstc_status dstc_sim_create(const dstc_code *code, const char *options, uint64_t seed,
                                     unsigned threads, dstc_sim **out, dstc_error *why);
DSTC_API void dstc_sim_destroy(dstc_sim *sim);

/* Runs trials first, first + 1, ... and stops after `trials` of them, on the very trial that makes
 * `errors` block errors, or at some trial soon after `seconds` (0 for no limit). So a run can be
 * cut into pieces, and the pieces add up to the counts of the whole. */
DSTC_API dstc_status dstc_sim_run(dstc_sim *sim, double snr_db, uint64_t first, uint64_t trials,
                                  uint64_t errors, double seconds, dstc_error *why);

/* A count of the last run. */
DSTC_API uint64_t dstc_sim_count(const dstc_sim *sim, dstc_count which);

/* The message bits of one trial, which turn bit errors into a rate. */
DSTC_API double dstc_sim_trial_bits(const dstc_sim *sim);

#endif
