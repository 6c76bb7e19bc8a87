"""The Fading Link, against the laws of Rayleigh fading and its own published gains."""
import numpy as np
import pytest
from flowgraphs import check_any_cut, run_block
from gnuradio import dstc
from signals import noise


def gains_over(length, outputs=1, **settings):
    link = dstc.fading_link(1, outputs, **{"coherence": 0, "noise_power": 0, **settings})
    return np.array(run_block(link, [np.ones(length, "c8")], outputs=outputs)[0])


def bessel_j0(x):
    return np.cos(x * np.cos(np.linspace(0, np.pi, 500, endpoint=False))).mean()


@pytest.fixture(params=dstc.simd_paths())
def each_path(request, monkeypatch):
    monkeypatch.setenv("DSTC_SIMD", request.param)


@pytest.mark.parametrize("motion", [{}, {"doppler": 1e-3, "carrier_offset": -0.013}])
def test_any_cut_gives_the_same_output(each_path, motion):
    check_any_cut(lambda: dstc.fading_link(3, 2, 101, 0.3, 5, publish=True, **motion),
                  list(noise(3, 2500)), outputs=2, rounds=1)


def test_published_gains_hold_for_their_span(each_path):
    sent = noise(3, 1000)
    link = dstc.fading_link(3, 2, 300, noise_power=0, publish=True, link=4)
    heard, tags = run_block(link, list(sent), outputs=2)
    assert [(at, key) for at, key, _ in tags] == [(at, "dstc_link_gains")
                                                  for at in (0, 300, 600, 900)]
    for at, _, (number, gains, noise_power) in tags:
        assert (number, noise_power) == (4, 0)
        np.testing.assert_allclose(np.array(heard)[:, at:at + 300],
                                   gains.reshape(2, 3) @ sent[:, at:at + 300], atol=1e-5)


def test_published_gains_follow_doppler_and_the_carrier():
    link = dstc.fading_link(1, 1, 77, 0, doppler=2e-3, carrier_offset=0.01, publish=True)
    (heard,), tags = run_block(link, [np.ones(1000, "c8")])
    np.testing.assert_allclose([value[1][0] for _, _, value in tags], heard[::77], atol=1e-6)


@pytest.mark.parametrize("motion", [{"coherence": 1}, {"doppler": 0.1}])
def test_gains_are_rayleigh_and_independent(motion):
    gains = gains_over(50000, 4, **motion)
    np.testing.assert_allclose(gains @ gains.conj().T / 50000, np.eye(4), atol=0.05)
    for level in (0.01, 0.1, 1, 3):
        assert np.mean(abs(gains)**2 < level) == pytest.approx(1 - np.exp(-level), rel=0.08)


def test_doppler_has_clarkes_correlation(each_path):
    gains = gains_over(40000, 8, doppler=0.004)
    for lag in (0, 20, 60, 96, 150, 300):
        measured = np.mean(gains[:, lag:] * gains[:, :40000 - lag].conj())
        assert abs(measured - bessel_j0(2 * np.pi * 0.004 * lag)) < 0.05


def test_carrier_offset_is_a_pure_rotation(each_path):
    (gain,) = gains_over(100000, carrier_offset=-0.3)
    np.testing.assert_allclose(gain / gain[0], np.exp(-0.6j * np.pi * np.arange(100000)), atol=1e-6)


def test_noise_has_its_power_and_no_two_links_share_it():
    silence = [np.zeros(40000, "c8")]
    heard = np.concatenate([
        run_block(dstc.fading_link(1, 2, 0, 2.5, seed, link=link), silence, outputs=2)[0]
        for seed, link in [(0, 0), (0, 1), (1, 0)]])
    np.testing.assert_allclose(heard @ heard.conj().T / 40000, 2.5 * np.eye(6), atol=0.06)
    assert gains_over(1, link=0) != gains_over(1, link=1)


def test_setters_act_without_a_jump():
    link = dstc.fading_link(1, 1, 0, 0, doppler=1e-4)
    ones = [np.ones(5000, "c8")]
    (slow,), _ = run_block(link, ones)
    link.set_doppler(1e-3)
    link.set_carrier_offset(1e-3)
    (fast,), _ = run_block(link, ones)
    assert abs(fast[0] - slow[-1]) < 0.01
    assert abs(np.diff(fast)).mean() > 5 * abs(np.diff(slow)).mean()
    link.set_doppler(0)
    link.set_carrier_offset(0)
    link.set_coherence(1000)
    assert len(set(run_block(link, ones)[0][0])) == 5
    link.set_noise_power(4)
    assert np.var(run_block(link, [0 * ones[0]])[0]) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("settings, cause", [
    ({"inputs": 0}, "0 inputs"), ({"outputs": 65}, "65 outputs"), ({"link": -1}, "negative"),
    ({"coherence": -1}, "coherence"), ({"noise_power": -3}, "not decibels"),
    ({"doppler": 100}, "Doppler"), ({"carrier_offset": float("nan")}, "carrier offset")])
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        dstc.fading_link(**{"inputs": 1, "outputs": 1, "coherence": 10, **settings})
