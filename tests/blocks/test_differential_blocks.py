"""The differential blocks in real flowgraphs."""
import re
import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import check_any_cut, run_block, tag
from gnuradio import dstc
from signals import noise


def payload(size):
    return np.random.default_rng(1).integers(256, size=size, dtype=np.uint8)


def transmit(code, data, tags=(), length_tag=""):
    return run_block(dstc.differential_encoder(code, 30, length_tag), [data], outputs=code.tx,
                     tags=tags)


@pytest.mark.parametrize("keys", ["relays=3,order=8", "tx=2,relays=2,order=63,frame=11"])
def test_the_encoder_ignores_cuts(keys):
    code = dstc.Code(f"cyclic:{keys}")
    check_any_cut(lambda: dstc.differential_encoder(code, 20), [payload(500)], outputs=code.tx,
                  rounds=2)


@pytest.mark.parametrize("window, soft", [(2, False), (6, False), (2, True)])
@pytest.mark.parametrize("order", [8, 57])
def test_the_decoder_ignores_cuts(order, window, soft):
    code = dstc.Code(f"cyclic:relays=3,rx=2,order={order},frame=20")
    check_any_cut(lambda: dstc.differential_decoder(code, window=window, soft=soft),
                  list(noise(2, 4000)), "float32" if soft else "uint8", rounds=1)


def test_a_frame_is_one_chain_of_the_array_encoder():
    codec = dstc.DifferentialCodec("cyclic:tx=2,relays=3,order=63")
    frames = payload((3, codec.code.frame_bytes))
    expected = np.hstack([codec.encode(codec.from_bytes(frame.tobytes()), 30) for frame in frames])
    np.testing.assert_array_equal(transmit(codec.code, frames.ravel())[0], expected)


@pytest.mark.parametrize("keys", [
    "relays=3,order=8", "relays=3,order=63", "relays=9,order=57,matrices=tensor",
    "tx=2,relays=2,rx=2,order=16", "relays=2x3,order=64", "tx=2,relays=2x2,rx=3,order=1000",
    "relays=6,order=1048576", "relays=4,matrices=random", "relays=4,matrices=none"])
def test_bytes_cross_a_network(keys):
    data = payload(1000)
    (heard,), _ = run_block(dstc.Network(f"cyclic:{keys}", 70), [data], "uint8")
    np.testing.assert_array_equal(heard, data)


@pytest.mark.parametrize("order", [57, 63])
def test_odd_orders_lose_under_two_percent(order):
    code = dstc.Code(f"cyclic:relays=3,order={order}")
    assert 8 * code.frame_bytes / (code.frame_length / 3 * code.block_bits) > 0.98


@pytest.mark.parametrize("order", [8, 63])
def test_soft_bits_spell_the_bytes_and_doubt_what_was_silent(order):
    code = dstc.Code(f"cyclic:relays=3,order={order}")
    data = payload(2 * code.frame_bytes)
    (sent,), _ = transmit(code, data)
    sent[300:303] = np.nan
    (ratios,), _ = run_block(dstc.differential_decoder(code, soft=True), [sent], "float32")
    sure = ratios != 0
    assert 0 < np.count_nonzero(~sure) <= (6 if order == 8 else 2 * 59)
    np.testing.assert_array_equal(ratios[sure], 40.0 * np.unpackbits(data)[sure] - 20)


def test_with_a_length_tag_a_dropped_block_spoils_one_packet():
    code = dstc.Code("cyclic:relays=3,order=8,frame=30")
    data = payload(150)
    (sent,), tags = transmit(code, data, [tag(at, "packet_len", 50) for at in (0, 50, 100)],
                             "packet_len")
    moved = [tag(at - 3 * (at > 100), key, value) for at, key, value in tags
             if key != "dstc_packet_bytes"]
    decoder = dstc.differential_decoder(code, length_tag="packet_len")
    (heard,), _ = run_block(decoder, [np.delete(sent, [99, 100, 101])], "uint8", tags=moved)
    np.testing.assert_array_equal(heard[50:], data[50:])
    np.testing.assert_array_equal(heard[:12], data[:12])


@pytest.mark.parametrize("window", [2, 16])
def test_a_relay_that_fails_or_comes_back_costs_one_block(window):
    codec = dstc.DifferentialCodec("cyclic:relays=3,order=63", window=window)
    rng = np.random.default_rng(1)
    messages = rng.integers(63, size=(60, 300))
    draws = rng.normal(size=(186, 600)).view(complex)
    gains = np.repeat(draws[None, :3], 61, axis=0)
    gains[20:40, 1] = 0
    heard = 1000 * codec.encode(messages) * np.fft.fft(gains, axis=1).reshape(183, -1) + draws[3:]
    assert set(np.nonzero(codec.decode(heard) != messages)[0]) == {19, 39}


def test_setters_take_effect():
    code = dstc.Code("cyclic:relays=6,order=64")
    data, encoder = payload(40 * code.frame_bytes), dstc.differential_encoder(code, 0)
    encoder.set_snr_db(7)
    (sent,), _ = run_block(encoder, [data])
    np.testing.assert_allclose(abs(sent), code.source_amplitude(7), rtol=1e-6)
    heard = sent + np.random.default_rng(1).normal(0, 0.5**0.5, 2 * len(sent)).view(complex)
    decoder, errors = dstc.differential_decoder(code), []
    for window in (2, 16):
        decoder.set_window(window)
        (decoded,), _ = run_block(decoder, [heard.astype("c8")], "uint8")
        errors.append(np.count_nonzero(decoded != data))
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("make", [
    lambda code: dstc.differential_encoder(code, 20), dstc.differential_decoder,
    dstc.DifferentialCodec])
def test_other_codes_are_refused(make):
    with pytest.raises(ValueError, match="differential code"):
        make(dstc.Code("multihop"))
    with pytest.raises(ValueError, match="no code"):
        make(None)


def test_the_example_loses_at_most_one_block_to_each_switch(prefix, tmp_path):
    (example,) = prefix.rglob("differential_relay_failure.grc")
    subprocess.run(["grcc", "-o", tmp_path, example], check=True, capture_output=True, timeout=120)
    said = subprocess.run([sys.executable, tmp_path / f"{example.stem}.py"], check=True, text=True,
                          capture_output=True, timeout=120).stdout
    before, off, back = map(int, re.findall(r": (\d+) of", said))
    assert before == 0 and off <= 1 and back <= 1
