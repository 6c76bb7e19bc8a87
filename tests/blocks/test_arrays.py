import itertools

import numpy as np
import pytest
from gnuradio import dstc


def normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * 0.5**0.5


def through(code, sent, links, snr_db, rng):
    for hop, link in enumerate(links):
        sent = sent @ np.swapaxes(link, -1, -2)
        sent = sent + normal(rng, *sent.shape)
        if hop < len(code.relays):
            sent = np.stack([dstc.forward(code, hop, index, sent[..., index], snr_db)
                             for index in range(code.relays[hop])], axis=-1)
    return sent


def test_a_fresh_channel_for_each_codeword_gives_the_reference_error_rate():
    code, count, rng = dstc.Code("multihop:relays=2x2"), 30001, np.random.default_rng(1)
    symbols = rng.integers(0, 4, (count, code.symbols))
    links = [normal(rng, count, 2, 1), normal(rng, count, 2, 2), normal(rng, count, 1, 2)]
    received = through(code, dstc.encode(code, symbols, 24), links, 24, rng)
    decided = dstc.decode(code, received, links=links, snr_db=24)
    assert (decided != symbols).any(axis=1).mean() == pytest.approx(7.6e-2, rel=0.1)


def test_one_channel_from_pilots_serves_many_codewords():
    code, rng = dstc.Code("algebraic:tx=2,relays=2,rx=2,mod=16qam"), np.random.default_rng(2)
    symbols, links = rng.integers(0, 16, (777, 8)), [normal(rng, 2, 2), normal(rng, 2, 2)]
    received = through(code, dstc.encode(code, symbols, 50), links, 50, rng)
    pilots = through(code, dstc.pilots(code, 50), links, 50, rng)
    np.testing.assert_array_equal(dstc.decode(code, received, pilots=pilots), symbols)
    bits = dstc.decode(code, received, pilots=pilots, soft=True).reshape(777, 8, 4) > 0
    np.testing.assert_array_equal(bits @ [8, 4, 2, 1], symbols)
    assert dstc.decode(code, received[:0], pilots=pilots).shape == (0, 8)


@pytest.mark.parametrize("name", ["algebraic:relays=3", "algebraic:relays=5,mod=bpsk",
                                  "algebraic:tx=2,relays=2,rx=1",
                                  "algebraic:tx=3,relays=1,rx=3,mod=bpsk",
                                  "algebraic:tx=2,relays=3,rx=1,mod=bpsk"])
def test_every_difference_of_codewords_has_full_rank(name):
    code = dstc.Code(name)
    units = dstc.encode(code, np.eye(code.symbols, dtype=int) << code.symbol_bits - 1, 0)
    units -= dstc.encode(code, np.zeros(code.symbols, int), 0)
    arrived = np.concatenate([dstc.forward(code, 0, index, units.transpose(0, 2, 1), 0)
                              for index in range(code.relays[0])], axis=1)
    steps = [x + 1j * y for x in (-1, 0, 1) for y in ((-1, 0, 1) if code.symbol_bits > 1 else (0,))]
    differences = np.array([each for each in itertools.product(steps, repeat=code.symbols)
                            if any(each)])
    singular = np.linalg.svd(np.tensordot(differences, arrived, 1), compute_uv=False)
    assert (singular[:, -1] / singular[:, 0]).min() > 1e-4
    assert code.describe()["diversity"] == min(code.tx, code.rx) * code.relays[0]


@pytest.mark.parametrize("call, message", [
    (lambda: dstc.encode("algebraic", [[0, 4]], 0), "0 to 3"),
    (lambda: dstc.encode("algebraic", [[0.5, 1]], 0), "integers"),
    (lambda: dstc.encode("algebraic", [0, 1, 2], 0), "shape"),
    (lambda: dstc.encode("cyclic", [0], 0), "differential"),
    (lambda: dstc.forward("algebraic", 0, 2, [1, 1], 0), "no relay 2"),
    (lambda: dstc.decode("algebraic", np.ones((2, 1))), "missing"),
    (lambda: dstc.decode("algebraic", np.ones((2, 1)), links=[np.ones((2, 1))], snr_db=0), "has 2"),
    (lambda: dstc.decode("direct", np.ones((5, 1, 1)), links=[np.ones((3, 1, 1))], snr_db=0),
     "3 channels"),
])
def test_bad_arrays_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
