"""Silence before and after a stream, for a radio that must be fed without a break."""
import math
from typing import List

import numpy as np
from gnuradio import gr

from ..flowgraph import DONE


class Padding(gr.basic_block):
    """Sends `before` zeros at once, then `length` samples of its input, then `after` zeros."""

    def __init__(self, before: int = 0, length: float = math.inf, after: int = 0) -> None:
        gr.basic_block.__init__(self, "dstc_padding", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._start, self._stop, self._end = before, before + length, before + length + after
        self._sent = 0

    def _is_copying(self) -> bool:
        return self._start <= self._sent < self._stop

    def forecast(self, noutput_items: int, ninputs: int) -> List[int]:
        return [int(self._is_copying())]

    def general_work(self, input_items: List[np.ndarray], output_items: List[np.ndarray]) -> int:
        if self._sent == self._end:
            return DONE
        given, output = input_items[0], output_items[0]
        edge = next(edge for edge in (self._start, self._stop, self._end) if edge > self._sent)
        count = int(min(len(output), edge - self._sent))
        if self._is_copying():
            # The scheduler ends a block whose input is empty and done, so one sample stays there.
            count = min(count, len(given))
            output[:count] = given[:count]
            self.consume_each(count - (self._sent + count == self._stop))
        else:
            output[:count] = 0
        self._sent += count
        return count
