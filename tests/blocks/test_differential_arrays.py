"""Cyclic codes through NumPy: the search, the labels, and a decoder that meets trouble."""
import itertools
import json
import math
import pathlib

import numpy as np
import pytest
from gnuradio import dstc

# Known good codes, with their diversity products.
KNOWN = [(4, "1/1", 0.7071), (16, "1/7", 0.3827), (8, "1/1/3", 0.5134), (63, "1/17/26", 0.3301),
         (64, "1/11/27", 0.2765), (16, "1/3/5/7", 0.5453), (256, "1/25/97/107", 0.2208),
         (32, "1/5/7/9/11", 0.4095), (1024, "1/157/283/415/487", 0.1999),
         (64, "1/9/15/17/23/25", 0.3792), (4096, "1/599/623/1445/1527/1715", 0.1428),
         (57, "1/4/16/7/28/55/49/25/43", 0.3641)]


def product(name):
    return dstc.Code(name).describe()["diversity_product"]


def normals(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


def faded_chains(codec, blocks, chains, snr_db, seed=1):
    """Messages, and their samples through gains that hold for a chain, with unit noise."""
    rng = np.random.default_rng(seed)
    messages = rng.integers(codec.order, size=(blocks, chains))
    sent = codec.encode(messages)
    gains = np.tile(normals(rng, codec.code.block_length, chains), (blocks + 1, 1))
    return messages, sent * gains * 10**(snr_db / 20) + normals(rng, *sent.shape)


@pytest.mark.parametrize("order, u, zeta", KNOWN)
def test_known_codes_are_measured_and_matched(order, u, zeta):
    relays = u.count("/") + 1
    size = f"cyclic:relays={relays},order={order}"
    assert product(f"{size},u={u}") == pytest.approx(zeta, abs=5e-5)
    assert product(size) > zeta - 5e-5
    if order <= 256:
        assert product(dstc.search_code(f"{size},u=" + "/".join("1" * relays))) > zeta - 5e-5


@pytest.mark.parametrize("relays, order", [(2, 1000), (3, 101), (3, 210), (4, 45)])
def test_the_search_finds_what_brute_force_finds(relays, order):
    units = [value for value in range(1, order) if math.gcd(value, order) == 1]
    codes = np.array([(1, *rest) for rest in
                      itertools.combinations_with_replacement(units, relays - 1)])
    sines = abs(np.sin(np.pi * codes[:, :, None] * np.arange(1, order) / order))
    found = dstc.search_code(f"cyclic:relays={relays},order={order},u=random,seed=2")
    assert product(found) == pytest.approx(sines.prod(1).min(1).max()**(1 / relays), rel=1e-5)


def test_a_timed_search_reports_progress_and_keeps_the_other_keys():
    start, shares = "cyclic:tx=2,relays=4,rx=2,order=5000,u=random,matrices=random,seed=3", []
    found = dstc.search_code(start, shares.append, seconds=0.2)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)
    assert found.startswith("cyclic:tx=2,relays=4,rx=2,order=5000,u=1/")
    assert found.endswith("matrices=random,seed=3") and product(found) > product(start)


@pytest.mark.parametrize("keys, diversity", [
    ("relays=6", 6), ("tx=2,relays=2,rx=2", 4), ("tx=2,relays=3", 3), ("relays=2x3", 2),
    ("relays=6,matrices=none", 1), ("tx=2,relays=2,rx=2,matrices=none", 3)])
def test_diversity(keys, diversity):
    assert dstc.Code(f"cyclic:{keys}").describe()["diversity"] == diversity


@pytest.mark.parametrize("name", ["cyclic:relays=1,order=1048576", "cyclic:relays=2,order=999983",
                                  "cyclic:relays=3,order=8", "cyclic:relays=2x4,order=65536"])
def test_each_block_is_the_last_times_a_power_of_u(name):
    codec = dstc.DifferentialCodec(name)
    messages = np.random.default_rng(1).integers(codec.order, size=300)
    sent = codec.encode(messages, snr_db=10)
    np.testing.assert_allclose(abs(sent)**2, 10 / (len(codec.code.relays) + 1), rtol=1e-5)
    blocks = sent.reshape(301, -1).astype(complex)
    turns = blocks[1:] / blocks[:-1]
    powers = np.round(np.angle(turns[:, :1]) / (2 * np.pi) * codec.order)
    expected = np.exp(2j * np.pi * powers * codec.code.describe()["u"] / codec.order)
    np.testing.assert_allclose(turns, expected, atol=1e-6)
    for scale in (1e-15, 1j, 1e14):
        np.testing.assert_array_equal(codec.decode(sent * scale), messages)


def test_version_1_of_the_waveform_still_holds():
    """The default codes, their labels and their groups of bits are all on the air."""
    path = pathlib.Path(__file__).parent.parent / "formats" / "cyclic-v1.json"
    for row in json.loads(path.read_text()):
        codec = dstc.DifferentialCodec(row["asked"])
        assert (codec.code.name, codec.code.frame_bytes) == (row["name"], row["frame_bytes"])
        turns = np.array(row["phases"]) / codec.order
        messages = codec.decode(np.exp(2j * np.pi * turns))
        assert codec.to_bytes(messages, len(row["text"])).decode() == row["text"]


@pytest.mark.parametrize("keys, snr_db", [("relays=3,order=8", 12), ("relays=3,order=63", 22),
                                          ("relays=4,order=256", 20), ("relays=3,order=4096", 35)])
def test_labels_cost_fewer_bits_than_counting_the_powers_in_binary(keys, snr_db):
    codec = dstc.DifferentialCodec(f"cyclic:{keys}")
    messages, heard = faded_chains(codec, 1, 100000, snr_db)
    decided = codec.decode(heard)
    turns = codec.encode(np.arange(codec.order)[None])[0, codec.code.block_length]
    powers = np.round(np.angle(turns) / (2 * np.pi) * codec.order).astype(int) % codec.order

    def wrong_bits(sent, got):
        return np.unpackbits((sent ^ got).view(np.uint8)).sum()

    assert wrong_bits(messages, decided) < 0.9 * wrong_bits(powers[messages], powers[decided])


@pytest.mark.parametrize("window", [2, 8])
def test_ratios_with_estimated_noise_are_honest_odds(window):
    codec = dstc.DifferentialCodec("cyclic:relays=3,order=8", window=window)
    messages, heard = faded_chains(codec, 40, 1500, 11)
    ratios = codec.decode_soft(heard * 1e-3)
    bits = messages[:, :, None] >> np.array([2, 1, 0]) & 1
    np.testing.assert_array_equal((ratios > 0) @ [4, 2, 1], codec.decode(heard * 1e-3))
    np.testing.assert_allclose(ratios, codec.decode_soft(heard, 1), rtol=0.08, atol=0.01)
    near_one = abs(abs(ratios) - 1) < 0.5
    assert np.mean(((ratios > 0) != bits)[near_one]) == pytest.approx(1 / (1 + math.e), abs=0.1)


@pytest.mark.parametrize("window", [2, 16])
@pytest.mark.parametrize("keys", ["relays=3,order=8", "relays=6,order=4096"])
@pytest.mark.parametrize("damage", [0, np.nan, np.inf, 1e6, 3e38])
def test_a_ruined_block_costs_only_its_two_messages(keys, window, damage):
    codec = dstc.DifferentialCodec(f"cyclic:{keys}", window=window)
    messages, heard = faded_chains(codec, 40, 100, 50)
    length = codec.code.block_length
    for block in (1, 20):
        heard[:, block * length:(block + 1) * length] = damage
    assert set(np.nonzero(codec.decode(heard) != messages)[0]) == {0, 1, 19, 20}
    ratios = codec.decode_soft(heard)
    assert np.isfinite(ratios).all() and np.median(abs(ratios[21:])) == 20
    assert damage == 1e6 or not ratios[19:21].any()


@pytest.mark.parametrize("window", [2, 16])
def test_a_dropped_block_costs_only_its_two_messages(window):
    codec = dstc.DifferentialCodec("cyclic:relays=3,order=63", window=window)
    messages, heard = faded_chains(codec, 40, 100, 50)
    decided = codec.decode(np.delete(heard, [60, 61, 62], axis=1))
    np.testing.assert_array_equal(np.delete(decided, 19, 0), np.delete(messages, [19, 20], 0))


@pytest.mark.parametrize("window", [2, 5])
def test_chains_side_by_side_do_not_touch(window):
    codec = dstc.DifferentialCodec("cyclic:relays=3,order=63", window=window)
    _, heard = faded_chains(codec, 30, 83, 12)
    alone = [codec.decode(heard[:, :, chain]) for chain in range(83)]
    np.testing.assert_array_equal(codec.decode(heard), np.transpose(alone))


def test_bytes_make_the_round_trip():
    codec = dstc.DifferentialCodec("cyclic:relays=9,order=57")
    for data in (b"", bytes(range(256))):
        assert codec.to_bytes(codec.decode(codec.encode(codec.from_bytes(data))), len(data)) == data


@pytest.mark.parametrize("misuse, cause", [
    (lambda codec: codec.encode([8]), "0 to 7"), (lambda codec: codec.encode([0.5]), "whole"),
    (lambda codec: codec.encode(3), "axes"),
    (lambda codec: codec.decode(np.ones(7)), "blocks of 3"),
    (lambda codec: codec.decode(np.ones((2, 6))), "1 receive"),
    (lambda codec: codec.decode([]), "shape"), (lambda codec: codec.to_bytes([1], 5), "too few"),
    (lambda codec: codec.decode_soft(np.ones(6), -1), "noise power"),
    (lambda codec: dstc.DifferentialCodec(codec.code, "sphere"), "lattice"),
    (lambda codec: dstc.DifferentialCodec(codec.code, window=1), "2 to 64"),
    (lambda codec: dstc.search_code(codec.code.name, seconds=0), "above 0")])
def test_misuse_is_explained(misuse, cause):
    with pytest.raises(ValueError, match=cause):
        misuse(dstc.DifferentialCodec("cyclic:relays=3,order=8"))
