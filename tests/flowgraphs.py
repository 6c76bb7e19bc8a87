"""Running one block under the real scheduler."""
import threading

import numpy as np
import pmt
from gnuradio import blocks, gr

SOURCES = {"uint8": blocks.vector_source_b, "float32": blocks.vector_source_f,
           "complex64": blocks.vector_source_c}
SINKS = {"uint8": blocks.vector_sink_b, "float32": blocks.vector_sink_f,
         "complex64": blocks.vector_sink_c}


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def run_to_end(top, max_items=100000000, seconds=120):
    top.start(max_items)
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    ended = not waiter.is_alive()
    top.stop()
    assert ended, "the flowgraph did not end with its input"


def run_block(block, inputs, out_type="complex64", outputs=1, tags=(), max_items=100000000):
    """Gives an array for each output, and the (offset, key, value) of the first one's tags."""
    top = gr.top_block()
    sinks = [SINKS[out_type]() for _ in range(outputs)]
    for port, data in enumerate(inputs):
        top.connect(SOURCES[data.dtype.name](data, False, 1, list(tags)), (block, port))
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    run_to_end(top, max_items)
    found = [(each.offset, str(each.key), pmt.to_python(each.value))
             for sink in sinks[:1] for each in sink.tags()]
    return [np.array(sink.data(), out_type) for sink in sinks], found


def check_any_cut(make_block, inputs, out_type="complex64", outputs=1, rounds=4, seed=1):
    """With random tags and a random end of input, every buffer size gives the same output and
    the same tags, no tag is lost, and the flowgraph ends."""
    rng = np.random.default_rng(seed)
    for _ in range(rounds):
        length = int(rng.integers(len(inputs[0]) // 2, len(inputs[0]) + 1))
        cut = [data[:length] for data in inputs]
        places = np.sort(rng.integers(0, max(length // 2, 1), 6))
        marks = [tag(int(place), "mark", number) for number, place in enumerate(places)]
        whole, whole_tags = run_block(make_block(), cut, out_type, outputs, marks)
        assert sorted(value for _, key, value in whole_tags if key == "mark") == list(range(6))
        for max_items in (int(rng.integers(1, 16)), int(rng.integers(16, 700))):
            pieces, piece_tags = run_block(make_block(), cut, out_type, outputs, marks, max_items)
            for expected, got in zip(whole, pieces):
                np.testing.assert_array_equal(got, expected)
            assert sorted(map(repr, piece_tags)) == sorted(map(repr, whole_tags))
