"""A code, wherever its name will also do."""
from typing import Any

from . import dstc_python as native


def as_code(code: Any) -> Any:
    if isinstance(code, str):
        return native.Code(code)
    if not isinstance(code, native.Code):
        raise ValueError(f"no code is given: {code!r:.60} is not one. Pass a dstc.Code, or a name "
                         "such as 'multihop:relays=2x2'.")
    return code
