/* Alamouti's code as it is used: codewords back to back, and the two-sample combiner. */
#ifndef DSTC_SIM_COMBINER_TRIALS_H
#define DSTC_SIM_COMBINER_TRIALS_H

#include "sim/trial.h"

/* Runs the decoders "aligned" and "combiner", which is the default once there are delays or
 * frame-bits, and hands everything else to dstc_linear_trials. */
extern const dstc_trial_type dstc_combiner_trials;

#endif
