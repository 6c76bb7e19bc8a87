import time

import numpy as np
import pytest
from flowgraphs import check_any_cut, run_block, tag
from gnuradio import analog, blocks, dstc, gr
from signals import noise


def tones(times, edge):
    """A signal that is known between its samples, and fills the band up to `edge`."""
    frequencies = np.linspace(-edge, edge, 7)
    return np.exp(2j * np.pi * (np.outer(times, frequencies) + np.arange(7) ** 2 / 7)).sum(1) / 7


def inject(data, tags=(), **settings):
    (out,), found = run_block(dstc.delay_injector(**settings), [data.astype("c8")], tags=tags)
    return out, found


def values_of(found, wanted):
    return [(offset, value) for offset, key, value in found if key == wanted]


@pytest.mark.parametrize("delay", [0, 1, 37, 262144])
def test_a_whole_delay_is_exact_and_moves_tags(delay):
    data = noise(20000, seed=0)
    out, found = inject(data, [tag(0, "mark", 1), tag(19999, "mark", 2)], delay=delay)
    np.testing.assert_array_equal(out, np.concatenate([np.zeros(delay), data]))
    assert values_of(found, "mark") == [(delay, 1), (delay + 19999, 2)]
    assert values_of(found, "dstc_delay") == [(delay, delay)]


@pytest.mark.parametrize("delay", [0.25, 1.4, 9.5, 20.999])
@pytest.mark.parametrize("taps, edge, error", [(8, 0.3, 0.02), (32, 0.425, 1e-3)])
def test_a_fractional_delay_matches_the_signal_between_samples(delay, taps, edge, error):
    times = np.arange(500)
    out, found = inject(tones(times, edge), [tag(100, "mark", 0)], delay=delay, filter_taps=taps)
    assert len(out) == 500 + int(delay) + taps // 2
    assert np.abs(out[:500] - tones(times - delay, edge))[50:450].max() < error
    assert values_of(found, "mark") == [(100 + int(delay + 0.5), 0)]


@pytest.mark.parametrize("ppm", [1000, 40, -300])
def test_drift_resamples_the_stream(ppm):
    length, stretch = 100000, 1 + ppm * 1e-6
    out, found = inject(tones(np.arange(length), 0.3), [tag(90000, "mark", 0)], delay=2,
                        drift_ppm=ppm, filter_taps=32)
    assert abs(len(out) - (length * stretch + 2 + 16)) <= 1
    expected = tones((np.arange(len(out)) - 2) / stretch, 0.3)
    assert np.abs(out - expected)[50:-50].max() < 3e-3
    assert values_of(found, "mark") == [(round(90000 * stretch + 2), 0)]


def test_the_carrier_offset_gathers_no_error():
    out, _ = inject(np.ones(300000), carrier_offset=-0.0123)
    assert np.abs(out - np.exp(-2j * np.pi * 0.0123 * np.arange(300000))).max() < 1e-5


@pytest.mark.parametrize("marker", ["tx_sob", "packet_len", None])
def test_each_burst_moves_by_its_published_delay(marker):
    bursts = noise(400, 20, seed=0)
    starts = range(0, bursts.size, 20)
    tags = [tag(start, marker, 20) for start in starts if marker]
    out, found = inject(bursts.ravel(), tags, delay=2, jitter=3, whole_jitter=True,
                        burst_length=0 if marker else 20)
    published = values_of(found, "dstc_delay")
    expected = np.zeros(len(out), "c8")
    for start, burst, (offset, delay) in zip(starts, bursts, published):
        assert offset == start + delay
        expected[offset:offset + 20] += burst
    np.testing.assert_array_equal(out, expected)
    delays, counts = np.unique([delay for _, delay in published], return_counts=True)
    assert list(delays) == [2, 3, 4, 5] and counts.min() > 70


def test_fractional_jitter_is_even_and_follows_the_seed():
    def draws(seed):
        _, found = inject(np.ones(5000), jitter=2, burst_length=10, seed=seed)
        return np.array([delay for _, delay in values_of(found, "dstc_delay")])

    assert np.abs(np.sort(draws(1)) - np.linspace(0, 2, 500)).max() < 0.15
    assert list(draws(1)) == list(draws(1)) != list(draws(2))


@pytest.mark.parametrize("settings", [
    dict(delay=5000),
    dict(delay=0.4, carrier_offset=0.01),
    dict(delay=1, jitter=40, burst_length=50, drift_ppm=900),
    dict(delay=3.5, drift_ppm=-1000, filter_taps=64),
])
def test_any_cut(settings):
    check_any_cut(lambda: dstc.delay_injector(**settings), [noise(9000, seed=0)], rounds=2)


def test_setters_work_while_running():
    top, injector, sink = gr.top_block(), dstc.delay_injector(), blocks.vector_sink_c()
    top.connect(analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, 1),
                blocks.throttle(gr.sizeof_gr_complex, 3e5), injector, sink)

    def run_on():
        target, deadline = injector.nitems_written(0) + 20000, time.monotonic() + 60
        while injector.nitems_written(0) < target:
            assert time.monotonic() < deadline
            time.sleep(0.005)

    top.start(1000)
    try:
        run_on()
        injector.set_delay(9000)
        run_on()
        injector.set_jitter(1)
        assert 9000 < injector.true_delay() < 9001
        injector.set_jitter(0)
        injector.set_drift_ppm(500)
        injector.set_carrier_offset(0.25)
        run_on()
        assert injector.true_delay() > 9005
    finally:
        top.stop()
        top.wait()
    out = np.array(sink.data())
    assert np.count_nonzero(out == 0) == 9000
    assert np.angle(out[-1] / out[-2]) == pytest.approx(np.pi / 2, abs=0.01)


@pytest.mark.parametrize("settings, message", [
    (dict(delay=-1), "negative"), (dict(delay=float("nan")), "out of range"),
    (dict(delay=1e12), "0 to 262144"), (dict(jitter=-1), "negative"),
    (dict(delay=262144, jitter=1), "jitter included"), (dict(drift_ppm=1e6), "ppm"),
    (dict(carrier_offset=1000), "sample rate"), (dict(filter_taps=7), "even"),
    (dict(filter_taps=-2), "even"), (dict(burst_length=-1), "negative"),
])
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        dstc.delay_injector(**settings)
