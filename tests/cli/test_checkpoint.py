import errno
import os
import resource
import shutil
import signal
import subprocess

import pytest
from gnuradio import dstc
from gnuradio.dstc.study import run
from studies import CODE, FORMATS, OTHER_CODE, counts, saved_trials
from waiting import wait_until

SHORT = (CODE, "--snr", "10,20", "--checkpoint", "run")


def test_a_killed_run_resumes_to_the_counts_of_an_unbroken_one(cli):
    # Sized by this machine's speed, so that the run outlasts its first pieces.
    pace = dstc.simulate(OTHER_CODE, 36, errors=300, threads=1).points[0]
    words = ("sim", OTHER_CODE, "--snr", "10,36,37", "--errors", int(300 * 0.5 / pace.seconds) + 1)
    checkpoint = cli.folder / "out.csv.checkpoint"
    unbroken = cli.json(*words)
    for stop in (signal.SIGKILL, signal.SIGTERM):
        before = saved_trials(checkpoint)
        process = cli.start(*words, "-o", "out.csv", "--threads", 1, stderr=subprocess.DEVNULL)
        try:
            wait_until(lambda: saved_trials(checkpoint) > before)
        finally:
            process.send_signal(stop)
        assert process.wait(60) in (-signal.SIGKILL, 130)
        assert not (cli.folder / "out.csv").exists()
    assert saved_trials(checkpoint) < sum(point["trials"] for point in unbroken["points"])
    assert counts(cli.json(*words, "-o", "out.csv")) == counts(unbroken)
    assert (cli.folder / "out.csv").exists() and not checkpoint.exists()


def test_a_run_may_be_stopped_after_every_piece(tmp_path, monkeypatch):
    settings = dict(code=[CODE, OTHER_CODE], snr_db="22,30", errors=60, max_trials=20000, threads=1)
    unbroken = dstc.simulate(**settings)
    whole_piece, pieces = run.run_piece, []

    def short_piece(simulator, snr_db, first, trials, errors, seconds):
        pieces.append(first)
        if len(pieces) % 2 == 0:
            raise KeyboardInterrupt
        return whole_piece(simulator, snr_db, first, min(trials, 1237), errors)

    monkeypatch.setattr(run, "run_piece", short_piece)
    resumed = None
    while resumed is None and len(pieces) < 200:
        try:
            resumed = dstc.simulate(**settings, checkpoint=tmp_path / "run")
        except KeyboardInterrupt:
            pass
    assert len(pieces) > 20
    for ours, theirs in zip(resumed, unbroken):
        assert [point[:5] for point in ours.points] == [point[:5] for point in theirs.points]


@pytest.mark.parametrize("words, difference", [
    ((*SHORT, "--seed", 1), "seed 0, not 1"), ((*SHORT, "--errors", 5), "errors 100, not 5"),
    ((*SHORT, "--snr", "10,21"), "snr 20.0, not 21.0"), ((*SHORT, "--snr", 10), "2 points, not 1"),
    ((*SHORT, "--down", "0:0"), "options"), ((OTHER_CODE, *SHORT[1:]), "code"),
])
def test_a_checkpoint_of_other_settings_is_refused_and_kept(cli, words, difference):
    dstc.simulate(CODE, [10, 20], checkpoint=cli.folder / "run")
    before = (cli.folder / "run").read_bytes()
    assert f"other settings: it has {difference}" in cli.refuses("sim", *words)
    assert (cli.folder / "run").read_bytes() == before


def test_a_checkpoint_is_refused_once_the_file_of_its_code_has_changed(cli):
    words = ("sim", "custom:file=mine.txt", *SHORT[1:])
    mine = cli.folder / "mine.txt"
    mine.write_text("dstc-code 1\ntx 1\nblock_length 1\nsymbols 1\nsource 0\n1\nrelay 0 0\n1\n")
    cli.run(*words)
    mine.write_text(mine.read_text().replace("relay 0 0\n1", "relay 0 0\n-1"))
    assert "other settings: it has code" in cli.refuses(*words)


def test_a_file_that_is_no_checkpoint_is_refused_and_kept(cli):
    (cli.folder / "run").write_text("my notes")
    assert "not a checkpoint" in cli.refuses("sim", *SHORT)
    assert (cli.folder / "run").read_text() == "my notes"


def test_points_outlive_an_output_that_does_not_fit(cli):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    words = ("sim", CODE, "--snr", "10,20", "-o", "out.svg")
    (cli.folder / "out.svg").write_text("the last run")
    message = cli.run(*words, status=2, preexec_fn=small_disk).stderr
    assert "out.svg: File too large" in message and "are in out.svg.checkpoint" in message
    assert (cli.folder / "out.svg").read_text() == "the last run"
    assert sorted(os.listdir(cli.folder)) == ["out.svg", "out.svg.checkpoint"]
    assert saved_trials(cli.folder / "out.svg.checkpoint") == sum(
        dstc.simulate(CODE, [10, 20]).trials)


def test_a_disk_that_fills_up_leaves_the_last_checkpoint_whole(tmp_path, monkeypatch):
    def fsync(_):
        if (tmp_path / "run").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space left.*run"):
        dstc.simulate(CODE, [10, 20], checkpoint=tmp_path / "run")
    assert saved_trials(tmp_path / "run") == dstc.simulate(CODE, 10).trials[0]
    assert os.listdir(tmp_path) == ["run"]


def test_a_checkpoint_of_format_1_resumes(cli):
    shutil.copy(FORMATS / "checkpoint-1.json", cli.folder / "run")
    finished, resumed = cli.json("sim", *SHORT)["points"]
    assert (finished["trials"], finished["errors"], finished["seconds"]) == (222, 100, 0.5)
    assert resumed["errors"] == 100 and resumed["trials"] > 1000 and resumed["seconds"] > 2
