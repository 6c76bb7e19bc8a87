"""Whole networks, with each node in a process of its own."""
import json
import os
import signal
import subprocess

import numpy as np
import pytest
from air_network import FileNodes, message, send_through
from waiting import wait_until

CODE = "algebraic:relays=2,tx=1,rx=1"


@pytest.fixture(autouse=True)
def file_to_send(tmp_path):
    (tmp_path / "in").write_bytes(message(3000))


@pytest.mark.parametrize("code, waveform", [
    ("algebraic:tx=2,relays=2,rx=2", "ofdm"), ("multihop:relays=2x2", "ofdm"),
    ("cyclic:relays=3,order=8", "ofdm"), ("trellis:gens=5/7", "ofdm"),
    ("trellis:gens=5/7", "single"), ("permutation:pairs=pc2,length=5,rx=2", "ofdm"),
    ("permutation:pairs=pc2,length=5,rx=2", "single")])
def test_a_file_arrives_whole_between_nodes_that_are_out_of_step(cli, code, waveform):
    report = send_through(FileNodes(cli), code, "--waveform", waveform,
                          echoes=3 if waveform == "ofdm" else 0)
    assert report["packets"] == 7 and 0.03 <= report["cfo"] <= 0.04


def test_annotations_mark_the_bursts_and_a_relay_keeps_the_time_line(cli, tmp_path):
    cli.run("tx", CODE, "in", "--to", "s.sigmf-meta", "--freq", "915M", "--rate", "2.5M")
    cli.run("relay", CODE, "--node", "0:1", "--from", "s.sigmf-meta", "--to", "r.sigmf-meta")
    cli.run("mix", "--from", "r.sigmf-meta", "--from", "s.sigmf-meta", "--to", "m.sigmf-meta")
    lengths = set()
    for name, count in (("s", 7), ("r", 7), ("m", 14)):
        meta = json.loads((tmp_path / f"{name}.sigmf-meta").read_text())
        rest = np.fromfile(tmp_path / f"{name}.sigmf-data", np.complex64)
        lengths.add(len(rest))
        starts = [note["core:sample_start"] for note in meta["annotations"]]
        assert len(starts) == count and starts == sorted(starts)
        assert meta["global"]["core:sample_rate"] == 2.5e6
        for start, note in zip(starts, meta["annotations"]):
            burst = rest[start:start + note["core:sample_count"]]
            assert np.sqrt(np.mean(np.abs(burst)**2)) == pytest.approx(0.2, rel=0.2)
            burst[:] = 0
        assert not rest.any()
    assert len(lengths) == 1


def test_a_pipeline_carries_standard_input_to_standard_output(cli, tmp_path):
    script = ('set -o pipefail; cat in | "$0" tx "$1" - --to - --to-format cs16 | '
              '"$0" relay "$1" --node 0:0 --from - --from-format cs16 --to - | '
              '"$0" rx "$1" - --from -')
    done = subprocess.run(["bash", "-c", script, cli.path, CODE], cwd=tmp_path, env=cli.env,
                          capture_output=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, message(3000)), done.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_ctrl_c_leaves_a_valid_recording(cli, tmp_path, stop):
    data = tmp_path / "s.sigmf-data"
    with cli.start("tx", "direct", "in", "--repeat", 10**9, "--to", "s.sigmf-meta", "--json",
                   stdout=subprocess.PIPE,
                   preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as process:
        try:
            wait_until(lambda: data.exists() and data.stat().st_size > 1 << 21)
        finally:
            process.send_signal(stop)
        report = json.load(process.stdout)
    assert process.returncode == 130 and report["stopped"]
    assert data.stat().st_size == 8 * report["samples"]
    last = json.loads((tmp_path / "s.sigmf-meta").read_text())["annotations"][-1]
    assert 0 <= report["samples"] - last["core:sample_start"] - last["core:sample_count"] < 20000
    assert cli.json("rx", "direct", "out", "--from", "s.sigmf-meta")["whole"]


def test_ctrl_c_while_a_pipe_is_silent_keeps_what_came(cli, tmp_path):
    cli.run("tx", CODE, "in", "--to", "s.cf32")
    os.mkfifo(tmp_path / "air")
    with cli.start("relay", CODE, "--node", "0:0", "--from", "air", "--to", "r.sigmf") as process:
        with open(tmp_path / "air", "wb") as air:
            air.write((tmp_path / "s.cf32").read_bytes() + bytes(1 << 23))
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
    assert cli.json("rx", CODE, "out", "--from", "r.sigmf")["whole"]
    assert sorted(os.listdir(tmp_path)) == ["air", "in", "out", "r.sigmf", "s.cf32"]
