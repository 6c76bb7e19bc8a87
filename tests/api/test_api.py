"""A name in released.txt must work for ever. To add the new ones to it:

    DSTC_ADD_NAMES=1 python3 -m pytest tests/api
"""
import os
import pathlib
import warnings

from api.names import public_names

RELEASED = pathlib.Path(__file__).with_name("released.txt")


def test_no_released_name_has_vanished(prefix, tmp_path):
    released, present = set(RELEASED.read_text().splitlines()), public_names(prefix, tmp_path)
    if os.environ.get("DSTC_ADD_NAMES"):
        RELEASED.write_text("".join(f"{name}\n" for name in sorted(released | present)))
    elif present - released:
        warnings.warn(f"{len(present - released)} names are not in {RELEASED.name}. {__doc__}")
    assert not released - present, "\n".join(["These are gone:", *sorted(released - present)])
