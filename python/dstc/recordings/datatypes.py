"""How a sample is stored. Full scale of an integer is 1.0."""
import re
from typing import NamedTuple, Optional, Tuple

import numpy as np

_RAW_NAMES = {"cfile": "cf32", "complex": "cf32", "fc32": "cf32", "fc64": "cf64"}
_KINDS = {"f": (16, 32, 64), "i": (8, 16, 32, 64), "u": (8, 16, 32, 64)}


class Datatype(NamedTuple):
    kind: str  # f, i or u
    bits: int  # of I, and of Q
    order: str = "<"

    @property
    def sample_bytes(self) -> int:
        return self.bits // 4

    @property
    def sigmf_name(self) -> str:
        order = "" if self.bits == 8 else {"<": "_le", ">": "_be"}[self.order]
        return f"c{self.kind}{self.bits}{order}"

    @property
    def _stored(self) -> np.dtype:
        return np.dtype(f"{self.order}{self.kind}{self.bits // 8}")

    def decode(self, data: bytes) -> np.ndarray:
        if self.bits == 24:
            return self._replace(bits=32).decode(_widen(data, self.order))
        values: np.ndarray = np.frombuffer(data, self._stored)
        if self.kind == "f":
            with np.errstate(all="ignore"):
                return values.astype(np.float32, copy=False).view(np.complex64)
        if self.kind == "u":  # subtracting as integers keeps the low bits of a weak signal
            values = values - values.dtype.type(1 << self.bits - 1)
            values = values.view(f"i{self.bits // 8}")
        return np.multiply(values, 2.0 ** (1 - self.bits), dtype=np.float32).view(np.complex64)

    def encode(self, samples: np.ndarray) -> Tuple[bytes, int]:
        """Gives the bytes, and how many values were clipped."""
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        with np.errstate(all="ignore"):
            if self.kind == "f":
                return values.astype(self._stored, copy=False).tobytes(), 0
            scale = 2.0 ** (self.bits - 1)
            exact = np.float32 if self.bits <= 16 else np.float64
            steps = np.rint(np.multiply(values, scale, dtype=exact))
        steps[np.isnan(steps)] = 0
        clipped = int(np.count_nonzero(np.abs(steps) > scale))
        steps = np.clip(steps, -scale, scale - 1) + (scale if self.kind == "u" else 0)
        return steps.astype(self._stored).tobytes(), clipped


CF32 = Datatype("f", 32)


def _widen(data: bytes, order: str) -> bytes:
    """Turns 24-bit integers into 32-bit ones of the same full scale."""
    wide = np.zeros((len(data) // 3, 4), np.uint8)
    wide[:, slice(1, 4) if order == "<" else slice(0, 3)] = np.frombuffer(
        data, np.uint8).reshape(-1, 3)
    return wide.tobytes()


def find_datatype(name: str) -> Optional[Datatype]:
    """Reads SigMF's names (ci16_be), and those of raw files (cs16, sc16, cfile)."""
    name = name.strip().lower()
    match = re.fullmatch(r"(cf|ci|cs|sc|cu)([0-9]{1,2})(_le|_be)?", _RAW_NAMES.get(name, name))
    if not match:
        return None
    kind = {"cf": "f", "cu": "u"}.get(match[1], "i")
    if int(match[2]) not in _KINDS[kind]:
        return None
    return Datatype(kind, int(match[2]), ">" if match[3] == "_be" else "<")


def named_datatype(name: str) -> Datatype:
    datatype = find_datatype(name)
    if not datatype:
        raise ValueError(f"{name!r} is not a sample format. Use cf32, cs16, cs8, cu8, or a complex "
                         "SigMF datatype such as ci16_be.")
    return datatype
