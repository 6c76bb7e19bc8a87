import pathlib
import pickle

import pytest
from gnuradio import dstc

ROOT = pathlib.Path(__file__).resolve().parents[2]
ALAMOUTI = (ROOT / "examples" / "distributed_alamouti.txt").read_text()
KEPT = ROOT / "tests" / "formats" / "code-v1.txt"


def test_the_command_prints_the_facts(cli):
    facts = cli.json("code", "algebraic:tx=2,relays=2,rx=2,mod=qpsk")
    assert (facts["rate"], facts["diversity"], facts["block_length"]) == (4, 4, 4)
    assert "diversity" in cli.run("code", "multihop:relays=2x2").stdout


@pytest.mark.parametrize("name, diversity", [
    ("algebraic:relays=6", 6), ("algebraic:relays=32", 32), ("algebraic:tx=2,relays=4,rx=1", 4),
    ("algebraic:tx=2,relays=5,rx=3", 10), ("algebraic:tx=3,relays=3,rx=3", 9),
    ("algebraic:tx=4,relays=2,rx=8", 8), ("algebraic:tx=4,relays=8,rx=4", 32),
    ("algebraic:relays=4,matrices=identity", 1), ("algebraic:tx=2,relays=2,rx=2,source=uncoded", 2),
    ("algebraic:relays=2,mod=8psk", 1), ("algebraic:relays=4,mod=8psk,gamma=53", 4),
    ("algebraic:tx=2,relays=2,rx=2,matrices=identity,mod=bpsk", 3),
    ("multihop:relays=3x2", 2), ("multihop:relays=3x3", 3), ("multihop:relays=2x2x2", 2),
    ("direct:tx=2,rx=3", 3), ("selection:relays=4", 4), ("repetition:relays=3", 3),
])
def test_diversity_comes_from_the_rank(name, diversity):
    assert dstc.Code(name).describe()["diversity"] == diversity


@pytest.mark.parametrize("name", ["multihop", "cyclic:order=99", "trellis:relays=3", "permutation",
                                  f"custom:file={KEPT}"])
def test_a_code_can_be_sent_to_another_process(name):
    code = dstc.Code(name)
    assert {pickle.loads(pickle.dumps(code)), code} == {code} != {dstc.Code("direct")}


def test_a_users_code_equals_the_same_code_built_in(tmp_path):
    path = tmp_path / "mine, too.txt"
    path.write_text(ALAMOUTI.replace("relay 0 1 conjugate\n0 -1\n1  0", "relay 0 1\n0 i\n1 0"))
    mine, built_in = (dstc.simulate(name, [15], errors=500)
                      for name in (f"custom:file={path}", "algebraic:relays=2"))
    assert mine.trials[0] == built_in.trials[0]


def test_a_code_file_of_version_1_carries_a_file(cli, tmp_path):
    facts = cli.json("code", f"custom:file={KEPT},rx=2")
    assert facts["relays"] == [2, 2] and "crc=53a383c9" in facts["code"]
    cli.run("transfer", facts["code"], KEPT, "out", "--snr", 35)
    assert (tmp_path / "out").read_bytes() == KEPT.read_bytes()


@pytest.mark.parametrize("save", [
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r").replace(" ", "\t").encode("utf-16"),
    lambda text: ("# café\n" + text.replace(" ", ",").replace("\n", ",,\n")).encode("cp1252"),
    lambda text: text.replace(" ", ";").replace(".", ",").replace("\n", ";\n").encode(),
    lambda text: text.upper().replace("-", "\u2212").replace("C\u2212C", "C-C").rstrip().encode(),
])
def test_it_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "code").write_bytes(save(KEPT.read_text()))
    assert "crc=53a383c9" in dstc.Code(f"custom:file={tmp_path}/code").name


@pytest.mark.parametrize("old, new, message", [
    ("1 0\n0 1\n", "1 0\n0 2\n", "relay 0 0 in mine is not unitary"),
    ("dstc-code 1", "dstc-code 2", "version 2"),
    ("dstc-code 1", "", "'dstc-code N' is missing"),
    ("tx 1", "tx 9", "line 3: tx has '9'"),
    ("0 -1", "0 -1 0", "has 3 entries"),
    ("0 -1", "0 nan", "'nan' is not a number"),
    ("1  0\n", "", "ends inside a matrix"),
    ("source 1", "source 0", "already"),
    ("symbols 2", "symbols 3", "no matrix for symbol 2"),
    ("relay 0 1", "relay 0 2", "Add 'relay 0 1'"),
    ("relay 0 0", "rely 0 0", "starts no matrix"),
])
def test_a_bad_file_gets_one_message(cli, tmp_path, old, new, message):
    (tmp_path / "mine").write_text(ALAMOUTI.replace(old, new))
    assert message in cli.refuses("code", "custom:file=mine")


def test_a_name_pins_the_content_of_its_file(cli):
    assert "another code" in cli.refuses("code", f"custom:file={KEPT},crc=00000000")
