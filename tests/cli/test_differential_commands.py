"""dstc transfer and dstc code with cyclic codes."""
import random

import pytest


@pytest.mark.parametrize("words", [
    "cyclic:relays=3,order=8 --snr 25", "cyclic:relays=2x2,order=57 --snr 35 --down 1:0",
    "cyclic:relays=3,order=8 --snr 30 --doppler 0.001 --cfo 0.003 --decoder lattice"])
def test_a_file_arrives_whole(cli, tmp_path, words):
    data = random.Random(1).randbytes(20000)
    (tmp_path / "in").write_bytes(data)
    name, *flags = words.split()
    assert cli.json("transfer", name, "in", "out", *flags)["lost"] == 0
    assert (tmp_path / "out").read_bytes() == data


def test_the_search_improves_a_poor_code(cli):
    poor = "cyclic:relays=4,order=256,u=1/1/1/1"
    assert cli.json("code", poor)["diversity_product"] < 0.02
    found = cli.json("code", poor, "--search")
    assert found["diversity_product"] == pytest.approx(0.2208, abs=5e-5)


def test_a_code_that_loses_diversity_is_refused(cli):
    assert "2 shares a factor with 8" in cli.refuses("code", "cyclic:relays=3,order=8,u=1/2/3")
    assert "only cyclic codes" in cli.refuses("code", "multihop", "--search")
