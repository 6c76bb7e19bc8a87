"""The lattice search of cyclic codes, beside exhaustive search and beside itself at 2^20."""
from typing import Iterator, Tuple

import numpy as np

from ..differential import DifferentialCodec
from .measure import Case, Contest, rate

SMALL = "cyclic:relays=6,order=4096,u=1/599/623/1445/1527/1715", 28.0
LARGE = "cyclic:relays=6,order=1048576", 35.5  # about the same error rate
BLOCKS = 100000


class _Side:
    """A decoder, and blocks that each came through a network of their own."""

    def __init__(self, name: str, snr_db: float, decoder: str, repeats: int) -> None:
        self.codec = DifferentialCodec(name, decoder)
        self.repeats = repeats
        rng = np.random.default_rng(1)
        self.sent = rng.integers(self.codec.order, size=(1, BLOCKS))
        self.heard = self._cross_network(self.codec.encode(self.sent, snr_db), snr_db, rng)
        self.decided = np.zeros_like(self.sent)

    def _cross_network(self, source: np.ndarray, snr_db: float,
                       rng: np.random.Generator) -> np.ndarray:
        def normals(rows: int) -> np.ndarray:
            return rng.standard_normal((rows, 2 * BLOCKS), np.float32).view(np.complex64) * 0.5**0.5

        code, length = self.codec.code, source.shape[1]
        heard = normals(length)
        for relay in range(code.relays[0]):
            diagonal = np.exp(2j * np.pi * relay * np.arange(length) / code.relays[0])[:, None]
            forwarded = diagonal * (normals(1) * source[0] + normals(length))
            heard += code.relay_gain(0, snr_db) * normals(1) * forwarded
        return heard[None]

    def _decode(self) -> None:
        for _ in range(self.repeats):
            self.decided = self.codec.decode(self.heard)

    def __call__(self) -> float:
        return rate(self._decode, self.repeats * BLOCKS)

    def error_rate(self) -> float:
        return float(np.mean(self.decided != self.sent))


def _against_exhaustive() -> Contest:
    ours, peer = _Side(*SMALL, "lattice", 40), _Side(*SMALL, "exhaustive", 2)

    def check() -> Tuple[bool, str]:
        same = int(np.sum(ours.decided == peer.decided))
        return same == BLOCKS, f"the same message for {same} of {BLOCKS} blocks"

    return Contest(ours, peer, check)


def _against_a_small_order() -> Contest:
    large, small = _Side(*LARGE, "lattice", 8), _Side(*SMALL, "lattice", 40)

    def check() -> Tuple[bool, str]:
        rates = large.error_rate(), small.error_rate()
        return max(rates) < 1.5 * min(rates), "block error rates of %.2g and %.2g" % rates

    return Contest(large, small, check)


def cases() -> Iterator[Case]:
    yield Case("cyclic", "lattice search, order 4096, 6 relays, 28 dB", "blocks",
               "exhaustive search on OpenBLAS", 3.0, _against_exhaustive)
    yield Case("cyclic-growth", f"lattice search, order 2^20, 6 relays, {LARGE[1]:g} dB", "blocks",
               "itself at order 2^12, 28 dB", 1 / 16, _against_a_small_order)
