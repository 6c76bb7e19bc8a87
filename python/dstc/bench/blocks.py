"""The encoder and relay blocks beside GNU Radio's copy block, under the real scheduler."""
import functools
import time
from typing import Any, Callable, Iterator, Tuple

import numpy as np
from gnuradio import blocks, gr

from .. import arrays
from .. import dstc_python as native
from .measure import Case, Contest

_SNR_DB = 20


def _output_rate(make: Callable[[], Any]) -> float:
    """Samples a second on each output, between a null source and null sinks."""
    top, block = gr.top_block(), make()
    top.connect(blocks.null_source(block.input_signature().sizeof_stream_item(0)), block)
    for port in range(block.output_signature().min_streams()):
        top.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))
    top.start()
    try:
        time.sleep(0.02)
        before, start = block.nitems_written(0), time.perf_counter()
        time.sleep(0.2)
        return float((block.nitems_written(0) - before) / (time.perf_counter() - start))
    finally:
        top.stop()
        top.wait()


def _output(source: Any, block: Any) -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, block, sink)
    top.run()
    return np.array(sink.data(), "c8")


def _contest(make: Callable[[], Any], source: Any, expected: np.ndarray) -> Contest:
    def check() -> Tuple[bool, str]:
        same = np.allclose(_output(source, make()), expected.ravel(), atol=1e-4)
        return bool(same), "the block's output against the array function's"

    return Contest(lambda: _output_rate(make),
                   lambda: _output_rate(lambda: blocks.copy(gr.sizeof_gr_complex)), check)


def _encoder(name: str) -> Contest:
    code = native.Code(name)
    data = np.random.default_rng(1).integers(0, 256, code.frame_bytes, np.uint8)
    symbols = (data[:, None] >> np.array([6, 4, 2, 0]) & 3).reshape(-1, code.symbols)
    frame = np.concatenate([arrays.pilots(code, _SNR_DB), arrays.encode(code, symbols, _SNR_DB)])
    return _contest(lambda: native.source_encoder(code, _SNR_DB), blocks.vector_source_b(data),
                    frame)


def _relay(name: str) -> Contest:
    code = native.Code(name)
    heard = np.random.default_rng(1).normal(size=(99, 2 * code.block_length)).view(complex)
    return _contest(lambda: native.relay(code, 0, 1, _SNR_DB),
                    blocks.vector_source_c(heard.ravel()),
                    arrays.forward(code, 0, 1, heard, _SNR_DB))


def cases() -> Iterator[Case]:
    name = "algebraic:relays=4"
    for block, prepare in (("encoder", _encoder), ("relay", _relay)):
        yield Case(block, f"the {block} block, {name}", "samples", "copy block", 0.5,
                   functools.partial(prepare, name))
