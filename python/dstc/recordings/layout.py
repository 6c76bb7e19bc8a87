"""What a recording says of itself."""
from dataclasses import dataclass
from typing import NamedTuple, Optional, Sequence

from .datatypes import Datatype

MAX_CHANNELS = 1024


class Span(NamedTuple):
    """A run of samples in a file, in bytes."""
    start: int
    size: Optional[int] = None  # None for all the rest
    dropped: int = 0  # samples that the recorder lost just before it


class Burst(NamedTuple):
    """A burst's place in a recording, in samples."""
    start: int
    length: int


@dataclass(frozen=True)
class Layout:
    datatype: Datatype
    channels: int = 1
    spans: Sequence[Span] = (Span(0),)
    rate: Optional[float] = None  # samples a second
    waveform_rate: Optional[float] = None  # at which the bursts were made, if dstc made them
    frequency: Optional[float] = None  # Hz
    bursts: Sequence[Burst] = ()
    is_cut: bool = False  # the file states more samples than it holds

    @property
    def step_bytes(self) -> int:
        """Of one sample of every channel."""
        return self.channels * self.datatype.sample_bytes
