"""Trellis Source, Trellis Relay and Trellis Decoder, under the real scheduler."""
import time

import numpy as np
import pytest
from flowgraphs import check_any_cut, run_block, run_to_end, tag
from gnuradio import blocks, dstc, gr

CODE = dstc.Code("trellis:gens=5/7,frame=16")


def message(code, frames):
    return np.random.default_rng(1).integers(0, 256, frames * code.frame_bytes, np.uint8)


def noisy(signal, seed=2):
    noise = np.random.default_rng(seed).normal(0, np.sqrt(0.5), signal.shape + (2,)) @ [1, 1j]
    return (signal + noise).astype(np.complex64)


def source_frames(code, data, snr_db=25):
    return run_block(dstc.trellis_source(code, snr_db), [data])[0][0]


def relay_frames(code, data, snr_db=25):
    heard = source_frames(code, data)
    return [run_block(dstc.trellis_relay(code, index, snr_db), [heard])[0][0]
            for index in range(code.tx)]


def arrive(frames, delays, antennas=1):
    """Each relay with a fixed gain of magnitude 1."""
    late = [run_block(dstc.delay_injector(delay), [each])[0][0][:len(each)]
            for each, delay in zip(frames, delays)]
    gains = np.exp(2j * np.pi * np.random.default_rng(3).random((antennas, len(frames))))
    return list(noisy(gains @ np.array(late)))


def decode(decoder, antennas):
    return run_block(decoder, antennas, "uint8")[0][0]


@pytest.mark.parametrize("keys, delays, method", [
    ("gens=5/7", (0, 0), "auto"), ("gens=5/7", (0, 3), "viterbi"), ("gens=5/7", (0, 1.4), "auto"),
    ("gens=5/7", (15.5, 0.5), "auto"), ("gens=5/7,pad=dumb", (2.5, 16), "m:8"),
    ("gens=5/7,mod=qpsk,rx=2", (0.3, 1.5), "auto"), ("gens=5/7,mod=16qam", (0, 2.5), "auto"),
    ("relays=4,max-delay=40", (0, 7.3, 40, 1), "auto")])
def test_the_decoder_finds_the_delays_and_equalises_them(keys, delays, method):
    code = dstc.Code(f"trellis:{keys},frame=32")
    data = message(code, 8)
    decoder = dstc.trellis_decoder(code, method)
    antennas = arrive(relay_frames(code, data, 28), delays, code.rx)
    np.testing.assert_array_equal(decode(decoder, antennas), data)
    np.testing.assert_allclose(decoder.delays(), delays, atol=0.05)
    assert (decoder.frames(), decoder.past_tolerance()) == (8, 0)


def test_any_subset_of_relays_is_decoded():
    code = dstc.Code("trellis:relays=3,memory=3,frame=16")
    data = message(code, 7)
    joins = np.arange(1, 8)[:, None] >> np.arange(3) & 1
    frames = [(each.reshape(7, -1) * joins[::-1, [relay]]).ravel().astype(np.complex64)
              for relay, each in enumerate(relay_frames(code, data))]
    decoder = dstc.trellis_decoder(code)
    np.testing.assert_array_equal(decode(decoder, arrive(frames, (2, 0, 1.5))), data)
    np.testing.assert_allclose(decoder.delays(), [2, np.nan, np.nan], atol=0.05)


def test_a_relay_joins_only_when_its_crc_holds():
    data = message(CODE, 5)
    heard = source_frames(CODE, data).reshape(5, -1)
    heard[1, -60] *= -1
    heard[3] = 0
    heard[4, 50] = np.nan
    echo = np.convolve(heard.ravel(), [0, 0, 0.8j, 0.4])[:heard.size]
    relay = dstc.trellis_relay(CODE, 1, 25)
    sent = run_block(relay, [noisy(echo)])[0][0].reshape(5, -1)
    expected = relay_frames(CODE, data)[1].reshape(5, -1) * [[1], [0], [1], [0], [0]]
    np.testing.assert_array_equal(sent, expected)
    assert (relay.frames(), relay.joined()) == (5, 2)


def test_the_relays_share_the_power_that_the_source_has_alone():
    data = message(CODE, 1)
    assert abs(source_frames(CODE, data, 20)).max() == pytest.approx(10)
    assert abs(relay_frames(CODE, data, 20)[0]).max() == pytest.approx(10 / np.sqrt(2))


def test_setters_work_while_running():
    top = gr.top_block()
    source, relay = dstc.trellis_source(CODE, 20), dstc.trellis_relay(CODE, 0, 20)
    probes = [blocks.probe_signal_f() for _ in range(2)]
    top.connect(blocks.null_source(1), blocks.throttle(1, 1e5), source, relay)
    for block, probe in zip((source, relay), probes):
        top.connect(block, blocks.complex_to_mag_squared(),
                    blocks.keep_m_in_n(4, 1, CODE.frame_length, 0), probe)

    def wait_for(*powers):
        deadline = time.monotonic() + 60
        while [probe.level() for probe in probes] != pytest.approx(powers, rel=1e-3):
            assert time.monotonic() < deadline
            time.sleep(0.01)
    top.start()
    try:
        wait_for(100, 50)
        source.set_snr_db(30)
        relay.set_snr_db(10)
        wait_for(1000, 5)
        relay.set_enabled(False)
        wait_for(1000, 0)
        relay.set_enabled(True)
        wait_for(1000, 5)
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("keys, delays, method", [("rows=10/01", (1, 0), "auto"),
                                                  ("gens=5/7", (0, 16), "viterbi")])
def test_delays_past_the_tolerance_are_counted_and_still_decoded(keys, delays, method):
    code = dstc.Code(f"trellis:{keys},frame=16")
    data = message(code, 3)
    decoder = dstc.trellis_decoder(code, method)
    np.testing.assert_array_equal(decode(decoder, arrive(relay_frames(code, data), delays)), data)
    assert decoder.past_tolerance() == 3


def test_packets_keep_their_lengths_through_the_network():
    lengths, top = [5, 16, 37], gr.top_block()
    data = message(CODE, 4)[:sum(lengths)]
    tags = [tag(start, "packet_len", length) for start, length in zip((0, 5, 21), lengths)]
    source, sink = dstc.trellis_source(CODE, 50, "packet_len"), blocks.vector_sink_b()
    link = dstc.fading_link(2, 1, CODE.frame_length)
    top.connect(blocks.vector_source_b(data, False, 1, tags), source)
    for index, delay in enumerate((0, 3.4)):
        top.connect(source, dstc.trellis_relay(CODE, index, 50), dstc.delay_injector(delay),
                    (link, index))
    top.connect(link, dstc.trellis_decoder(CODE), sink)
    run_to_end(top)
    np.testing.assert_array_equal(sink.data(), data)
    assert [(each.offset, str(each.value)) for each in sink.tags()
            if str(each.key) == "packet_len"] == [(0, "5"), (5, "16"), (21, "37")]


def test_output_does_not_depend_on_the_scheduler():
    data = message(CODE, 9)
    check_any_cut(lambda: dstc.trellis_source(CODE, 20), [data], rounds=2)
    check_any_cut(lambda: dstc.trellis_relay(CODE, 1, 20), [noisy(source_frames(CODE, data, 7))],
                  rounds=2)
    check_any_cut(lambda: dstc.trellis_decoder(CODE), arrive(relay_frames(CODE, data, 3), (0, 1.4)),
                  "uint8", rounds=2)


@pytest.mark.parametrize("make, text", [
    (lambda: dstc.trellis_relay(CODE, 2, 20), "no relay 2"),
    (lambda: dstc.trellis_relay(CODE, -1, 20), "no relay -1"),
    (lambda: dstc.trellis_source(CODE, float("nan")), "SNR"),
    (lambda: dstc.trellis_source(dstc.Code("algebraic"), 20), "trellis codes"),
    (lambda: dstc.trellis_decoder(None), "no code"),
    (lambda: dstc.trellis_decoder(CODE, "fano"), "viterbi"),
    (lambda: dstc.trellis_decoder(dstc.Code("trellis:relays=6"), "viterbi"), "M-algorithm")])
def test_bad_settings_are_refused(make, text):
    with pytest.raises(ValueError, match=text):
        make()
