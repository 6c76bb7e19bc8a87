"""The search for the shares of power, of the source and of each stage, with the fewest errors."""
import itertools
import math
import re
from typing import Any, Callable, Mapping, NamedTuple, Optional, Sequence, Tuple

from .estimates import Z95
from .results import Curve, Point
from .run import Run
from .sweep import MAX_SNR_DB, Sweep

MIN_ERRORS = 50
# A share moves by these powers of 2 ** (1 / 4), up to a limit that keeps every stage in use.
_STEPS = (4, 2, 1)
_MAX_EXPONENT = 40
_CHECK_EFFORT = 4

Exponents = Tuple[int, ...]


class Split(NamedTuple):
    code: str
    shares: Sequence[float]
    best: Point
    equal: Point
    gain_db: Optional[float]  # None if more power does not bring equal shares to the same rate
    gain_ci95: Optional[Tuple[float, float]]
    tried: int


def _shares(exponents: Exponents) -> Sequence[float]:
    weights = [2**(exponent / 4) for exponent in exponents]
    return [float(f"{weight / sum(weights):.3g}") for weight in weights]


def _descend(parts: int, cost: Callable[[Exponents], float]) -> Exponents:
    """Moves one share at a time while that helps, and then takes smaller steps."""
    best = (0,) * parts
    for step in _STEPS:
        start = None
        while start != best:
            start = best
            for part, change in itertools.product(range(parts), (step, -step)):
                moved = [value + change * (index == part) for index, value in enumerate(best)]
                candidate = tuple(value - min(moved) for value in moved)
                if max(candidate) <= _MAX_EXPONENT and cost(candidate) < cost(best):
                    best = candidate
    return best


class _Network:
    def __init__(self, code: str, snr_db: float, options: Mapping[str, Any], max_trials: int,
                 threads: int) -> None:
        self.options, self.max_trials, self.threads = options, max_trials, threads
        built = Sweep(code, snr_db, options).code
        if not built.relays:
            raise ValueError(f"{code} has no amplify-and-forward stage to share the power with. "
                             "Use a code such as multihop:relays=2x2.")
        # A listener hears fewer stages than share the power.
        sizes = re.search(r"^multihop:.*relays=([0-9x]+)", built.name)
        self.parts = 1 + (len(sizes[1].split("x")) if sizes else len(built.relays))
        self._name = re.sub(r",split=[^,]*", "", built.name)

    def name(self, exponents: Exponents) -> str:
        shares = _shares(exponents) if any(exponents) else [1] * self.parts
        return f"{self._name},split=" + "/".join(f"{share:g}" for share in shares)

    def measure(self, exponents: Exponents, snr_db: float, errors: int, seed: int) -> Point:
        sweep = Sweep(self.name(exponents), snr_db, self.options, errors, self.max_trials, seed)
        with Run([sweep], self.threads) as run:
            return run.finish([sweep])[0].points[0]


def _gain(best: Point, equal: Point,
          equal_at: Callable[[float], Point]) -> Tuple[Optional[float], Any]:
    """The power that equal shares need on top to be as good as the best, and its interval."""
    near = equal
    for step in (1, 2, 4, 6, 9, 12, 16, 20, 30):
        snr_db = equal.snr_db + (step if best.bler < equal.bler else -step)
        if abs(snr_db) > MAX_SNR_DB or not best.errors:
            break
        far = equal_at(snr_db)
        crossing = Curve("", "", "", None, "", None, [near, far]).snr_at(best.bler)
        if crossing is not None:
            fall = abs(math.log(far.bler / near.bler) / (far.snr_db - near.snr_db))
            margin = Z95 * math.sqrt(1 / best.errors + 1 / min(near.errors, far.errors)) / fall
            gain = crossing - equal.snr_db
            return gain, (gain - margin, gain + margin)
        near = far
    return None, None


def best_split(code: str, snr_db: float, options: Mapping[str, Any], errors: int, max_trials: int,
               seed: int, threads: int, show: Callable[[Sequence[float], Point], None]) -> Split:
    network = _Network(code, snr_db, options, max_trials, threads)
    equal_shares = (0,) * network.parts
    first = network.measure(equal_shares, snr_db, errors, seed)
    if first.errors < MIN_ERRORS:
        raise ValueError(f"{first.errors} errors in {max_trials} trials are too few to tell splits "
                         "apart. Lower the SNR, or raise --max-trials.")
    tried = {equal_shares: first}
    show(_shares(equal_shares), first)

    # Every candidate meets the same fades and noise, so differences show through few errors.
    def cost(exponents: Exponents) -> float:
        if exponents not in tried:
            tried[exponents] = network.measure(exponents, snr_db, errors, seed)
            show(_shares(exponents), tried[exponents])
        return tried[exponents].bler

    found = _descend(network.parts, cost)

    # The winner was partly chosen for its luck, so the gain is measured on other trials.
    def check(exponents: Exponents, at_db: float) -> Point:
        return network.measure(exponents, at_db, min(_CHECK_EFFORT * errors, 2**62),
                               (seed + 1) % 2**64)

    best, equal = check(found, snr_db), check(equal_shares, snr_db)
    gain, interval = _gain(best, equal, lambda at_db: check(equal_shares, at_db))
    return Split(network.name(found), _shares(found), best, equal, gain, interval, len(tried))
