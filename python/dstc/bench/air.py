"""The whole receiver and the whole relay as flowgraphs, and liquid-dsp's OFDM frame receiver."""
import ctypes
import ctypes.util
import functools
from typing import Any, Iterator, List, Optional, Tuple

import numpy as np
from gnuradio import blocks, gr

from .. import dstc_python as native
from ..air import Receiver, RelayNode, Transmitter
from .measure import Case, Contest, Unavailable, rate

_CODE = "algebraic:tx=1,relays=4,rx=1,mod=qpsk"
_PACKETS, _PACKET_BYTES = 16, 1024
_SAMPLES = 10_000_000  # in a round
_BUFFER = 1 << 16  # samples; on one core, smaller ones would time the switching of threads
_SNR_DB, _OFFSET = 20.0, 0.002  # liquid-dsp's receiver takes no large carrier offset
_WORK = f"4 relays, QPSK, outer code, {_PACKET_BYTES}-byte packets, {_SNR_DB:g} dB"


def _through(source: Any, node: Any) -> Tuple[np.ndarray, List[slice]]:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, node, sink)
    top.run()
    spans = [(tag.offset, gr.tag_to_python(tag).value["length"]) for tag in sink.tags()]
    return np.array(sink.data()), [slice(start, start + length) for start, length in spans]


def _echoed(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    taps = np.sqrt([0.9, 0, 0.07, 0, 0.03]) * np.exp(2j * np.pi * rng.random(5))
    return np.convolve(samples, taps)[:len(samples)]


def _noisy(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    noise = rng.standard_normal(2 * len(samples)).view(complex) * 10 ** (-_SNR_DB / 20) / 2 ** 0.5
    turn = np.exp(2j * np.pi * _OFFSET * np.arange(len(samples)))
    return np.asarray(samples * turn + 0.2 * noise, np.complex64)


def _back_to_back(samples: np.ndarray, bursts: List[slice]) -> np.ndarray:
    """Silence is cheap, so it is left out: every sample but 512 a burst has to be demodulated."""
    return np.concatenate([samples[burst.start:burst.stop + 512] for burst in bursts])


@functools.lru_cache(maxsize=None)
def _recordings() -> Tuple[np.ndarray, np.ndarray]:
    """What a relay hears, and what the receiver hears."""
    code, rng = native.Code(_CODE), np.random.default_rng(1)
    data = rng.integers(0, 256, _PACKETS * _PACKET_BYTES, np.uint8)
    sent, bursts = _through(blocks.vector_source_b(data),
                            Transmitter(code, packet_bytes=_PACKET_BYTES))
    heard = [_noisy(_echoed(sent, rng), rng) for _ in range(4)]
    answers = [_through(blocks.vector_source_c(samples), RelayNode(code, 0, index))
               for index, samples in enumerate(heard)]
    total = np.sum([_echoed(samples, rng) for samples, _ in answers], 0) / 2
    return _back_to_back(heard[0], bursts), _back_to_back(_noisy(total, rng), answers[0][1])


class _Node:
    """Plays a recording over and over into one node."""

    def __init__(self, is_relay: bool) -> None:
        self._is_relay = is_relay
        self._samples = samples = _recordings()[0 if is_relay else 1]
        self._repeats = _SAMPLES // len(samples)
        self._count = self._repeats * len(samples)
        self._packets = 0

    def __call__(self) -> float:
        code, top = native.Code(_CODE), gr.top_block()
        node = RelayNode(code, 0, 1) if self._is_relay else Receiver(code)
        chain = [blocks.vector_source_c(self._samples, True),
                 blocks.head(gr.sizeof_gr_complex, self._count), node]
        for block in chain[:2]:
            block.set_min_output_buffer(0, _BUFFER)
        top.connect(*chain, *[blocks.null_sink(gr.sizeof_gr_complex)] * self._is_relay)
        speed = rate(top.run, self._count)
        self._packets = node.counts()["packets"]
        return speed

    def check(self) -> Tuple[bool, str]:
        sent = self._repeats * _PACKETS
        verb = "answered" if self._is_relay else "passed their CRC"
        return self._packets == sent, f"{self._packets} of {sent} bursts {verb}"


class _Liquid:
    """ofdmflexframesync with 128 carriers, a prefix of 32, QPSK and CRC-32, called directly. It is
    given no error-correcting code, which is its fastest setting."""

    def __init__(self) -> None:
        name = ctypes.util.find_library("liquid")
        if not name:
            raise Unavailable("liquid-dsp is not found. Install libliquid-dev.")
        self._library = ctypes.CDLL(name)
        self._library.ofdmflexframegen_create.restype = ctypes.c_void_p
        self._library.ofdmflexframesync_create.restype = ctypes.c_void_p
        self._samples = self._record()
        self._repeats = _SAMPLES // 4 // len(self._samples)
        self._packets = 0

    def _record(self) -> np.ndarray:
        liquid, rng = self._library, np.random.default_rng(1)
        none = liquid.liquid_getopt_str2fec(b"none")
        properties = (ctypes.c_uint * 4)(liquid.liquid_getopt_str2crc(b"crc32"), none, none,
                                         liquid.liquid_getopt_str2mod(b"qpsk"))
        generator = ctypes.c_void_p(liquid.ofdmflexframegen_create(128, 32, 0, None, properties))
        pieces = []
        for _ in range(_PACKETS):
            pieces.append(np.zeros(512, np.complex64))
            liquid.ofdmflexframegen_assemble(generator, bytes(16), rng.bytes(_PACKET_BYTES),
                                             _PACKET_BYTES)
            is_last = False
            while not is_last:
                pieces.append(np.zeros(160, np.complex64))
                is_last = liquid.ofdmflexframegen_write(generator, pieces[-1].ctypes, 160)
        liquid.ofdmflexframegen_destroy(generator)
        return _noisy(0.2 * _echoed(np.concatenate(pieces), rng), rng)

    def __call__(self) -> float:
        liquid, self._packets = self._library, 0

        def count(_header: Optional[int], _valid: int, _payload: Optional[int], _size: int,
                  payload_valid: int) -> int:
            self._packets += bool(payload_valid)
            return 0

        def work() -> None:
            for _ in range(self._repeats):
                liquid.ofdmflexframesync_execute(receiver, self._samples.ctypes, len(self._samples))

        callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p,
                                    ctypes.c_uint, ctypes.c_int)(count)
        receiver = ctypes.c_void_p(
            liquid.ofdmflexframesync_create(128, 32, 0, None, callback, None))
        speed = rate(work, self._repeats * len(self._samples))
        liquid.ofdmflexframesync_destroy(receiver)
        return speed

    def check(self) -> Tuple[bool, str]:
        sent = self._repeats * _PACKETS
        return self._packets >= 0.9 * sent, f"liquid-dsp: {self._packets} of {sent}"


def _alone(is_relay: bool) -> Contest:
    node = _Node(is_relay)
    return Contest(node, None, node.check)


def _beside_liquid() -> Contest:
    ours, theirs = _Node(False), _Liquid()

    def check() -> Tuple[bool, str]:
        results = [ours.check(), theirs.check()]
        return all(good for good, _ in results), "; ".join(text for _, text in results)

    return Contest(ours, theirs, check)


def cases() -> Iterator[Case]:
    yield Case("air-receiver", f"Receiver: {_WORK}", "samples", "", 20e6, lambda: _alone(False))
    yield Case("air-relay", f"Relay Node: {_WORK}", "samples", "", 20e6, lambda: _alone(True))
    yield Case("air-liquid", f"Receiver: {_WORK}", "samples",
               "liquid-dsp ofdmflexframesync, one link, no outer code", None, _beside_liquid)
