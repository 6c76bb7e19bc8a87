"""dstc code"""
import argparse
import json
from typing import Any, Dict, Iterator

from .. import dstc_python as native
from ..search import search_code
from ..tolerance import verdict_lines
from . import common

HELP = "show the rate, diversity and other facts of a code"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_code(parser)
    parser.add_argument("--search", action="store_true",
                        help="search for the best u of a cyclic code of this size")
    parser.add_argument("--seconds", type=common.number, metavar="S",
                        help="stop the search after this long")
    common.add_seed(parser)


def _show_bar(done: float) -> None:
    common.show_progress(f"searching [{'#' * round(30 * done):<30}] {done:4.0%}")


def _lines(facts: Dict[str, Any]) -> Iterator[str]:
    width = max(map(len, facts))
    for key, value in facts.items():
        if key != "delay_verdicts":
            text = (value if isinstance(value, str)
                    else f"{value:.7g}" if isinstance(value, float) else json.dumps(value))
            yield f"{key.replace('_', ' '):<{width}}  {text}"
    if "delay_verdicts" in facts:
        yield from verdict_lines(facts)


def run(arguments: argparse.Namespace) -> common.Outcome:
    name = arguments.code
    if arguments.search:
        name = search_code(name, _show_bar, arguments.seed, arguments.seconds)
        common.show_progress("")
    facts = native.Code(name).describe()
    return common.Outcome(facts, "\n".join(_lines(facts)))
