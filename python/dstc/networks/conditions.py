"""The state of the simulated air."""
from dataclasses import dataclass
from typing import Any, Optional, Sequence, Tuple


@dataclass(frozen=True)
class Conditions:
    snr_db: float
    seed: int = 0
    down: Sequence[Tuple[int, int]] = ()  # (hop, index)
    delays: Sequence[float] = ()  # of each transmitter of the last link, in samples
    doppler: float = 0.0  # cycles a sample; with 0 the gains are drawn afresh for each frame
    carrier_offset: float = 0.0  # cycles a sample, on the last link
    decoder: Optional[str] = None  # None for the family's default

    def check(self, code: Any) -> None:
        sizes = code.relays or (code.tx,)
        for hop, index in self.down:
            if not (0 <= hop < len(sizes) and 0 <= index < sizes[hop]):
                shape = "x".join(map(str, sizes))
                raise ValueError(f"there is no relay {hop}:{index} in a network of {shape} relays. "
                                 "Hops and relays count from 0.")
        if self.delays and len(self.delays) != sizes[-1]:
            raise ValueError(f"{len(self.delays)} delays are given for {sizes[-1]} transmitters. "
                             "Give one for each.")
        if any(delay < 0 for delay in self.delays):
            raise ValueError("a delay is negative. Add the same amount to all, so that the "
                             "earliest is 0.")

    def link_seed(self, link: int) -> int:
        return (self.seed * 0x9E3779B97F4A7C15 + link) % 2**64
