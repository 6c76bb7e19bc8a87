"""Timing our code beside a peer: in turns, on one core, as a median with its spread."""
import contextlib
import os
import statistics
import time
from dataclasses import dataclass
from typing import Any, Callable, Dict, Iterator, List, Optional, Tuple

Rate = Callable[[], float]  # does one round of work, of about 0.2 s; gives units a second


class Unavailable(Exception):
    """A peer is not installed. The message says how to get it."""


@dataclass
class Contest:
    ours: Rate
    peer: Optional[Rate]  # None for a speed that is stated alone
    check: Callable[[], Tuple[bool, str]]  # after the rounds: did both sides agree, and on what


@dataclass
class Case:
    name: str  # for --only
    work: str
    unit: str  # such as "trials"
    peer: str
    target: Optional[float]  # the least ratio to the peer or, with no peer, the least rate
    prepare: Callable[[], Contest]
    one_core: bool = True


def rate(work: Callable[[], Any], units: float) -> float:
    start = time.perf_counter()
    work()
    return units / (time.perf_counter() - start)


@contextlib.contextmanager
def _pinned(one_core: bool) -> Iterator[None]:
    """Threads and processes that start inside keep to the same core."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)} if one_core else allowed)
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _spread(values: List[float]) -> Dict[str, float]:
    return {"median": statistics.median(values), "min": min(values), "max": max(values)}


def measure(case: Case, rounds: int) -> Dict[str, Any]:
    row: Dict[str, Any] = {"name": case.name, "work": case.work, "unit": case.unit,
                           "peer": case.peer, "target": case.target}
    with _pinned(case.one_core):
        try:
            contest = case.prepare()
        except Unavailable as reason:
            return {**row, "skipped": str(reason)}
        sides = [contest.ours] + ([contest.peer] if contest.peer else [])
        rates = [[side() for side in sides] for _ in range(rounds + 1)][1:]  # one round warms up
        row["agree"], row["check"] = contest.check()
    row["ours"] = _spread([each[0] for each in rates])
    if contest.peer:
        row["theirs"] = _spread([each[1] for each in rates])
        row["ratio"] = _spread([each[0] / each[1] for each in rates])
    if case.target is not None:
        row["met"] = row["agree"] and row.get("ratio", row["ours"])["median"] >= case.target
    return row
