"""Recording Source and Recording Sink."""
import math
from fractions import Fraction
from typing import Any, List, Optional, Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..files import Path
from ..flowgraph import DONE, FallibleBlock, keep_alive, widen_buffers
from .datatypes import CF32
from .layout import MAX_CHANNELS, Burst, Layout
from .reader import Reader
from .resampler import rate_ratio, resample
from .writer import Writer


def streams(count: int) -> gr.io_signature:
    return gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0)


def _check_settings(antennas: int, *rates: float) -> None:
    if not 1 <= antennas <= MAX_CHANNELS:
        raise ValueError(f"{antennas} antennas are asked for. Use 1 to {MAX_CHANNELS}.")
    for rate in rates:
        if not 0 <= rate <= 1e12:
            raise ValueError(f"the sample rate is {rate:g}. Use a positive number, up to 1e12.")


def _choose_channels(reader: Reader, antennas: int, channels: Sequence[int]) -> List[int]:
    held = reader.layout.channels
    if channels and len(channels) != antennas:
        raise ValueError(f"{len(channels)} channel(s) are chosen for {antennas} antenna(s). "
                         "Choose one for each.")
    if not channels and antennas > held:
        raise ValueError(f"{reader.name} has {held} channel(s), but {antennas} antennas are "
                         "needed. Give a recording of each antenna.")
    for channel in channels:
        if not 0 <= channel < held:
            raise ValueError(f"{reader.name} has no channel {channel}. Use 0 to {held - 1}.")
    return list(channels or range(antennas))


class _ReadBlock(FallibleBlock):
    def __init__(self, reader: Reader, channels: List[int]) -> None:
        super().__init__("dstc_recording_source", [], [np.complex64] * len(channels))
        widen_buffers(self, len(channels))
        self._reader, self._channels = reader, channels
        self.has_ended = False
        self.zeros: float = 0  # to send after the end

    def step(self, inputs: List[np.ndarray], outputs: List[np.ndarray]) -> int:
        samples = None if self.has_ended else self._reader.read(len(outputs[0]))
        if samples is not None:
            for output, channel in zip(outputs, self._channels):
                output[:len(samples)] = samples[:, channel]
            return len(samples)
        self._reader.close()
        self.has_ended = True
        count = int(min(self.zeros, len(outputs[0])))
        self.zeros -= count
        for output in outputs:
            output[:count] = 0
        return count or DONE


class Playback:
    """The blocks that read a recording and resample it; `outputs` has an endpoint for each
    antenna. With `endless`, zeros follow the recording for ever."""

    def __init__(self, graph: Any, reader: Reader, antennas: int, channels: Sequence[int],
                 rate: float, file_rate: float, endless: bool = False) -> None:
        file_rate = file_rate or reader.layout.rate or 0
        self._ratio = rate_ratio(file_rate, rate) if file_rate and rate else Fraction(1)
        self._reader = reader
        self.block = _ReadBlock(reader, _choose_channels(reader, antennas, channels))
        self.outputs, tail = resample(graph, [(self.block, each) for each in range(antennas)],
                                      self._ratio)
        self.block.zeros = math.inf if endless else tail

    def final_length(self) -> Optional[int]:
        """In samples of the output; None until the end has been read."""
        return math.ceil(self._reader.samples * self._ratio) if self.block.has_ended else None

    def bursts(self) -> List[Burst]:
        return [Burst(round(start * self._ratio), math.ceil(length * self._ratio))
                for start, length in self._reader.layout.bursts]


class RecordingSource(gr.hier_block2):
    """Reads SigMF, WAV or raw samples, and gives a stream for each antenna.

    samp_rate: of the output; 0 keeps the recording's. channels: which to read; the first ones by
    default. sample_format: reads the file as raw samples of this type, whatever its name.
    file_rate: the recording's rate, in place of what it states.
    """

    def __init__(self, path: Path, samp_rate: float = 0, antennas: int = 1,
                 channels: Sequence[int] = (), sample_format: str = "",
                 file_rate: float = 0) -> None:
        _check_settings(antennas, samp_rate, file_rate)
        gr.hier_block2.__init__(self, "dstc_recording_source", streams(0), streams(antennas))
        self._playback = Playback(self, Reader(path, sample_format, antennas), antennas, channels,
                                  samp_rate, file_rate)
        keep_alive(self._playback.block)
        for antenna, output in enumerate(self._playback.outputs):
            self.connect(output, (self, antenna))

    def check(self) -> None:
        """Raises the error that ended the stream early, if there was one."""
        self._playback.block.check()


class WriteBlock(FallibleBlock):
    """With `annotates`, each dstc_burst tag on the first port becomes an annotation."""

    def __init__(self, writer: Writer, antennas: int, annotates: bool = True) -> None:
        super().__init__("dstc_recording_sink", [np.complex64] * antennas, [])
        self._writer, self._annotates = writer, annotates
        self._burst_key = pmt.intern("dstc_burst")

    def step(self, inputs: List[np.ndarray], outputs: List[np.ndarray]) -> int:
        first = self._writer.samples - self.nitems_read(0)
        count = self._writer.write(inputs[0] if len(inputs) == 1 else np.stack(inputs, axis=1))
        tags = self.get_tags_in_window(0, 0, count, self._burst_key) if self._annotates else []
        for start, length in sorted({(tag.offset, self._length(tag.value)) for tag in tags}):
            if length > 0:
                self._writer.annotate(Burst(first + start, length))
        return count

    @staticmethod
    def _length(value: Any) -> int:
        if not pmt.is_dict(value):
            return 0
        length = pmt.to_python(pmt.dict_ref(value, pmt.intern("length"), pmt.PMT_NIL))
        return length if isinstance(length, int) else 0


class _ClosingWriteBlock(WriteBlock):
    def start(self) -> bool:
        if not self.error:
            with self.catching():
                self._writer.open()  # lock() and unlock() stop and start every block
        return True

    def stop(self) -> bool:
        with self.catching():
            self._writer.close()
        return True


class RecordingSink(gr.hier_block2):
    """Writes SigMF, with an annotation for each burst, or raw samples; the name says which.

    sample_format: the datatype of SigMF (cf32 by default), or of a pipe. frequency: in Hz.
    The files are complete once the flowgraph has stopped.
    """

    def __init__(self, path: Path, samp_rate: float = 0, antennas: int = 1,
                 sample_format: str = "", frequency: float = 0, description: str = "") -> None:
        _check_settings(antennas, samp_rate)
        if not abs(frequency) <= 1e12:
            raise ValueError(f"the frequency is {frequency:g} Hz. Use up to 1e12, or 0 for none.")
        gr.hier_block2.__init__(self, "dstc_recording_sink", streams(antennas), streams(0))
        layout = Layout(CF32, antennas, rate=samp_rate or None, frequency=frequency or None)
        self._write = _ClosingWriteBlock(Writer(path, layout, sample_format, description), antennas)
        keep_alive(self._write)
        for antenna in range(antennas):
            self.connect((self, antenna), (self._write, antenna))

    def check(self) -> None:
        """Raises the error that ended the recording early, if there was one."""
        self._write.check()
