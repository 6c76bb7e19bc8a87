#include "air/ledger.h"

#include "base/error.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>

const char *dstc_air_count_name(unsigned which)
{
    static const char *const names[DSTC_AIR_COUNTS] = {
        "samples",   "packets",    "missed",        "crc_errors", "header_errors", "truncated",
        "other_hop", "wrong_code", "wrong_version", "swapped_iq", "bad_samples",   "late"};
    return which < DSTC_AIR_COUNTS ? names[which] : NULL;
}

void dstc_ledger_burst(dstc_ledger *ledger, uint32_t sequence, dstc_air_count outcome)
{
    ledger->counts[outcome]++;
    if (sequence < ledger->next_sequence)
        return;
    ledger->counts[DSTC_AIR_MISSED] +=
        sequence - ledger->next_sequence + (outcome != DSTC_AIR_PACKETS);
    ledger->next_sequence = (uint64_t)sequence + 1;
}

uint64_t dstc_ledger_count(const dstc_ledger *ledger, dstc_air_count which)
{
    return (unsigned)which < DSTC_AIR_COUNTS ? ledger->counts[which] : 0;
}

static const char *senders_of(unsigned hop, char name[40])
{
    if (hop == 0)
        return "the source";
    snprintf(name, 40, "the relays of hop %u", hop - 1);
    return name;
}

static void explain_silence(const dstc_ledger *ledger, const dstc_code *code, unsigned hop,
                            dstc_error *why)
{
    const uint64_t *counts = ledger->counts;
    char heard[40], wanted[40];
    if (counts[DSTC_AIR_WRONG_CODE])
        dstc_explain(why,
                     "wrong code: %" PRIu64 " burst(s) were sent with another code than %.200s. "
                     "Give every node the same code.",
                     counts[DSTC_AIR_WRONG_CODE], dstc_code_name(code));
    else if (counts[DSTC_AIR_WRONG_VERSION])
        dstc_explain(why,
                     "%" PRIu64 " burst(s) have a newer format than version 1. Update gr-dstc on "
                     "this node.",
                     counts[DSTC_AIR_WRONG_VERSION]);
    else if (counts[DSTC_AIR_OTHER_HOP])
        dstc_explain(why,
                     "no burst came from %s, but %" PRIu64 " from another hop, such as %s. Check "
                     "that each hop has a relay, and what this node listens to.",
                     senders_of(hop, wanted), counts[DSTC_AIR_OTHER_HOP],
                     senders_of(ledger->other_hop, heard));
    else if (counts[DSTC_AIR_SAMPLES] == 0)
        dstc_explain(why, "no burst was found, because no samples came. Check the input.");
    else if (counts[DSTC_AIR_BAD_SAMPLES] > counts[DSTC_AIR_SAMPLES] / 10)
        dstc_explain(why,
                     "no burst was found, and %" PRIu64 " samples are NaN, Inf or huge. Check the "
                     "sample format.",
                     counts[DSTC_AIR_BAD_SAMPLES]);
    else
        dstc_explain(why,
                     "no burst was found in %" PRIu64 " samples: only noise or silence, or a "
                     "signal that is far off. Check the frequency, the sample rate, the sample "
                     "format and the gain.",
                     counts[DSTC_AIR_SAMPLES]);
}

void dstc_ledger_diagnose(const dstc_ledger *ledger, const dstc_code *code, unsigned hop,
                          dstc_error *why)
{
    const uint64_t *counts = ledger->counts;
    const uint64_t damaged = counts[DSTC_AIR_CRC_ERRORS] + counts[DSTC_AIR_HEADER_ERRORS];
    const bool nothing = !ledger->next_sequence;
    if (nothing && damaged + counts[DSTC_AIR_TRUNCATED] <=
                       counts[DSTC_AIR_WRONG_CODE] + counts[DSTC_AIR_OTHER_HOP])
        explain_silence(ledger, code, hop, why);
    else if (damaged && counts[DSTC_AIR_BAD_SAMPLES])
        dstc_explain(why,
                     "%" PRIu64 " burst(s) were damaged, and %" PRIu64 " sample(s) are NaN, Inf or "
                     "huge. Check what wrote them.",
                     damaged, counts[DSTC_AIR_BAD_SAMPLES]);
    else if (damaged && counts[DSTC_AIR_SWAPPED_IQ])
        dstc_explain(why,
                     "%" PRIu64 " burst(s) were damaged, and some had I and Q swapped. Check that "
                     "no relay swaps them as it sends.",
                     damaged);
    else if (damaged)
        dstc_explain(why,
                     "%" PRIu64 " burst(s) failed their CRC: the signal is weak or clipped, "
                     "samples were dropped, or relays are out of step. Check the gains, or send "
                     "shorter packets.",
                     damaged);
    else if (counts[DSTC_AIR_TRUNCATED])
        dstc_explain(why, "the input ends inside a burst. Record for longer.");
    else if (counts[DSTC_AIR_MISSED])
        dstc_explain(why,
                     "%" PRIu64 " burst(s) were never heard. Start this node before the source, "
                     "and check the gains and the nodes before it.",
                     counts[DSTC_AIR_MISSED]);
    else if (counts[DSTC_AIR_SWAPPED_IQ])
        dstc_explain(why, "I and Q are swapped, and were put in order. Check the radio or the "
                          "recording's format.");
    else
        dstc_explain(why, "%s", "");
}
