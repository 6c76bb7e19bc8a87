"""dstc doctor. It also runs when the package cannot be imported, so it needs only the standard
library and its neighbours here."""
import argparse
import json
from typing import Iterator, List, Sequence

from . import checkup
from .common import Outcome

HELP = "check the installation, and print the fix for each fault"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--find-radios", action="store_true",
                      help="also look for radios, which sends probes over USB and the network")
    mode.add_argument("--env", action="store_true",
                      help="print only the shell lines that make Python, GRC and compilers find "
                      "this installation")


def _lines(findings: List[checkup.Finding]) -> Iterator[str]:
    width = max(len(finding.name) for finding in findings)
    for finding in findings:
        yield f"{finding.status:<7}  {finding.name:<{width}}  {finding.detail}"
        if finding.fix:
            yield f"{'':<7}  {'':<{width}}  fix: {finding.fix}"


def run(arguments: argparse.Namespace) -> Outcome:
    installation = checkup.Installation.of_this_file()
    if arguments.env:
        folders = installation.search_paths()
        return Outcome({"environment": folders},
                       "\n".join(checkup.export(*each) for each in folders.items()))
    findings = checkup.examine(installation, arguments.find_radios)
    healthy = all(finding.status != checkup.FAULT for finding in findings)
    return Outcome({"ok": healthy, "checks": [finding._asdict() for finding in findings]},
                   "\n".join(_lines(findings)), int(not healthy))


def main(words: Sequence[str]) -> int:
    """The way in for a dstc command that failed to import its package."""
    parser = argparse.ArgumentParser(prog="dstc doctor", description=HELP, allow_abbrev=False)
    add_arguments(parser)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args(words)
    outcome = run(arguments)
    print(json.dumps(outcome.report) if arguments.json else outcome.text)
    return outcome.status
