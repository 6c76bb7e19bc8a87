"""Silence before and after streams, for a radio that must be fed without a break."""
import math
from typing import List, NamedTuple

import numpy as np
from gnuradio import gr

from ..flowgraph import DONE


class Silence(NamedTuple):
    """`before` zeros go out at once, then `length` samples of the input, then `after` zeros."""
    before: int = 0
    length: float = math.inf
    after: int = 0


class Padding(gr.basic_block):
    """One block serves all antennas, since gr-soapy's sink takes as many samples from every port
    as its first port holds."""

    def __init__(self, ports: int, silence: Silence) -> None:
        gr.basic_block.__init__(self, "dstc_padding", [np.complex64] * ports,
                                [np.complex64] * ports)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._start, self._stop = silence.before, silence.before + silence.length
        self._end = self._stop + silence.after
        self._sent = 0

    def _is_copying(self) -> bool:
        return self._start <= self._sent < self._stop

    def forecast(self, noutput_items: int, ninputs: int) -> List[int]:
        return [int(self._is_copying())] * ninputs

    def general_work(self, input_items: List[np.ndarray], output_items: List[np.ndarray]) -> int:
        if self._sent == self._end:
            return DONE
        edge = next(edge for edge in (self._start, self._stop, self._end) if edge > self._sent)
        count = int(min(len(output_items[0]), edge - self._sent))
        is_copying = self._is_copying()
        if is_copying:
            count = min(count, *map(len, input_items))
        for given, output in zip(input_items, output_items):
            output[:count] = given[:count] if is_copying else 0
        if is_copying:
            # The scheduler ends a block whose input is empty and done, so one sample stays there.
            self.consume_each(count - (self._sent + count == self._stop))
        self._sent += count
        return count
