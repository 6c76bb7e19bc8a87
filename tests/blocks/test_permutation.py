"""The facts of the codes for transmitters that are out of step, and their error rates."""
import numpy as np
import pytest
from flowgraphs import check_any_cut, run_block
from gnuradio import dstc
from gnuradio.dstc import tolerance

PAPER_BPSK = "permutation:pairs=pc1,length=6,alpha=90,rx=1,mod=bpsk"
PAPER_QPSK = "permutation:pairs=pc2,length=6,phi=90,rx=2,mod=qpsk"


def facts_of(name):
    return dstc.Code(name).describe()


def verdict_on(facts, delay):
    return next(each for each in facts["delay_verdicts"] if each["delay"] == delay)


@pytest.mark.parametrize("name, tolerated", [
    (PAPER_BPSK + ",phi=90", [-2, 0, 2]),
    (PAPER_BPSK + ",phi=45", [-2, -1, 0, 1, 2]),
    (PAPER_QPSK, [-2, 0, 2]),
    ("permutation:pairs=pc1,phi=90", [-2, 2]),
    ("permutation:pairs=pc1,phi=28.64788976", [-2, -1, 0, 1, 2]),
    ("permutation:pairs=pc2,phi=57.29577951", [-2, -1, 0, 1, 2]),
    ("permutation:pairs=pc2,phi=90,mod=64qam", [-2, 0, 2]),
    ("permutation:pairs=pc1,alpha=90,phi=10", []),
    ("alamouti", [0]),
    ("golden", [0]),
    ("aa:mod=8psk", [-2, -1, 0, 1, 2]),
    ("ag", [-2, -1, 0, 1, 2]),
    ("ag:mod=8psk", [-2, -1, 1, 2]),
    ("golden:mod=8psk", []),
])
def test_tolerated_delays_and_the_pairs_that_fail(name, tolerated):
    facts = facts_of(name)
    assert facts["tolerated_delays"] == tolerated
    assert facts["diversity"] == facts["rx"] * (2 if 0 in tolerated else 1)
    for verdict in facts["delay_verdicts"]:
        assert verdict["verdict"] == "proved"
        assert ("failing_pair" in verdict) == (verdict["delay"] not in tolerated)
        if "failing_pair" in verdict:
            one, other = np.array(verdict["failing_pair"]["codewords"]) @ [1, 1j]
            late, early = max(verdict["delay"], 0), max(-verdict["delay"], 0)
            shifted = [np.pad((one - other)[0], (early, late)),
                       np.pad((one - other)[1], (late, early))]
            assert np.linalg.matrix_rank(shifted, tol=1e-4) == 1


@pytest.mark.parametrize("pairs", ["pc1", "pc2"])
@pytest.mark.parametrize("length, mod", [
    (2, "qpsk"), (3, "8psk"), (5, "qpsk"), (6, "bpsk"), (6, "qpsk"), (4, "256qam"), (9, "qpsk"),
    (10, "qpsk"), (64, "qpsk")])
def test_the_chosen_phi_holds_over_the_whole_claimed_range(pairs, length, mod):
    facts = facts_of(f"permutation:pairs={pairs},length={length},mod={mod}")
    assert facts["tolerated_delays"] == list(range(1 - length // 2, (length + 1) // 2))
    assert facts["tolerated_delays"] == facts["claimed_delays"]
    assert facts["tolerance_verdict"] == "proved"
    assert dstc.Code(facts["code"]).name == facts["code"]


@pytest.mark.parametrize("settings, phi", [
    ("length=4", 90), ("length=6", 146), ("length=10", 37), ("pairs=pc1", 149), ("mod=16qam", 29)])
def test_the_chosen_phi_stays_as_released(settings, phi):
    assert f",phi={phi}," in dstc.Code(f"permutation:{settings}").name


@pytest.mark.parametrize("settings, determinant", [
    ("pairs=pc1", 1), ("pairs=pc1,alpha=30", 1), ("pairs=pc2", 0.8),
    ("pairs=pc1,mod=16qam", 0.04), ("pairs=pc2,mod=16qam", 0.032)])
def test_the_papers_determinants(settings, determinant):
    facts = facts_of(f"permutation:{settings},length=4,phi=90")
    assert facts["pair_min_determinant"] == pytest.approx(determinant, rel=1e-5)


def test_a_search_that_is_not_exhaustive_says_so():
    assert verdict_on(facts_of("golden"), 0)["min_determinant"] == pytest.approx(0.8)
    large = facts_of("golden:mod=64qam")
    assert large["tolerance_verdict"] == verdict_on(large, 0)["verdict"] == "sampled"
    assert verdict_on(large, 1)["verdict"] == "proved"
    assert "sampled" in "\n".join(tolerance.verdict_lines(large))


@pytest.mark.parametrize("name, delays, expected", [
    ("permutation", [0, 2], []),
    ("permutation", [5, 3.6], []),
    ("permutation", [0, 3], ["tolerance (-2 to 2). Diversity is lost"]),
    ("permutation", [5, 0], ["only while silence", "guard=5"]),
    ("permutation", [40, 40], ["past the 11 samples"]),
    (PAPER_QPSK, [0, 1], ["Leave phi out"]),
    ("alamouti", [0, 1], ["permutation:length=4"]),
    ("aa", [0, 3], []),
    ("algebraic", [0, 1], ["in step"]),
    ("algebraic", [0, 0], []),
    ("trellis:gens=5/7", [0, 3], []),
])
def test_warnings(name, delays, expected):
    found = tolerance.warnings(dstc.Code(name), delays)
    assert len(found) == len(expected)
    assert all(part in message for part, message in zip(expected, found))


def test_a_simulation_needs_no_guard():
    assert len(tolerance.warnings(dstc.Code("permutation"), [], max_delay=9, stream=False)) == 1


@pytest.mark.parametrize("delays, snr_db, bler", [
    ([0, 0], 12, 7.935e-2), ([0, 0], 18, 1.983e-3), ([0, 1], 12, 7.097e-2), ([0, 1], 18, 1.435e-3)])
def test_error_rates_match_an_independent_model(delays, snr_db, bler):
    curve = dstc.simulate(PAPER_QPSK, [snr_db], errors=600, delays=delays, threads=1)
    assert curve.bler[0] == pytest.approx(bler, rel=0.15)


@pytest.mark.parametrize("name, snr_db", [
    (PAPER_BPSK + ",phi=90", 8), ("permutation:length=3,rx=1", 14), ("ag:rx=1", 10),
    ("permutation:length=7,rx=1,mod=bpsk", 0)])
@pytest.mark.parametrize("delays", [[0, 0], [0, 1]])
def test_more_unknowns_than_equations_are_decoded_exactly(name, snr_db, delays):
    sphere, exhaustive = (
        dstc.simulate(name, [snr_db], errors=200, delays=delays, decoder=decoder, threads=1)
        for decoder in ("sphere", "exhaustive"))
    assert (sphere.trials[0], sphere.ber[0]) == (exhaustive.trials[0], exhaustive.ber[0])


@pytest.mark.parametrize("name", ["permutation:length=32,rx=1", "permutation:length=21,rx=1"])
@pytest.mark.parametrize("delays", [[0, 0], [0, 1]])
def test_long_codes_are_decoded_within_a_small_budget(name, delays):
    curve = dstc.simulate(name, [22], max_trials=60, delays=delays, node_budget=10000, threads=1)
    assert curve.over_budget[0] == 0 and curve.ber[0] < 0.03


@pytest.mark.parametrize("rx, settings", [
    (1, dict(decoder="combiner")), (1, dict(delays=[2, 2])), (1, {}), (2, dict(delays=[0, 0])),
    (1, dict(decoder="aligned"))])
def test_alamouti_in_step_matches_the_closed_form(rx, settings):
    each = 10 ** (6 / 10) / 2
    mu = np.sqrt(each / (1 + each))
    weights = {1: [1, 2], 2: [1, 4, 10, 20]}[rx]
    expected = ((1 - mu) / 2) ** (2 * rx) * np.polyval(weights[::-1], (1 + mu) / 2)
    curve = dstc.simulate(f"alamouti:rx={rx},mod=bpsk", [6], errors=1500, threads=1, **settings)
    assert curve.ber[0] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("mod", ["8psk", "16qam"])
def test_in_step_the_combiner_is_maximum_likelihood(mod):
    combiner, sphere = (
        dstc.simulate(f"alamouti:mod={mod}", [15], errors=5000, decoder=decoder, threads=1).ber[0]
        for decoder in ("combiner", "sphere"))
    assert combiner == pytest.approx(sphere, rel=0.07)


def test_random_delays_give_alamouti_a_floor_that_exact_decoding_lacks():
    def fall(**settings):
        curve = dstc.simulate("alamouti:mod=bpsk", [15, 30], errors=200, threads=1, **settings)
        return np.log10(curve.bler[0] / curve.bler[1]) / 1.5

    assert fall(max_delay=3) < 0.15
    assert fall(max_delay=3, frame_bits=200) < 0.15
    assert 0.4 < fall(max_delay=3, decoder="aligned") < 0.7
    assert 0.9 < fall(max_delay=3, decoder="sphere") < 1.5


def test_the_case_of_the_combiners_name_does_not_matter():
    lower, upper = (dstc.simulate("alamouti", [10], decoder=name, delays=[0, 1], threads=1)
                    for name in ("aligned", "Aligned"))
    assert lower.points[0][:4] == upper.points[0][:4]


def test_the_combiner_names_the_decoder_for_what_it_lacks():
    with pytest.raises(ValueError, match="doppler.*sphere"):
        dstc.simulate("alamouti", [10], delays=[0, 1], doppler=0.001)


def test_the_receiver_gives_the_same_bytes_however_its_input_is_cut():
    code = dstc.Code("permutation:length=4,frame=16")
    message = np.random.default_rng(1).integers(0, 256, 20 * 16, "u1")
    (early, late), _ = run_block(dstc.source_encoder(code, 30), [message], outputs=2)
    (late,), _ = run_block(dstc.delay_injector(2.6), [late])
    heard, _ = run_block(dstc.fading_link(2, 2, code.frame_length), [early, late], outputs=2)
    decoder = dstc.sphere_decoder(code)
    (found,), _ = run_block(decoder, [each[:20 * code.frame_length] for each in heard], "uint8")
    assert decoder.delays() == pytest.approx([0, 2.6], abs=0.05)
    np.testing.assert_array_equal(found, message)
    check_any_cut(lambda: dstc.sphere_decoder(code, soft=True), heard, "float32", rounds=2)
