import argparse
import sys
from typing import Any, Dict, Sequence

from .. import __version__
from ..study.results import Point
from ..study.split import MIN_ERRORS, best_split
from ..study.sweep import option_text
from . import running
from .common import Outcome, add_code, add_seed, number, whole_number

HELP = "search for the best split of power between the source and the relay stages"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_code(parser)
    parser.add_argument("--snr", type=number, required=True, metavar="DB",
                        help="total power over noise, in dB")
    parser.add_argument("--errors", type=whole_number(MIN_ERRORS), default=2000, metavar="N",
                        help="block errors to count for each split (default %(default)s)")
    parser.add_argument("--max-trials", type=whole_number(1), default=10**7, metavar="N",
                        help="or trials (default %(default).0e)")
    add_seed(parser)
    running.add_network(parser)
    running.add_threads(parser)


def _line(shares: Sequence[float], point: Point) -> str:
    return " / ".join(f"{share:.3f}" for share in shares) + f"   BLER {point.bler:.3e}"


def _counts(point: Point) -> Dict[str, Any]:
    return {"trials": point.trials, "errors": point.errors, "bler": point.bler,
            "ci95": point.ci95, "over_budget": point.over_budget}


def run(arguments: argparse.Namespace) -> Outcome:
    def show(shares: Sequence[float], point: Point) -> None:
        if not arguments.quiet:
            print("tried", _line(shares, point), file=sys.stderr)

    options = running.network_options(arguments)
    split = best_split(arguments.code, arguments.snr, options, arguments.errors,
                       arguments.max_trials, arguments.seed, arguments.threads, show)
    gain = ("cannot be put in dB: the curve of equal shares does not reach that error rate"
            if split.gain_db is None or split.gain_ci95 is None
            else f"{split.gain_db:.2f} dB +- {split.gain_ci95[1] - split.gain_db:.2f}")
    lines = [f"equal {_line([1 / len(split.shares)] * len(split.shares), split.equal)}",
             f"best  {_line(split.shares, split.best)}", f"gain  {gain}", f"code  {split.code}"]
    return Outcome({"code": split.code, "options": option_text(options), "snr_db": arguments.snr,
                    "seed": arguments.seed, "version": __version__, "shares": split.shares,
                    "gain_db": split.gain_db, "gain_ci95": split.gain_ci95,
                    "best": _counts(split.best), "equal": _counts(split.equal),
                    "tried": split.tried}, "\n".join(lines))
