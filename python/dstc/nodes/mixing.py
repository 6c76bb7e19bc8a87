"""dstc mix: the air between several senders and one listener."""
import math
from dataclasses import dataclass
from typing import Any, Callable, Dict, List, Optional, Sequence

import numpy as np
from gnuradio import blocks, gr
from gnuradio.filter import fir_filter_ccc

from .. import dstc_python
from ..flowgraph import DONE, FallibleBlock, widen_buffers
from ..recordings.layout import Burst
from .ports import Input, Node, Port

_FILTER_TAPS = 32  # for fractional delays of a waveform that fills most of its band
_ECHO_POWER = 0.5  # of each echo, to that of the path before it


@dataclass(frozen=True)
class Channel:
    """The lists have an entry for each input, or none."""
    antennas: Optional[int] = None  # of the listener
    gains: Sequence[complex] = ()  # [listener's antenna][sender's antenna], over all inputs
    fading: bool = False
    doppler: float = 0.0  # cycles a sample
    echoes: int = 0
    echo_delay: int = 8  # samples, of the latest
    delays: Sequence[float] = ()  # samples
    cfo: Sequence[float] = ()  # cycles a sample
    ppm: Sequence[float] = ()  # positive for a fast clock
    rx_cfo: float = 0.0
    rx_ppm: float = 0.0
    noise_power: float = 0.0
    seed: int = 0


@dataclass(frozen=True)
class _Link:
    delay: float
    drift_ppm: float
    cfo: float

    def arrival(self, sample: float) -> float:
        return sample * (1 + self.drift_ppm * 1e-6) + self.delay

    def end(self, length: int) -> int:
        is_filtered = self.drift_ppm or self.delay % 1
        return math.ceil(self.arrival(length)) + (_FILTER_TAPS // 2 if is_filtered else 0)


def _links(channel: Channel, inputs: int) -> List[_Link]:
    lists = {"--delays": channel.delays, "--cfo": channel.cfo, "--ppm": channel.ppm}
    for flag, values in lists.items():
        if values and len(values) != inputs:
            raise ValueError(f"{flag} has {len(values)} value(s) for {inputs} input(s). "
                             "Give one for each.")
    # A sender with a fast clock is through its samples early.
    return [_Link(delay, ((1e6 + channel.rx_ppm) / (1e6 + ppm) - 1) * 1e6, cfo - channel.rx_cfo)
            for delay, cfo, ppm in zip(*(values or [0.0] * inputs for values in lists.values()))]


def _gains(channel: Channel, widths: Sequence[int]) -> np.ndarray:
    """[listener's antenna, sender's antenna]"""
    antennas = channel.antennas or (widths[0] if len(set(widths)) == 1 else 1)
    shape = (antennas, sum(widths))
    if channel.gains:
        if len(channel.gains) != math.prod(shape):
            raise ValueError(f"--gains has {len(channel.gains)} value(s) for {shape[1]} sending "
                             f"and {antennas} listening antenna(s). Give {math.prod(shape)}.")
        return np.reshape(channel.gains, shape)
    if set(widths) == {antennas} and not (channel.fading or channel.doppler):
        return np.tile(np.eye(antennas), len(widths))
    return np.ones(shape)


def _draw_taps(channel: Channel, gains: np.ndarray) -> np.ndarray:
    """[listener's antenna, sender's antenna, delay]; echoes leave a link's mean power as it was."""
    if channel.echoes > channel.echo_delay:
        raise ValueError(f"{channel.echoes} echoes do not fit in {channel.echo_delay} samples. "
                         "Raise --echo-delay.")
    rng = np.random.default_rng(channel.seed)
    profile = _ECHO_POWER ** np.arange(channel.echoes + 1)
    taps = np.zeros(gains.shape + (channel.echo_delay + 1 if channel.echoes else 1,), complex)
    for link in np.ndindex(gains.shape):
        places = np.sort(rng.choice(channel.echo_delay, channel.echoes, replace=False)) + 1
        paths = np.exp(2j * np.pi * np.append(0, rng.random(channel.echoes)))
        if channel.fading:
            paths = rng.normal(scale=0.5**0.5, size=(len(paths), 2)) @ [1, 1j]
        taps[link][np.append(0, places)] = gains[link] * paths * np.sqrt(profile / profile.sum())
    return taps


class _End(FallibleBlock):
    """Ends its streams at a length that is known only once every input has ended."""

    def __init__(self, ports: int, length: Callable[[], float]) -> None:
        super().__init__("dstc_mix_end", [np.complex64] * ports, [np.complex64] * ports)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        widen_buffers(self, ports)
        self._length = length

    def step(self, inputs: List[np.ndarray], outputs: List[np.ndarray]) -> int:
        count = int(min(len(outputs[0]), self._length() - self.nitems_written(0)))
        if count <= 0:
            return DONE
        for given, output in zip(inputs, outputs):
            output[:count] = given[:count]
        return count


def _sum(node: Node, streams: Sequence[Any], all_taps: np.ndarray, channel: Channel,
         row: int) -> Any:
    """What one antenna hears."""
    terms, taps = [], all_taps[row]
    for column, stream in enumerate(streams):
        # A stream that no antenna hears still sets the length, so it goes to the first.
        if not taps[column].any() and (row or all_taps[:, column].any()):
            continue
        chain = [fir_filter_ccc(1, taps[column].tolist()) if taps[column, 1:].any()
                 else blocks.multiply_const_cc(taps[column, 0]) if taps[column, 0] != 1
                 else blocks.copy(gr.sizeof_gr_complex)]
        if channel.doppler:
            chain.append(dstc_python.fading_link(1, 1, 0, 0.0, channel.seed, channel.doppler,
                                                 link=row * (len(streams) + 1) + column + 1))
        node.top.connect(stream, *chain)
        widen_buffers(chain[0], 1)
        terms.append(chain[-1])
    if channel.noise_power or not terms:
        terms.append(dstc_python.fading_link(1, 1, 0, channel.noise_power, channel.seed,
                                             link=row * (len(streams) + 1)))
        silence = blocks.null_source(gr.sizeof_gr_complex)
        widen_buffers(silence, 1)
        node.top.connect(silence, terms[-1])
    adder = blocks.add_cc()
    for block in terms + [adder]:
        widen_buffers(block, 1)
    node.into(terms, adder)
    return adder


def _send_out_of_step(node: Node, source: Input, width: int, link: _Link) -> List[Any]:
    streams = node.listen(source, width, endless=True)
    if link == _Link(0, 0, 0):
        return streams
    return node.through(streams, lambda: dstc_python.delay_injector(
        delay=link.delay, drift_ppm=link.drift_ppm, carrier_offset=link.cfo,
        filter_taps=_FILTER_TAPS))


def mix(node: Node, sources: Sequence[Input], port: Port, channel: Channel,
        seconds: Optional[float]) -> Dict[str, Any]:
    """The sum lasts until the last sample of the longest input has arrived."""
    links = _links(channel, len(sources))
    widths = [len(source.port.channels) or source.layout.channels for source in sources]
    taps = _draw_taps(channel, _gains(channel, widths))
    streams = [stream for each in zip(sources, widths, links)
               for stream in _send_out_of_step(node, *each)]

    def length() -> float:
        ends = [source.playback.final_length() if source.playback else None for source in sources]
        return max(math.inf if end is None else link.end(end) + taps.shape[2] - 1
                   for end, link in zip(ends, links))

    end = node.watch(_End(len(taps), length))
    node.into([_sum(node, streams, taps, channel, row) for row in range(len(taps))], end)
    bursts = sorted(Burst(round(link.arrival(start)), size)
                    for source, link in zip(sources, links) if source.playback
                    for start, size in source.playback.bursts())
    made_at = next(filter(None, (source.layout.waveform_rate for source in sources)), None)
    node.send(node.cut([(end, each) for each in range(len(taps))], seconds), port, made_at,
              f"a mix of {len(sources)} input(s)", bursts)
    node.run()
    return {"samples": node.writer.samples if node.writer else None, "antennas": len(taps),
            "rate": node.rate, "noise_power": channel.noise_power,
            "taps": np.stack([taps.real, taps.imag], axis=-1).tolist()}
