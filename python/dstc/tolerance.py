"""What a code says about the delays of its transmitters, in words."""
import math
from typing import Any, Dict, List, Sequence

from . import dstc_python as native
from .trellis import MAX_WHOLE_DELAY, trellis_diversity

OUT_OF_STEP_FAMILIES = ("permutation", "alamouti", "golden", "aa", "ag")
MAX_BLOCK_LENGTH = 64
MAX_STREAM_DELAY = 63  # of a trellis code


def with_room_for(code: Any, delay: float) -> Any:
    """A trellis code with frames that are long enough for the delay, unless it sets max-delay."""
    room = native._trellis_max_delay(code)
    if "max-delay=" in code.name or not room < delay <= MAX_STREAM_DELAY:
        return code
    return native.Code(f"{code.name},max-delay={math.ceil(delay)}")


def warnings(code: Any, delays: Sequence[float], max_delay: int = 0,
             stream: bool = True) -> List[str]:
    """Says what the code does not tolerate of `delays`, or of random ones up to `max_delay`.

    `stream` is false for a simulation, which sends no preamble and needs no guard.
    """
    longest = max([max_delay, *delays])
    if code.kind == "trellis":
        return _lost_rank(code, delays, max_delay) + (_past_room(code, longest) if stream else [])
    if not 0 < longest < math.inf:
        return []
    family = code.name.partition(":")[0]
    spread = max(delays) - min(delays) if delays else max_delay
    if family not in OUT_OF_STEP_FAMILIES:
        if not (spread or stream):
            return []
        return [f"{family} codes need transmitters in step, and are not built to tolerate a delay "
                f"of {longest:g}. Decoding goes on as well as it can. For delays, use a "
                "permutation or trellis code, or OFDM."]

    facts = code.describe()
    if len(delays) == 2:
        gap = round(delays[1] - delays[0], 9)
        found = _past_tolerance(facts, range(math.floor(gap), math.ceil(gap) + 1),
                                f"a delay of {gap:g} between the transmitters is")
    else:
        reach = min(max_delay, MAX_BLOCK_LENGTH)
        found = _past_tolerance(facts, range(-reach, reach + 1),
                                f"some delays of up to {max_delay} are")
    if stream:
        found += _past_guard(facts, spread, longest)
    elif family == "alamouti" and found:
        found[0] += (" The default decoder here is the plain combiner, which has an error floor; "
                     "the decoder sphere is exact.")
    return found


def _past_tolerance(facts: Dict[str, Any], gaps: range, subject: str) -> List[str]:
    judged = [each["delay"] for each in facts["delay_verdicts"]]
    tolerated = facts["tolerated_delays"]
    if all(gap in tolerated for gap in gaps) or (tolerated == judged and facts["tolerant_beyond"]):
        return []
    lost = not facts["tolerant_beyond"] or any(gap in judged and gap not in tolerated
                                               for gap in gaps)
    effect = ("Diversity is lost, but decoding goes on." if lost else
              "Diversity then holds only while silence keeps the codewords apart.")
    return [f"{subject} past the code's tolerance ({_ranges(tolerated)}). {effect} "
            f"{_remedy(facts, gaps)}"]


def _remedy(facts: Dict[str, Any], gaps: range) -> str:
    if not facts["tolerant_beyond"]:
        return "Leave alpha and phi out."
    if all(gap in facts.get("claimed_delays", ()) for gap in gaps):
        return "Leave phi out to get a code that holds there."
    length = 2 * max(abs(gaps[0]), abs(gaps[-1])) + 2
    if length > MAX_BLOCK_LENGTH:
        return "Use a trellis code."
    return f"Use permutation:length={length}."


def _past_guard(facts: Dict[str, Any], spread: float, longest: float) -> List[str]:
    if longest > facts["max_delay"]:
        return [f"a delay of {longest:g} is past the {facts['max_delay']} samples that the "
                "receiver looks at, so that transmitter is heard only as interference. Raise the "
                "code's guard."]
    if spread > facts["guard"]:
        return [f"a delay of {spread:g} between the transmitters is past the guard of "
                f"{facts['guard']} samples, so codewords overlap. The receiver cancels what it "
                f"can. Add guard={math.ceil(spread)} to the code."]
    return []


def _lost_rank(code: Any, delays: Sequence[float], max_delay: int) -> List[str]:
    if not delays and max_delay:
        delays = next((each for each in code.describe()["failing_shifts"]
                       if max(each) <= max_delay), ())
    if not delays:
        return []
    gaps = [round(delay - min(delays), 9) for delay in delays]
    judged = [int(gap) if gap % 1 == 0 and gap <= MAX_WHOLE_DELAY else None for gap in gaps]
    diversity = trellis_diversity(code, judged) // code.rx + judged.count(None)
    if diversity == code.tx:
        return []
    return [f"the delays {','.join(f'{delay:g}' for delay in delays)} are past the code's "
            f"tolerance: {code.tx} relays give a diversity of {diversity}. Decoding goes on. Use "
            "generators that are shift-full-rank."]


def _past_room(code: Any, longest: float) -> List[str]:
    room = native._trellis_max_delay(code)
    if longest <= room:
        return []
    effect = ("that relay is heard only as interference" if with_room_for(code, longest) is code
              else "the frames of this run are longer")
    remedy = (f"Give the code max-delay={math.ceil(longest)}." if longest <= MAX_STREAM_DELAY
              else f"Keep delays within {MAX_STREAM_DELAY}.")
    return [f"a delay of {longest:g} is past the {room} samples that a frame has room for, so "
            f"{effect}. {remedy}"]


def _ranges(values: Sequence[int]) -> str:
    runs: List[List[int]] = []
    for value in values:
        if runs and runs[-1][-1] == value - 1:
            runs[-1].append(value)
        else:
            runs.append([value])
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0])
                     for run in runs) or "it has none"


def verdict_lines(facts: Dict[str, Any]) -> List[str]:
    """The "delay_verdicts" of Code.describe() as a table, with each pair that fails."""
    lines = ["delay  diversity         least determinant"]
    for each in facts["delay_verdicts"]:
        verdict = f"{'full' if each['full_diversity'] else 'lost'} ({each['verdict']})"
        lines.append(f"{each['delay']:5}  {verdict:16}  {each['min_determinant']:g} "
                     f"({each['min_determinant_verdict']})")
        if "failing_pair" in each:
            for lead, symbols in zip(("rank 1 between the codewords of symbols", "and"),
                                     each["failing_pair"]["symbols"]):
                lines.append(f"{lead:>46} {' '.join(map(str, symbols))}")
    return lines
