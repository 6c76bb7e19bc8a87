"""A network of separate dstc processes, whose nodes share nothing but files of samples."""
import contextlib
import os
import signal

import numpy as np
from gnuradio import dstc
from gnuradio.dstc.cli import main


def run_here(folder, *words):
    """Runs a command in this process, which is ten times as quick. Gives its exit status."""
    with contextlib.ExitStack() as undo:
        undo.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        undo.callback(os.chdir, os.getcwd())
        os.chdir(folder)
        return main([str(word) for word in words])


def message(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


class FileNodes:
    """Runs each node on recordings."""

    suffix = ".sigmf-meta"

    def __init__(self, cli):
        self.cli = cli

    def tx(self, code, output, *words):
        return self.cli.json("tx", code, "in", "--to", output, *words)

    def relay(self, code, place, heard, output):
        return self.cli.json("relay", code, "--node", place, "--from", heard, "--to", output)

    def rx(self, code, heard):
        return self.cli.json("rx", code, "out", "--from", heard)


def send_through(nodes, code, *tx_words, echoes=3, seed=1):
    """Sends the file "in" to "out". Each node has its own carrier, clock and delay, near the
    limits that are promised. Gives the report of rx."""
    rng = np.random.default_rng(seed)

    def new_node(name, sign):
        return {"file": name + nodes.suffix, "cfo": sign * rng.uniform(0.015, 0.02),
                "ppm": sign * rng.uniform(15, 20)}

    def hear(senders, listener, antennas):
        words = [word for sender in senders for word in ("--from", sender["file"])]
        for key in ("cfo", "ppm"):
            words += [f"--{key}", ",".join(str(sender[key]) for sender in senders),
                      f"--rx-{key}", listener[key]]
        words += ["--delays", ",".join(str(rng.uniform(0, 2)) for _ in senders), "--fading",
                  "--echoes", echoes, "--snr", 30, "--seed", rng.integers(1 << 30)]
        assert run_here(nodes.cli.folder, "mix", *words, "--antennas", antennas,
                        "--to", "heard" + nodes.suffix) == 0
        return "heard" + nodes.suffix

    senders = [new_node("source", 1)]
    packets = nodes.tx(code, senders[0]["file"], *tx_words)["packets"]
    for hop, size in enumerate(dstc.air_hops(dstc.Code(code))):
        relays = [new_node(f"relay{hop}{index}", (-1)**(hop + index)) for index in range(size)]
        for index, relay in enumerate(relays):
            report = nodes.relay(code, f"{hop}:{index}", hear(senders, relay, 1), relay["file"])
            assert report["packets"] == packets
        senders = relays
    report = nodes.rx(code, hear(senders, new_node("", -1), dstc.Code(code).rx))
    assert (report["packets"], report["lost"]) == (packets, 0)
    assert (nodes.cli.folder / "out").read_bytes() == (nodes.cli.folder / "in").read_bytes()
    return report
