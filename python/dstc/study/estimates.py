"""What counts of errors say about the error rate and its slope."""
import functools
import math
from typing import Sequence, Tuple

Z95 = 1.959964
_EXACT_UP_TO = 200


def _chance_of_at_most(errors: int, trials: int, rate: float) -> float:
    """The binomial distribution, summed in logarithms so that 10^12 trials lose no digits."""
    log_term = trials * math.log1p(-rate)
    log_odds = math.log(rate) - math.log1p(-rate)
    total = math.exp(log_term)
    for count in range(errors):
        log_term += math.log((trials - count) / (count + 1)) + log_odds
        total += math.exp(log_term)
    return total


def _rate_with_chance(chance: float, errors: int, trials: int) -> float:
    low, high = 0.01 / trials, min(1.0, (2 * errors + 10) / trials)
    for _ in range(28):
        middle = math.sqrt(low * high)
        if _chance_of_at_most(errors, trials, middle) > chance:
            low = middle
        else:
            high = middle
    return math.sqrt(low * high)


def _wilson(errors: float, trials: int, side: int) -> float:
    spread = Z95 * math.sqrt(errors * (1 - errors / trials) + Z95**2 / 4)
    return (errors + Z95**2 / 2 + side * spread) / (trials + Z95**2)


@functools.lru_cache(maxsize=4096)
def interval(errors: int, trials: int) -> Tuple[float, float]:
    """The 95% interval of Clopper and Pearson. With many errors, Wilson's is within 0.3%."""
    if 2 * errors > trials:
        low, high = interval(trials - errors, trials)
        return 1 - high, 1 - low
    if errors > _EXACT_UP_TO:
        return _wilson(errors - 0.5, trials, -1), _wilson(errors + 0.5, trials, +1)
    return (_rate_with_chance(0.975, errors - 1, trials) if errors else 0.0,
            _rate_with_chance(0.025, errors, trials))


def fit_line(x: Sequence[float], y: Sequence[float],
             weights: Sequence[float]) -> Tuple[float, float]:
    """The slope by weighted least squares, and its standard error. Weights are 1 / variance."""
    centre = sum(w * a for w, a in zip(weights, x)) / sum(weights)
    spread = sum(w * (a - centre)**2 for w, a in zip(weights, x))
    return sum(w * (a - centre) * b for w, a, b in zip(weights, x, y)) / spread, spread**-0.5
