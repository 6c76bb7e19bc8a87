"""Frames of symbols that users have stored must always decode, and be written the same."""
import pathlib

import numpy as np
import pytest
from flowgraphs import run_block
from gnuradio import dstc

KEPT = pathlib.Path(__file__).resolve().parents[1] / "formats"
MESSAGE = np.frombuffer(b"frames, version 1", np.uint8)
CODES = {"algebraic": "algebraic:tx=2,relays=1,rx=2,mod=16qam,frame=17",
         "multihop": "multihop:relays=2x2,mod=8psk,frame=17",
         "permutation": "permutation:length=6,rx=2,frame=17",
         "trellis": "trellis:gens=5/7,rx=2,frame=17"}


def frames(code):
    """What each transmitter of the code's first link sends."""
    if code.kind == "linear":
        return run_block(dstc.source_encoder(code, 20), [MESSAGE], outputs=code.tx)[0]
    heard, _ = run_block(dstc.trellis_source(code, 20), [MESSAGE])
    return [run_block(dstc.trellis_relay(code, index, 20), heard)[0][0] for index in range(code.tx)]


@pytest.mark.parametrize("family", CODES)
def test_version_1(family):
    code = dstc.Code(CODES[family])
    kept = np.fromfile(KEPT / f"{family}-frame-v1.cf32", "<c8").reshape(code.tx, -1)
    np.testing.assert_allclose(frames(code), kept, atol=1e-4)
    decoder = dstc.sphere_decoder(code) if code.kind == "linear" else dstc.trellis_decoder(code)
    np.testing.assert_array_equal(run_block(decoder, list(kept), "uint8")[0][0], MESSAGE)
