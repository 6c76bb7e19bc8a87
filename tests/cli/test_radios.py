"""The radio ports, with no radio: gr-soapy on the virtual device, and a stand-in for gr-uhd.
Neither may look for real devices, which would probe the network."""
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import usrp_stand_in
import yaml
from air_network import FileNodes, message, send_through
from waiting import wait_until

CODE = "algebraic:relays=2,tx=1,rx=1"
VIRTUAL = "soapy:driver=dstc_virtual,log=log.json,"


@pytest.fixture(autouse=True)
def only_the_virtual_radio(cli, prefix, tmp_path):
    modules = prefix / "share" / "gr-dstc" / "tests"
    assert list(modules.glob("*.so")), "build with -DDSTC_TESTS=ON"
    cli.env.update(SOAPY_SDR_ROOT=str(tmp_path), SOAPY_SDR_PLUGIN_PATH=str(modules))
    (tmp_path / "in").write_bytes(message(3000))


def load(path):
    return np.fromfile(path, np.complex64)


class SoapyNodes(FileNodes):
    suffix = ".cf32"
    turnaround = 512

    def log(self):
        return json.loads((self.cli.folder / "log.json").read_text())

    def tx(self, code, output, *words):
        report = super().tx(code, f"{VIRTUAL}tx={output}", "--freq", "915M", "--tx-gain", 12,
                            "--tx-antenna", "B", "--turnaround", self.turnaround, *words)
        state = self.log()["tx"]
        assert state.pop("samples") - self.log()["never_sent"] >= report["samples"]
        assert state == {"rate": 1e6, "frequency": 915e6, "gain": 12, "antenna": "B", "clipped": 0}
        return report

    def relay(self, code, place, heard, output):
        port = f"{VIRTUAL}rx={heard},tx={output}"
        report = self.cli.json("relay", code, "--node", place, "--from", port, "--to", port,
                               "--freq", "915M", "--latency", 8000,
                               "--duration", len(load(self.cli.folder / heard)) / 1e6)
        assert self.log()["tx"]["clipped"] == 0
        return report

    def rx(self, code, heard):
        return self.cli.json("rx", code, "out", "--from", f"{VIRTUAL}rx={heard}", "--freq", "915M")


@pytest.mark.parametrize("code", ["multihop:relays=2x2", "cyclic:relays=2,order=4",
                                  "trellis:gens=5/7", "permutation:pairs=pc2,length=5,rx=2", CODE])
def test_a_file_arrives_whole_on_soapy(cli, tmp_path, code):
    (tmp_path / "in").write_bytes(message(1000))
    assert send_through(SoapyNodes(cli), code)["whole"]


def test_a_soapy_relay_answers_a_fixed_count_of_samples_later(cli, tmp_path):
    cli.run("tx", CODE, "in", "--to", "s.cf32")
    cli.run("relay", CODE, "--node", "0:1", "--from", "s.cf32", "--to", "file.cf32")
    port = VIRTUAL + "rx=s.cf32,tx=radio.cf32"
    cli.run("relay", CODE, "--node", "0:1", "--from", port, "--to", port, "--freq", "1G",
            "--latency", 5003, "--duration", 0.2)
    expected = np.pad(load(tmp_path / "file.cf32"), (5003, 0))
    assert np.abs(load(tmp_path / "radio.cf32")[:len(expected)] - expected).max() < 0.01


def test_two_antennas_go_out_in_step(cli, tmp_path):
    code = "algebraic:tx=2,relays=2,rx=2"
    SoapyNodes(cli).tx(code, "radio.cf32")
    cli.run("tx", code, "in", "--to", "file.cf32", "--turnaround", 512)
    expected = load(tmp_path / "file.cf32")
    assert np.abs(load(tmp_path / "radio.cf32")[:len(expected)] - expected).max() < 2**-11


def test_the_dac_never_clips_and_an_overflow_costs_one_burst(cli, tmp_path):
    nodes = SoapyNodes(cli)
    nodes.turnaround = 4096
    cycle = nodes.tx("direct", "s.cf32", "--amplitude", 1)["samples"] // 7
    report = cli.json("rx", "direct", "out", "--freq", "915M", "--duration", 7 * cycle / 1e6,
                      "--from", f"{VIRTUAL}rx=s.cf32,overflow={2 * cycle + 1500}", status=1)
    assert (report["packets"], report["holes"]) == (6, [[2 * 496, 3 * 496]])


@pytest.mark.parametrize("words, cause", [
    ((), "Add --freq"), (("--freq", "1G", "--rate", "1k"), "Unsupported sample rate"),
    (("--freq", "1G", "--rate", 1000400), "offers 1000000"),
    (("--freq", "1G", "--tx-gain", 70), "from 0 to 60 dB"),
    (("--freq", "1G", "--tx-antenna", "C"), "ntenna")])
def test_what_a_radio_cannot_do_is_refused(cli, words, cause):
    assert cause in cli.refuses("tx", CODE, "in", "--to", VIRTUAL + "tx=s.cf32", *words)


def test_the_soapy_examples_carry_a_packet(cli, prefix, tmp_path):
    def has_grown(name):
        return lambda: (tmp_path / name).exists() and (tmp_path / name).stat().st_size > 800000

    nodes = {"soapy_source": ("tx=s.cf32", has_grown("s.cf32")),
             "soapy_relay": ("rx=s.cf32,tx=r.cf32", has_grown("r.cf32")),
             "soapy_destination": ("rx=r.cf32", lambda: b"Hello".hex(" ")
                                   in (tmp_path / "printed").read_text())}
    for name, (keys, _) in nodes.items():
        graph = yaml.safe_load((prefix / f"share/gnuradio/examples/dstc/{name}.grc").read_text())
        values = {"driver": "dstc_virtual", "device": keys, "rx_antenna": "A", "tx_antenna": "A"}
        for block in graph["blocks"]:
            if block["name"] in values:
                block["parameters"]["value"] = repr(values[block["name"]])
        (tmp_path / f"{name}.grc").write_text(yaml.safe_dump(graph))
    options = {"cwd": tmp_path, "env": {**os.environ, **cli.env, "QT_QPA_PLATFORM": "offscreen"}}
    subprocess.run(["grcc", *(f"{name}.grc" for name in nodes)], check=True, **options)
    for name, (_, is_finished) in nodes.items():
        # With -u, since Message Debug does not flush what it prints.
        with open(tmp_path / "printed", "w") as printed, subprocess.Popen(
                [sys.executable, "-u", f"{name}.py"], stdout=printed, **options) as process:
            try:
                wait_until(lambda: process.poll() is not None or is_finished())
                assert process.poll() is None
            finally:
                process.kill()


def on_usrp(folder, *words, status=0):
    done = subprocess.run([sys.executable, usrp_stand_in.__file__, *map(str, words), "--freq",
                           "2.4G"], cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stderr
    return done.stderr


def test_usrp_relays_answer_on_time_whatever_their_clocks_say(cli, tmp_path):
    on_usrp(tmp_path, "tx", CODE, "in", "--to", "uhd:tx=s.cf32")
    cycle = len(load(tmp_path / "s.cf32")) // 7
    for index, keys in enumerate(("clock=0.9871", f"clock=86400.25,overflow={3 * cycle - 5000}")):
        port = f"uhd:rx=s.cf32,tx={index}.cf32,{keys}"
        on_usrp(tmp_path, "relay", CODE, "--node", f"0:{index}", "--from", port, "--to", port,
                "--duration", 7 * cycle / 1e6)
    cli.run("relay", CODE, "--node", "0:1", "--from", "s.cf32", "--to", "file.cf32")
    timed, expected = load(tmp_path / "1.cf32"), load(tmp_path / "file.cf32")
    np.testing.assert_allclose(np.pad(timed, (0, len(expected) - len(timed))), expected, atol=0.01)
    cli.run("mix", "--from", "0.cf32", "--from", "1.cf32", "--snr", 20, "--to", "air.cf32")
    on_usrp(tmp_path, "rx", CODE, "out", "--from", "uhd:rx=air.cf32")
    assert (tmp_path / "out").read_bytes() == message(3000)


def test_a_usrp_relay_needs_the_radios_own_clock_and_rate(tmp_path):
    (tmp_path / "s.cf32").touch()
    assert "same radio" in on_usrp(tmp_path, "relay", CODE, "--node", "0:0", "--from", "s.cf32",
                                   "--to", "uhd:tx=r.cf32", status=2)
    assert "offers 3030303" in on_usrp(tmp_path, "tx", CODE, "in", "--to", "uhd:tx=r.cf32",
                                       "--rate", "3M", status=2)


def test_the_stand_in_has_no_method_that_gr_uhd_lacks():
    from gnuradio import uhd
    methods = {name for name in vars(usrp_stand_in._Radio) if name[0] != "_"} - {"set_up"}
    for real in (uhd.usrp_source, uhd.usrp_sink):
        assert methods | {"set_gain", "set_antenna"} <= set(dir(real))
    assert uhd.stream_args(cpu_format="fc32", channels=[0, 1]).channels == [0, 1]
