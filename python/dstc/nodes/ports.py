"""A flowgraph and its ports: files, pipes and radios."""
import contextlib
import os
import signal
import time
from dataclasses import dataclass
from typing import Any, Callable, List, Optional, Sequence

from gnuradio import blocks, gr

from .. import flowgraph
from ..recordings.blocks import Playback, WriteBlock
from ..recordings.datatypes import CF32
from ..recordings.layout import Burst, Layout
from ..recordings.reader import PIPE, Reader
from ..recordings.resampler import rate_ratio, resample
from ..recordings.writer import Writer, files_of
from .padding import Padding, Silence
from .radios import SOAPY, Tuning, driver_of, open_radio

DEFAULT_RATE = 1e6
_DRAIN_SECONDS = 0.5  # for a radio to send what its buffers still hold


@dataclass(frozen=True)
class Port:
    name: str  # a file, - for a pipe, uhd:ARGS or soapy:ARGS
    sample_format: str = ""
    rate: float = 0  # of an input, in place of what it states
    channels: Sequence[int] = ()  # of an input
    tuning: Tuning = Tuning()

    @property
    def driver(self) -> Optional[str]:
        return driver_of(self.name)

    @property
    def is_standard(self) -> bool:
        return self.name in (PIPE, "/dev/stdin", "/dev/stdout")


class Input:
    """A port that is open for reading. `antennas` is for radios and raw files."""

    def __init__(self, port: Port, antennas: int) -> None:
        self.port = port
        self.reader = None if port.driver else Reader(port.name, port.sample_format, antennas)
        self.layout = (self.reader.layout if self.reader
                       else Layout(CF32, antennas, frequency=port.tuning.frequency))
        self.rate = port.rate or self.layout.rate
        self.playback: Optional[Playback] = None

    @property
    def is_file(self) -> bool:
        return self.reader is not None and not self.reader.is_pipe

    def warnings(self, antennas: int) -> List[str]:
        found = []
        if antennas < self.layout.channels and not self.port.channels:
            found.append(f"only the first {antennas} of the {self.layout.channels} channels of "
                         f"{self.port.name} are read. Choose with --channels.")
        if self.layout.is_cut:
            found.append(f"{self.port.name} is cut short, and only what is left of it is read.")
        return found


def open_inputs(ports: Sequence[Port], antennas: int) -> List[Input]:
    if sum(port.is_standard for port in ports) > 1:
        raise ValueError("standard input is named twice. Use named pipes (mkfifo).")
    return [Input(port, antennas) for port in ports]


class Node(contextlib.AbstractContextManager):
    """Its recording is kept if the block ends well or by Ctrl-C, and taken back if it fails."""

    def __init__(self, rate: float, show: Callable[[str], None] = lambda text: None) -> None:
        self.top = gr.top_block("dstc")
        self.rate = rate
        self._show = show
        self.writer: Optional[Writer] = None
        self.was_stopped = False
        self._fallible: List[flowgraph.FallibleBlock] = []
        self._kept: List[Any] = []  # GNU Radio holds no reference to a block written in Python
        self._sends_by_radio = False
        self.input_files: List[str] = []
        self.warnings: List[str] = []

    def __exit__(self, error_type: Any, *_: Any) -> None:
        if self.writer:
            (self.writer.discard if error_type else self.writer.close)()

    def watch(self, block: flowgraph.FallibleBlock) -> Any:
        """run() raises the block's failure."""
        block.logs_errors = False
        self._fallible.append(block)
        return block

    def check_is_no_input(self, *outputs: str) -> None:
        for output in filter(os.path.isfile, outputs):
            if any(os.path.samefile(output, path) for path in self.input_files):
                raise ValueError(f"{output} is an input, and would be replaced. Write to another "
                                 "file.")

    def listen(self, source: Input, antennas: int, endless: bool = False) -> List[Any]:
        """Gives an endpoint for each antenna, at the node's rate."""
        port = source.port
        if source.reader:
            source.playback = Playback(self.top, source.reader, antennas, port.channels, self.rate,
                                       port.rate, endless)
            self.watch(source.playback.block)
            self.input_files += source.reader.paths
            self.warnings += source.warnings(antennas)
            return source.playback.outputs
        if port.channels:
            raise ValueError("--channels is for recordings. Choose a radio's channels in its ARGS.")
        ratio = rate_ratio(port.rate or self.rate, self.rate)
        self._kept.append(open_radio(port.name, False, antennas, port.rate or self.rate,
                                     port.tuning))
        return resample(self.top, [(self._kept[-1], each) for each in range(antennas)], ratio)[0]

    def through(self, streams: Sequence[Any], make: Callable[[], Any]) -> List[Any]:
        """Passes each stream through a block of its own."""
        made = [make() for _ in streams]
        for stream, block in zip(streams, made):
            self.top.connect(stream, block)
            flowgraph.widen_buffers(block, 1)
        return made

    def into(self, streams: Sequence[Any], block: Any) -> None:
        for number, stream in enumerate(streams):
            self.top.connect(stream, (block, number))

    def cut(self, streams: List[Any], seconds: Optional[float]) -> List[Any]:
        if seconds is None:
            return streams
        samples = min(round(seconds * self.rate), 2**63)
        return self.through(streams, lambda: blocks.head(gr.sizeof_gr_complex, samples))

    def send(self, streams: Sequence[Any], port: Port, waveform_rate: Optional[float],
             description: str, bursts: Optional[Sequence[Burst]] = None,
             silence: Silence = Silence()) -> None:
        """A recording is annotated with `bursts`, or else from the tags. `silence` is for a
        Soapy radio."""
        if port.driver == SOAPY:
            padding = Padding(len(streams), silence)
            self._kept.append(padding)
            self.into(streams, padding)
            streams = [(padding, each) for each in range(len(streams))]
        if port.driver:
            sink = open_radio(port.name, True, len(streams), self.rate, port.tuning)
            self._kept.append(sink)
            self._sends_by_radio = True
        else:
            layout = Layout(CF32, len(streams), rate=self.rate, waveform_rate=waveform_rate,
                            frequency=port.tuning.frequency, bursts=bursts or ())
            self.check_is_no_input(*files_of(port.name))
            self.writer = Writer(port.name, layout, port.sample_format, description)
            sink = self.watch(WriteBlock(self.writer, len(streams), annotates=bursts is None))
        self.into(streams, sink)

    def run(self, is_finished: Callable[[], bool] = lambda: False,
            progress: Callable[[], str] = str) -> None:
        def look() -> bool:
            self._show(progress())
            return any(block.error for block in self._fallible) or is_finished()

        self.was_stopped = flowgraph.run(self.top, look)
        self._show("")
        if self.was_stopped:  # an impatient second Ctrl-C must not cost the files
            for number in flowgraph.STOP_SIGNALS:
                signal.signal(number, signal.SIG_IGN)
        elif self._sends_by_radio:
            time.sleep(_DRAIN_SECONDS)
        for block in self._fallible:
            block.check()
