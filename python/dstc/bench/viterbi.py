"""The Viterbi decoder beside those of GNU Radio: gr-trellis, and gr-fec's cc_decoder."""
import functools
import importlib
from typing import Any, Callable, Dict, Iterator, Tuple

import numpy as np
from gnuradio import blocks, digital, gr

from ..dstc_python import Code
from ..trellis import trellis_decode, trellis_encode
from .measure import Case, Contest, Unavailable, rate

BITS, FRAMES = 1024, 256
NOISE_POWER = 0.9
K7_ROWS = "1111001/1011011"  # the code for which gr-fec has a SIMD kernel


def _component(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError:
        raise Unavailable(f"this GNU Radio has no gr-{name}. Install a full build.") from None


def _frames(code: Any, gains: Any) -> Tuple[Any, Any]:
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (FRAMES, BITS), np.uint8)
    clean = gains @ trellis_encode(code, bits)
    noise = rng.normal(0, np.sqrt(NOISE_POWER / 2), clean.shape + (2,)) @ [1, 1j]
    return bits, (clean + noise).astype(np.complex64)


def _our_rate(code: Any, received: Any, gains: Any, passes: int, decided: Dict[str, Any]) -> float:
    def work() -> None:
        for _ in range(passes):
            decided["ours"] = trellis_decode(code, received, gains, decoder="viterbi")
    return rate(work, passes * FRAMES * BITS)


def _run_peer(source: Any, items: int, decoder: Any, sink: Any, passes: int) -> float:
    """Gives bits a second. The source repeats, so that starting the flowgraph costs little."""
    top = gr.top_block()
    head = blocks.head(source.output_signature().sizeof_stream_item(0), passes * items)
    for block in (source, head, decoder):
        block.set_min_output_buffer(0, 1 << 16)
    top.connect(source, head, decoder, sink)
    return rate(top.run, passes * FRAMES * BITS)


def _peer_sides(make: Callable[[], Tuple[Any, int, Any]], passes: int) -> Tuple[Any, Any]:
    """A timed run that drops its bits, and an untimed one that gives them."""
    def decisions() -> Any:
        sink = blocks.vector_sink_b()
        _run_peer(*make(), sink, 1)
        return np.array(sink.data(), np.uint8).reshape(FRAMES, -1)[:, :BITS]
    return lambda: _run_peer(*make(), blocks.null_sink(1), passes), decisions


def _machine(trellis: Any, code: Any) -> Any:
    """The code as a gr-trellis FSM, whose output has a bit for each relay."""
    facts = code.describe()
    rows, memory = [int(row, 2) for row in facts["rows"]], facts["memory"]
    branches = [bit << memory | state for state in range(1 << memory) for bit in (0, 1)]
    outputs = [sum(bin(branch & row).count("1") % 2 << relay for relay, row in enumerate(rows))
               for branch in branches]
    return trellis.fsm(2, 1 << memory, 4, [branch >> 1 for branch in branches], outputs)


def _against_trellis(rows: str) -> Contest:
    trellis = _component("trellis")
    code = Code(f"trellis:rows={rows}")
    gains = np.array([0.9 + 0.4j, -0.2 + 1.1j], np.complex64)
    bits, received = _frames(code, gains)
    machine = _machine(trellis, code)
    points = [complex(gains @ [first, second]) for second in (1, -1) for first in (1, -1)]
    peer, peer_decisions = _peer_sides(lambda: (
        blocks.vector_source_c(received.ravel(), True), received.size,
        trellis.viterbi_combined_cb(machine, received.shape[1], 0, 0, 1, points,
                                    digital.TRELLIS_EUCLIDEAN)), max(128 // machine.S(), 2))
    decided: Dict[str, Any] = {}

    def check() -> Tuple[bool, str]:
        differ = int((peer_decisions() != decided["ours"]).sum())
        return differ == 0, (f"{differ} of {bits.size} decisions differ; "
                             f"{(decided['ours'] != bits).sum()} are wrong")
    return Contest(lambda: _our_rate(code, received, gains, 200, decided), peer, check)


def _against_fec() -> Contest:
    """Gains of 1 and i make two relays a plain rate-1/2 code. Both sides get 8-bit samples."""
    fec = _component("fec")
    code = Code(f"trellis:rows={K7_ROWS}")
    scale = 48
    gains = np.array([1, 1j], np.complex64)
    bits, received = _frames(code, gains)
    soft = np.clip(np.floor(128 - scale * received.view(np.float32)), 0, 255).astype(np.uint8)
    received = ((127.5 - soft.astype(np.float32)) / scale).view(np.complex64)
    polynomials = [int(row[::-1], 2) for row in K7_ROWS.split("/")]
    peer, peer_decisions = _peer_sides(lambda: (
        blocks.vector_source_b(soft.ravel(), True), soft.size,
        fec.decoder(fec.cc_decoder.make(BITS, 7, 2, polynomials, 0, 0, fec.CC_TERMINATED, False),
                    1, 1)), 64)
    decided: Dict[str, Any] = {}

    def check() -> Tuple[bool, str]:
        """gr-fec rounds its metrics, so it can only come near."""
        ours, theirs = (int((each != bits).sum()) for each in (decided["ours"], peer_decisions()))
        return ours <= 1.1 * theirs and theirs <= 2 * ours, (
            f"of {bits.size} bits, {ours} are wrong here and {theirs} in gr-fec")
    return Contest(lambda: _our_rate(code, received, gains, 100, decided), peer, check)


def cases() -> Iterator[Case]:
    for states, rows, target in ((4, "101/111", 5), (16, "10011/11101", 10), (64, K7_ROWS, 10)):
        yield Case(f"viterbi-{states}", f"Viterbi, {states} states", "bits", "gr-trellis", target,
                   functools.partial(_against_trellis, rows))
    yield Case("viterbi-fec", "Viterbi, 64 states", "bits", "gr-fec cc_decoder", 1, _against_fec)
