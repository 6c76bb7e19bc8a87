"""The Viterbi decoder beside those of GNU Radio: gr-trellis, and gr-fec's cc_decoder."""
import functools
import importlib
import os
from typing import Any, Callable, Dict, Iterator, List, Tuple

import numpy as np
from gnuradio import blocks, digital, gr

from ..dstc_python import Code, trellis_decoder, trellis_relay, trellis_source
from ..trellis import trellis_decode, trellis_encode
from . import programs
from .measure import Case, Contest, Unavailable, rate

BITS, FRAMES = 1024, 256
NOISE_POWER = 0.9
BUFFER = 1 << 18  # items: what the Trellis Decoder asks for, so the peers get it too
K7_ROWS = "1111001/1011011"  # the code for which gr-fec has a SIMD kernel
ROWS = {4: "101/111", 16: "10011/11101", 64: K7_ROWS}  # by states
GAINS = np.array([0.9 + 0.4j, -0.2 + 1.1j], np.complex64)


def component(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError:
        raise Unavailable(f"this GNU Radio has no gr-{name}. Install a full build.") from None


def _with_noise(clean: Any, rng: np.random.Generator) -> Any:
    noise = rng.normal(0, np.sqrt(NOISE_POWER / 2), clean.shape + (2,)).view(complex)[..., 0]
    return (clean + noise).astype(np.complex64)


def _frames(code: Any, gains: Any) -> Tuple[Any, Any]:
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (FRAMES, BITS), np.uint8)
    return bits, _with_noise(gains @ trellis_encode(code, bits), rng)


def _our_rate(code: Any, received: Any, gains: Any, passes: int, decided: Dict[str, Any]) -> float:
    def work() -> None:
        for _ in range(passes):
            decided["ours"] = trellis_decode(code, received, gains, decoder="viterbi")
    return rate(work, passes * FRAMES * BITS)


def _run_block(items: Any, decoder: Any, sink: Any, passes: int, frames: int = FRAMES) -> float:
    """Gives bits a second. Of the stock sources, that of a file costs the least."""
    path = os.path.join(programs.scratch_folder(), "items")
    np.tile(items.ravel(), passes).tofile(path)
    top, source = gr.top_block(), blocks.file_source(items.itemsize, path)
    for block in (source, decoder):
        block.set_min_output_buffer(0, BUFFER)
    top.connect(source, decoder, sink)
    return rate(top.run, passes * frames * BITS)


def _peer_sides(items: Any, make: Callable[[], Any], passes: int) -> Tuple[Any, Any]:
    """A timed run that drops its bits, and an untimed one that gives them."""
    def decisions() -> Any:
        sink = blocks.vector_sink_b()
        _run_block(items, make(), sink, 1)
        return np.array(sink.data(), np.uint8).reshape(FRAMES, -1)[:, :BITS]
    return lambda: _run_block(items, make(), blocks.null_sink(1), passes), decisions


def _machine(trellis: Any, code: Any) -> Any:
    """The code as a gr-trellis FSM, whose output has a bit for each relay."""
    facts = code.describe()
    rows, memory = [int(row, 2) for row in facts["rows"]], facts["memory"]
    branches = [bit << memory | state for state in range(1 << memory) for bit in (0, 1)]
    outputs = [sum(bin(branch & row).count("1") % 2 << relay for relay, row in enumerate(rows))
               for branch in branches]
    return trellis.fsm(2, 1 << memory, 4, [branch >> 1 for branch in branches], outputs)


def _trellis_sides(code: Any, received: Any) -> Tuple[Any, Any]:
    trellis = component("trellis")
    machine = _machine(trellis, code)
    points = [complex(GAINS @ [first, second]) for second in (1, -1) for first in (1, -1)]
    return _peer_sides(received, lambda: trellis.viterbi_combined_cb(
        machine, received.shape[1], 0, 0, 1, points, digital.TRELLIS_EUCLIDEAN),
        max(64 // machine.S(), 2))


def _against_trellis(rows: str) -> Contest:
    code = Code(f"trellis:rows={rows}")
    bits, received = _frames(code, GAINS)
    peer, peer_decisions = _trellis_sides(code, received)
    decided: Dict[str, Any] = {}

    def check() -> Tuple[bool, str]:
        differ = int((peer_decisions() != decided["ours"]).sum())
        return differ == 0, (f"{differ} of {bits.size} decisions differ; "
                             f"{(decided['ours'] != bits).sum()} are wrong")
    return Contest(lambda: _our_rate(code, received, GAINS, 200, decided), peer, check)


def _block_against_trellis(rows: str) -> Contest:
    """The block also finds the gains and delays, from a preamble. gr-trellis is told them."""
    code = Code(f"trellis:rows={rows},frame={BITS // 8}")
    rng = np.random.default_rng(1)
    data = rng.integers(0, 256, FRAMES * BITS // 8, np.uint8)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source, link = trellis_source(code, 60), blocks.add_cc()
    top.connect(blocks.vector_source_b(data), source)
    for index, gain in enumerate(GAINS):
        top.connect(source, trellis_relay(code, index, 10 * np.log10(2)),
                    blocks.multiply_const_cc(complex(gain)), (link, index))
    top.connect(link, sink)
    top.run()
    clean = np.array(sink.data(), np.complex64)
    heard = _with_noise(clean, rng)
    peer = _against_trellis(rows).peer

    def ours() -> float:
        """A frame whose estimate is unlucky takes longer, so each round draws many new ones."""
        many = np.array([_with_noise(clean, rng) for _ in range(16)])
        return _run_block(many, trellis_decoder(code), blocks.null_sink(1), 4, len(many) * FRAMES)

    def check() -> Tuple[bool, str]:
        """gr-trellis gets the same samples. Estimating the gains costs our side a little."""
        sink = blocks.vector_sink_b()
        _run_block(heard, trellis_decoder(code), sink, 1)
        sent, ours = (np.unpackbits(np.array(each, np.uint8)).reshape(FRAMES, BITS)
                      for each in (data, sink.data()))
        length = BITS + len(rows) // 2 - 1
        frames = heard.reshape(FRAMES, -1)
        first = GAINS @ trellis_encode(code, sent[0])
        start = min(range(frames.shape[1] - length),
                    key=lambda at: abs(clean[at:at + length] - first).sum())
        theirs = _trellis_sides(code, frames[:, start:start + length])[1]()
        wrong = [int((each != sent).sum()) for each in (ours, theirs)]
        return wrong[0] <= 2 * wrong[1] + 10, (f"of {sent.size} bits, {wrong[0]} are wrong here "
                                               f"and {wrong[1]} in gr-trellis")
    return Contest(ours, peer, check)


def _blocks_against_trellis() -> Contest:
    """Each round times both sizes, and gives the rates of the one with the lower ratio."""
    contests = [_block_against_trellis(rows) for rows in (ROWS[4], ROWS[16])]
    peer_rates: List[float] = []

    def ours() -> float:
        rates = [(each.ours(), each.peer()) for each in contests if each.peer]
        mine, theirs = min(rates, key=lambda pair: pair[0] / pair[1])
        peer_rates.append(theirs)
        return mine

    def check() -> Tuple[bool, str]:
        verdicts = [each.check() for each in contests]
        return all(agree for agree, _ in verdicts), "; ".join(text for _, text in verdicts)
    return Contest(ours, peer_rates.pop, check)


def cc_decoder_sides(soft: Any, rows: str) -> Tuple[Any, Any]:
    fec = component("fec")
    polynomials = [int(row[::-1], 2) for row in rows.split("/")]
    return _peer_sides(soft, lambda: fec.decoder(
        fec.cc_decoder.make(BITS, 7, 2, polynomials, 0, 0, fec.CC_TERMINATED, False), 1, 1), 64)


def _against_fec() -> Contest:
    """Gains of 1 and i make two relays a plain rate-1/2 code. Both sides get 8-bit samples."""
    code = Code(f"trellis:rows={K7_ROWS}")
    scale = 48
    gains = np.array([1, 1j], np.complex64)
    bits, received = _frames(code, gains)
    soft = np.clip(np.floor(128 - scale * received.view(np.float32)), 0, 255).astype(np.uint8)
    received = ((127.5 - soft.astype(np.float32)) / scale).view(np.complex64)
    peer, peer_decisions = cc_decoder_sides(soft, K7_ROWS)
    decided: Dict[str, Any] = {}

    def check() -> Tuple[bool, str]:
        """gr-fec rounds its metrics, so it can only come near."""
        ours, theirs = (int((each != bits).sum()) for each in (decided["ours"], peer_decisions()))
        return ours <= 1.1 * theirs and theirs <= 2 * ours, (
            f"of {bits.size} bits, {ours} are wrong here and {theirs} in gr-fec")
    return Contest(lambda: _our_rate(code, received, gains, 100, decided), peer, check)


def cases() -> Iterator[Case]:
    for states, target in ((4, 5), (16, 10), (64, 10)):
        yield Case(f"viterbi-{states}", f"Viterbi, {states} states", "bits", "gr-trellis", target,
                   functools.partial(_against_trellis, ROWS[states]))
    yield Case("viterbi-block", "the Trellis Decoder block, the slower of 4 and 16 states", "bits",
               "gr-trellis", 12, _blocks_against_trellis)
    yield Case("viterbi-64-fec", "Viterbi, 64 states", "bits", "gr-fec cc_decoder", None,
               _against_fec)
