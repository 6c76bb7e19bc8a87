"""The result of a simulation: a curve of points."""
import math
from typing import Any, List, NamedTuple, Optional, Sequence, Tuple

from .estimates import Z95, fit_line, interval

MAX_CURVES = 100  # in one figure
SLOPE_SPAN_DB = 8
SLOPE_MIN_ERRORS = 10


class Point(NamedTuple):
    snr_db: float
    trials: int = 0
    errors: int = 0
    bit_errors: int = 0
    over_budget: int = 0  # trials whose search hit its node budget
    seconds: float = 0.0

    @property
    def bler(self) -> float:
        return self.errors / self.trials

    @property
    def ci95(self) -> Tuple[float, float]:
        return interval(self.errors, self.trials)

    def plus(self, piece: "Point") -> "Point":
        return Point(self.snr_db, self.trials + piece.trials, self.errors + piece.errors,
                     self.bit_errors + piece.bit_errors, self.over_budget + piece.over_budget,
                     self.seconds + piece.seconds)

    def is_possible(self) -> bool:
        return (0 <= self.errors <= self.trials < 2**63 and 0 <= self.over_budget <= self.trials
                and 0 <= self.bit_errors < 2**64 and 0 <= self.seconds < 1e15
                and abs(self.snr_db) <= 1000)


class Slope(NamedTuple):
    """Decades of block error rate lost in 10 dB: the diversity that shows between two SNRs."""

    value: float
    ci95: Tuple[float, float]
    from_db: float
    to_db: float


def _column(name: str) -> Any:
    def read(curve: "Curve") -> Any:
        import numpy
        return numpy.array([getattr(point, name) for point in curve.points])
    return property(read, doc=f"The {name} of each point, as a NumPy array.")


class Curve:
    """The error rates of one code under one set of options. simulate() makes it."""

    def __init__(self, label: str, code: str, options: str, seed: Optional[int], version: str,
                 trial_bits: Optional[float], points: Sequence[Point]) -> None:
        self.label = label
        self.code = code
        self.options = options
        self.seed = seed
        self.version = version
        self.trial_bits = trial_bits  # None in a table that has no bit errors
        self.points: List[Point] = list(points)

    snr_db = _column("snr_db")
    trials = _column("trials")
    errors = _column("errors")
    bit_errors = _column("bit_errors")
    over_budget = _column("over_budget")
    seconds = _column("seconds")
    bler = _column("bler")
    ci95 = _column("ci95")

    @property
    def ber(self) -> Any:
        """The bit error rate of each point, as a NumPy array."""
        return self.bit_errors / self.trials / (self.trial_bits or math.nan)

    @property
    def slope(self) -> Optional[Slope]:
        """Fitted to the top 8 dB of the points that have 10 errors; None without two of them."""
        usable = sorted(point for point in self.points
                        if SLOPE_MIN_ERRORS <= point.errors < point.trials)
        if len(usable) < 2:
            return None
        start = min(usable[-2].snr_db, usable[-1].snr_db - SLOPE_SPAN_DB)
        top = [point for point in usable if point.snr_db >= start]
        value, deviation = fit_line(
            [point.snr_db / 10 for point in top], [-math.log10(point.bler) for point in top],
            [math.log(10)**2 * point.errors / (1 - point.errors / (point.trials + 1))
             for point in top])
        return Slope(value, (value - Z95 * deviation, value + Z95 * deviation), top[0].snr_db,
                     top[-1].snr_db)

    def snr_at(self, bler: float) -> Optional[float]:
        """The SNR in dB at which the curve first falls to `bler`; None outside the curve."""
        points = sorted(point for point in self.points if point.errors)
        for left, right in zip(points, points[1:]):
            if left.bler >= bler >= right.bler and left.bler > right.bler:
                part = math.log(left.bler / bler) / math.log(left.bler / right.bler)
                return left.snr_db + part * (right.snr_db - left.snr_db)
        return None

    def __repr__(self) -> str:
        return f"<Curve {self.label!r}, {len(self.points)} points>"
