"""Trellis codes through dstc code, dstc sim and dstc transfer."""
import numpy as np
import pytest


@pytest.mark.parametrize("code, words, warning", [
    ("gens=5/7", "--delays 0,3", None),
    ("gens=5/7", "--delays 0,1.4", None),
    ("relays=3,memory=3,mod=qpsk,rx=2", "--delays 2.5,0,1 --down 0:1 --decoder m:16", None),
    ("gens=5/7", "--delays 0,30", "max-delay=30"),
    ("gens=5/7,max-delay=2", "--delays 0,30", "interference"),
    ("rows=10/01", "--delays 1,0", "diversity of 1")])
def test_transfer_carries_a_file_whole(cli, tmp_path, code, words, warning):
    data = np.random.default_rng(1).bytes(3000)
    (tmp_path / "in").write_bytes(data)
    report = cli.json("transfer", f"trellis:{code}", "in", "out", "--snr", 22, *words.split())
    assert (tmp_path / "out").read_bytes() == data
    assert [warning in each for each in report["warnings"]] == [True] * bool(warning)
    assert warning or report["retries"] < report["packets"] / 4


def test_transfer_loses_the_file_when_no_relay_joins(cli, tmp_path):
    (tmp_path / "in").write_bytes(b"message")
    report = cli.json("transfer", "trellis", "in", "out", "--snr", 30, "--down", "0:0,0:1",
                      "--max-retries", 2, status=1)
    assert report["lost"] == 1 and not (tmp_path / "out").exists()


def test_code_names_the_shifts_that_fail(cli):
    facts = cli.json("code", "trellis:rows=10/01")
    assert (facts["shift_full_rank"], facts["failing_shifts"]) == (False, [[1, 0]])


def test_sim_reports_delays_past_the_tolerance(cli):
    words = "--snr", 10, "--max-trials", 100, "--max-delay", 2
    assert "delays 1,0 are past" in cli.run("sim", "trellis:rows=10/01", *words).stderr
    assert "tolerance" not in cli.run("sim", "trellis:rows=10/11", *words).stderr


def test_bad_input_gets_one_message(cli):
    assert "not octal" in cli.refuses("code", "trellis:gens=5/9")
    assert "no trained mode" in cli.refuses("sim", "trellis", "--snr", 10, "--csi", "trained")
    assert "M-algorithm" in cli.refuses("sim", "trellis:gens=5/7", "--snr", 10, "--delays", "0,40")
