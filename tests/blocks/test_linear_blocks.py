import numpy as np
import pmt
import pytest
from flowgraphs import check_any_cut, run_block, run_to_end, tag
from gnuradio import blocks, dstc, gr


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).integers(0, 256, count, np.uint8)


def random_samples(count, seed=0):
    return np.random.default_rng(seed).normal(size=2 * count).astype("f4").view("c8")


class Chain(gr.hier_block2):
    """Every block of a linear network, with links that publish their gains."""

    def __init__(self, code, snr_db, coherence, noise=1.0, off=(), length_tag="", **decoding):
        out = gr.sizeof_float if decoding.get("soft") else 1
        super().__init__("chain", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, out))
        self.encoder = dstc.source_encoder(code, snr_db, length_tag)
        self.decoder = dstc.sphere_decoder(code, **decoding)
        self.relays = []
        senders = [(self.encoder, antenna) for antenna in range(code.tx)]
        for hop, size in enumerate(code.relays + (code.rx,)):
            link = dstc.fading_link(len(senders), size, coherence, noise, 3, publish=True, link=hop)
            for port, sender in enumerate(senders):
                self.connect(sender, (link, port))
            senders = [(link, port) for port in range(size)]
            for index in range(size if hop < len(code.relays) else 0):
                self.relays.append(dstc.relay(code, hop, index, snr_db, (hop, index) not in off))
                self.connect(senders[index], self.relays[-1])
                senders[index] = self.relays[-1]
        for port, sender in enumerate(senders):
            self.connect(sender, (self.decoder, port))
        self.connect(self, self.encoder)
        self.connect(self.decoder, self)


CODES = ["algebraic:relays=3,mod=8psk", "algebraic:tx=2,relays=2,rx=2,mod=16qam",
         "algebraic:tx=3,relays=2,rx=1,mod=bpsk", "algebraic:tx=4,relays=8,rx=8",
         "multihop:relays=2x1x3,mod=64qam", "direct:tx=2,rx=3,mod=256qam", "repetition:relays=3",
         "multihop:relays=2x2,frame=20000"]


@pytest.mark.parametrize("csi", ["trained", "given"])
@pytest.mark.parametrize("name", CODES)
def test_any_length_arrives_whole(name, csi):
    code = dstc.Code(name)
    for length in (0, 1, 2 * code.frame_bytes, 2 * code.frame_bytes + 3):
        data = random_bytes(length)
        (out,), _ = run_block(Chain(code, 70, code.frame_length, csi=csi), [data], "uint8")
        np.testing.assert_array_equal(out, data)


@pytest.mark.parametrize("name, off", [("multihop:relays=2x2", ()),
                                       ("algebraic:relays=4", [(0, 2)]),
                                       ("algebraic:tx=2,relays=2,rx=2", ())])
def test_the_blocks_err_as_often_as_the_simulator(name, off):
    code = dstc.Code(name)
    data = random_bytes(8000 * round(code.block_bits) // 8)
    chain = Chain(code, 18, code.block_length, off=off, csi="given")
    (out,), _ = run_block(chain, [data], "uint8")
    wrong = (out != data).reshape(8000, -1).any(axis=1).mean()
    simulated = dstc.simulate(name, [18], errors=9000, down=off)
    assert wrong == pytest.approx(simulated.bler[0], rel=0.12)


def test_soft_bits_agree_with_the_bytes():
    code, data = dstc.Code("algebraic:relays=2,mod=16qam"), random_bytes(1001)
    (hard,), _ = run_block(Chain(code, 22, code.frame_length), [data], "uint8")
    (soft,), _ = run_block(Chain(code, 22, code.frame_length, soft=True, clip=5), [data], "float32")
    np.testing.assert_array_equal(np.packbits(soft > 0), hard)
    wrong = np.unpackbits(hard ^ data) == 1
    assert abs(soft).max() == pytest.approx(5) and abs(soft[wrong]).mean() < 1.5 < abs(soft).mean()


@pytest.mark.parametrize("max_items", [7, 100000])
def test_packets_and_tags_come_back_at_their_bytes(max_items):
    code = dstc.Code("multihop:relays=2x2,frame=16")
    lengths = [5, 16, 40, 1, 33]
    starts = np.cumsum([0] + lengths).tolist()
    marks = [(start, "packet_len", length) for start, length in zip(starts, lengths)]
    marks += [(offset, "mark", offset) for offset in (0, 4, 20, 37, 94)]
    data = random_bytes(starts[-1])
    chain = Chain(code, 70, code.frame_length, length_tag="packet_len")
    (out,), found = run_block(chain, [data], "uint8", tags=[tag(*mark) for mark in marks],
                              max_items=max_items)
    np.testing.assert_array_equal(out, data)
    assert sorted(found) == sorted(marks)


def test_the_scheduler_does_not_matter():
    code = dstc.Code("algebraic:tx=2,relays=3,rx=2,frame=20")
    samples = [random_samples(900, seed) * 9 for seed in range(2)]
    check_any_cut(lambda: dstc.source_encoder(code, 20), [random_bytes(300)], outputs=2)
    check_any_cut(lambda: dstc.relay(code, 0, 2, 20), samples[:1])
    check_any_cut(lambda: dstc.sphere_decoder(code), samples, "uint8")
    check_any_cut(lambda: dstc.sphere_decoder(code, soft=True, clip=2), samples, "float32")
    check_any_cut(lambda: dstc.error_counter(12, 30), [random_bytes(500), random_bytes(500, 1) & 7],
                  "float32", 2)


def test_a_spoilt_frame_costs_that_frame_alone():
    code, data = dstc.Code("direct:rx=1"), random_bytes(5 * 128)
    (sent,), _ = run_block(dstc.source_encoder(code, 20), [data])
    frames = sent.reshape(5, -1)
    frames[1], frames[3] = np.nan, 0
    (out,), _ = run_block(dstc.sphere_decoder(code), [sent], "uint8")
    assert (out == data).reshape(5, -1).all(axis=1).tolist() == [True, False, True, False, True]


def test_a_decoder_that_is_given_no_channel_says_so_and_ends(capfd):
    (out,), _ = run_block(dstc.sphere_decoder(dstc.Code("direct"), "given"),
                          [random_samples(99999)], "uint8")
    assert len(out) == 0 and "gains of link 0" in "".join(capfd.readouterr())


def test_setters_work_while_running():
    code = dstc.Code("algebraic:relays=2")
    top, probe = gr.top_block(), blocks.probe_signal_c()
    encoder, relay = dstc.source_encoder(code, 20), dstc.relay(code, 0, 1, 20)
    top.connect(blocks.null_source(1), encoder, relay, probe)

    def settles_at(level):
        start = probe.nitems_read(0)
        while probe.nitems_read(0) < start + 200000:
            pass
        return abs(probe.level()) == pytest.approx(level, rel=1e-4)

    top.start()
    try:
        assert settles_at(code.source_amplitude(20) * code.relay_gain(0, 20))
        encoder.set_snr_db(0)
        relay.set_snr_db(3)
        assert settles_at(code.source_amplitude(0) * code.relay_gain(0, 3))
        relay.set_enabled(False)
        assert settles_at(0)
    finally:
        top.stop()
        top.wait()


def test_the_symbols_port_shows_the_constellation():
    code, top, store = dstc.Code("algebraic:relays=2"), gr.top_block(), blocks.message_debug()
    decoder = dstc.sphere_decoder(code)
    top.connect(blocks.vector_source_b(random_bytes(12800)), dstc.source_encoder(code, 40),
                dstc.relay(code, 0, 1, 40), decoder, blocks.null_sink(1))
    top.msg_connect(decoder, "symbols", store, "store")
    run_to_end(top)
    points = np.array(pmt.c32vector_elements(pmt.cdr(store.get_message(0))))
    np.testing.assert_allclose(abs(points.view(float)), 0.5**0.5, rtol=0.01)
    assert len(points) == 512 and decoder.frames() == 100 and decoder.over_budget() == 0


def test_the_error_counter_counts_bits_and_blocks():
    sent, received = random_bytes(3000), random_bytes(3000)
    received[np.random.default_rng(1).integers(0, 3000, 200)] ^= 0x41
    wrong = np.unpackbits(sent ^ received).reshape(-1, 12)
    counter = dstc.error_counter(12)
    (ber, bler), _ = run_block(counter, [sent, received], "float32", 2)
    assert (counter.bit_errors(), counter.blocks()) == (wrong.sum(), 2000)
    assert ber[-1] == pytest.approx(wrong.mean()) == pytest.approx(counter.ber())
    assert bler[-1] == pytest.approx(wrong.any(axis=1).mean()) == pytest.approx(counter.bler())
    received[1500:] = sent[1500:]
    (recent,), _ = run_block(dstc.error_counter(12, 50), [sent, received], "float32")
    assert recent[-1] < 1e-6 < recent[1499]


@pytest.mark.parametrize("make, message", [
    (lambda code: dstc.relay(code, 2, 0, 20), "no hop 2"),
    (lambda code: dstc.relay(code, 1, 2, 20), "no relay 2"),
    (lambda code: dstc.relay(code, -1, 0, 20), "negative"),
    (lambda code: dstc.source_encoder(code, float("nan")), "SNR"),
    (lambda code: dstc.source_encoder(None, 20), "no code"),
    (lambda code: dstc.source_encoder(dstc.Code("cyclic"), 20), "differential"),
    (lambda code: dstc.sphere_decoder(code, csi="perfect"), "given"),
    (lambda code: dstc.sphere_decoder(code, decoder="zf"), "mmse"),
    (lambda code: dstc.error_counter(0), "1 or more"),
])
def test_bad_settings_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make(dstc.Code("multihop:relays=2x2"))
