import json
import os
import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from recording_files import metadata, noise, stored, write_sigmf


def load(path, channels=1):
    return np.fromfile(path, np.complex64).reshape(-1, channels)


def pulse(times):
    """A signal that is known between its samples."""
    return np.exp(-((times - 30000) / 6000)**2) * (np.exp(0.6j * np.pi * times) + 0.5)


def test_the_sum_is_exact_and_as_long_as_the_longest_input(cli, tmp_path):
    short, long = noise(100, seed=1), noise(200000, seed=2)
    short.tofile(tmp_path / "a.cf32")
    long.tofile(tmp_path / "b.cf32")
    (tmp_path / "empty.cf32").touch()
    cli.run("mix", "--from", "a.cf32", "--from", "b.cf32", "--from", "empty.cf32",
            "--gains", "-2i,1,1", "--delays", "3,0,0", "--to", "sum.cf32")
    long[3:103] += -2j * short
    np.testing.assert_allclose(load(tmp_path / "sum.cf32"), long, atol=1e-6)


def test_offsets_clocks_delays_and_the_echoes_that_it_reports(cli, tmp_path):
    pulse(np.arange(60000)).astype(np.complex64).tofile(tmp_path / "a.cf32")
    report = cli.json("mix", "--from", "a.cf32", "--to", "b.cf32", "--delays", 2.3, "--echoes", 3,
                      "--cfo", 0.02, "--rx-cfo", -0.005, "--ppm", 20, "--rx-ppm", -15)
    taps = np.array(report["taps"][0][0]) @ [1, 1j]
    assert np.count_nonzero(taps) == 4 and np.sum(np.abs(taps)**2) == pytest.approx(1)
    got = load(tmp_path / "b.cf32")[:, 0]
    times = np.arange(len(got))
    direct = pulse((times - 2.3) * (1 + 35e-6)) * np.exp(2j * np.pi * 0.025 * times)
    assert np.abs(got - np.convolve(direct, taps)[:len(got)]).max() < 0.01


def test_antennas_noise_and_the_seed(cli, tmp_path):
    pair = noise(50000, 2)
    path = write_sigmf(tmp_path, pair.tobytes(), metadata(num_channels=2))
    words = ("mix", "--from", path, "--antennas", 3, "--fading", "--snr", 10, "--to")
    gains = np.array(cli.json(*words, "a.cf32")["taps"])[:, :, 0] @ [1, 1j]
    rest = load(tmp_path / "a.cf32", 3) - pair @ gains.T
    np.testing.assert_allclose(rest.T @ rest.conj() / len(rest), 0.004 * np.eye(3), atol=1e-4)
    cli.run(*words, "same.cf32")
    cli.run(*words, "other.cf32", "--seed", 1)
    np.testing.assert_allclose(load(tmp_path / "same.cf32"), load(tmp_path / "a.cf32"), atol=1e-6)
    assert not np.allclose(load(tmp_path / "other.cf32"), load(tmp_path / "a.cf32"), atol=0.1)


def test_doppler_fades_with_unit_mean_power(cli, tmp_path):
    np.ones(200000, np.complex64).tofile(tmp_path / "a.cf32")
    cli.run("mix", "--from", "a.cf32", "--doppler", 0.005, "--to", "b.cf32")
    power = np.abs(load(tmp_path / "b.cf32"))**2
    assert power.mean() == pytest.approx(1, abs=0.2) and 0.05 < np.mean(power < 0.1) < 0.15


def test_pipes_carry_any_format_and_clipping_is_counted(cli):
    samples = np.append(noise(70000), 0.9)
    process = cli.start("mix", "--from", "-", "--from-format", "cs16", "--gains", 2, "--to", "-",
                        "--to-format", "cu8", "--json", stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    data, report = process.communicate(stored(samples, "ci16") + b"cut", timeout=60)
    doubled = np.frombuffer(stored(samples, "ci16"), "<i2") / 2**14
    assert data == stored(doubled.view(complex), "cu8")
    clipped = json.loads(report.splitlines()[-1])["clipped"]
    assert clipped == np.sum(np.abs(np.round(doubled * 128)) > 128) > 0


@pytest.mark.parametrize("words, cause", [
    (("--from", "none.cf32", "--to", "old.cf32"), "none.cf32: No such file"),
    (("--from", "a.bin", "--to", "old.cf32"), "does not say how"),
    (("--from", "a.cf32", "--to", "b.wav"), "that can be written"),
    (("--from", "a.cf32", "--to", "b.cs16", "--to-format", "cu8"), "Make them agree"),
    (("--from", "a.cf32", "--to", "no/b.sigmf-meta"), "no/b.sigmf-meta: No such file"),
    (("--from", "a.cf32", "--to", "/dev/full"), "/dev/full: No space"),
    (("--from", "a.cf32", "--to", "old.cf32", "--delays", "1,2"), "2 value(s) for 1 input"),
    (("--from", "a.cf32", "--to", "old.cf32", "--gains", "nan"), "not a gain")])
def test_a_refusal_leaves_the_folder_as_it_was(cli, tmp_path, words, cause):
    before = dict.fromkeys(("a.cf32", "a.bin", "old.cf32"), bytes(80))
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    assert cause in cli.refuses("mix", *words)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["old.cf32", "new.sigmf-meta", "new.sigmf"])
def test_a_write_that_fails_midway_is_taken_back(cli, tmp_path, name):
    (tmp_path / "old.cf32").write_bytes(b"old")
    done = cli.run("mix", "--from", "/dev/zero", "--to", name, status=2,
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 22,) * 2))
    assert f"{name}: File too large" in done.stderr
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old.cf32": b"old"}


def test_ctrl_c_is_heard_while_the_output_pipe_is_full(cli):
    with cli.start("mix", "--from", "/dev/zero", "--to", "-", stdout=subprocess.PIPE,
                   stderr=subprocess.DEVNULL) as process:
        assert process.stdout.read(8) == bytes(8)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_memory_does_not_grow_with_the_recording(cli, tmp_path):
    def peak_mib(size):
        with open(tmp_path / "a.cf32", "wb") as sparse:
            sparse.truncate(size)
        with cli.start("mix", "--from", "a.cf32", "--to", os.devnull,
                       stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss / 1024

    assert peak_mib(1 << 27) < peak_mib(1 << 22) + 32
