"""What the tests of studies share."""
import json
import pathlib

FORMATS = pathlib.Path(__file__).parent / "formats"
CODE = "algebraic:relays=2"
OTHER_CODE = "multihop:relays=2x2"


def counts(report):
    return [[point[key] for key in ("snr_db", "trials", "errors", "bit_errors", "over_budget")]
            for point in report["points"]]


def contents(curves):
    return [vars(curve) for curve in curves]


def saved_trials(checkpoint):
    if not checkpoint.exists():
        return 0
    return sum(point["trials"] for point in json.loads(checkpoint.read_text())["points"])
