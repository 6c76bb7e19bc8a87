import pytest
from gnuradio import dstc
from studies import CODE, OTHER_CODE


def test_the_search_finds_the_best_of_a_grid_and_the_gain_is_real(cli):
    loss = [15, 0]
    found = cli.json("split", CODE, "--snr", 32, "--path-loss", "15,0", "--errors", 1000)
    grid = dstc.simulate([f"{CODE},split={part}/{10 - part}" for part in range(1, 10)], 32,
                         path_loss=loss, errors=5000, seed=9)
    best = dstc.simulate(found["code"], 32, path_loss=loss, errors=5000, seed=9).bler[0]
    assert best < 1.05 * min(curve.bler[0] for curve in grid)
    assert found["shares"][0] > 0.7 and sum(found["shares"]) == pytest.approx(1, abs=0.01)
    assert found["gain_ci95"][0] > 0.5
    equal = dstc.simulate(CODE, 32 + found["gain_db"], path_loss=loss, errors=5000, seed=9)
    assert equal.bler[0] == pytest.approx(best, rel=0.12)


def test_each_stage_gets_a_share_whatever_the_code_had(cli):
    text = cli.run("split", f"{OTHER_CODE},split=1/5/1", "--snr", 20, "--errors", 200).stdout
    assert text.startswith("equal 0.333 / 0.333 / 0.333") and text.count("split=") == 1


def test_a_search_that_cannot_work_is_refused(cli):
    assert "no amplify-and-forward stage" in cli.refuses("split", "trellis:gens=5/7", "--snr", 10)
    assert "too few" in cli.refuses("split", CODE, "--snr", 80, "--max-trials", 1000)
