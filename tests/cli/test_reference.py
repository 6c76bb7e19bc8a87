"""dstc sim against the block error rates of an independent model that follows every node."""
import math

import pytest
from gnuradio import dstc
from gnuradio.dstc.cli import build_parser

# The arguments of dstc sim: [(SNR in dB, errors, trials), ...]
REFERENCE = {
    "algebraic:tx=1,relays=2,rx=1,mod=qpsk": [(20, 2039, 46000), (30, 1587, 1000000)],
    "algebraic:tx=1,relays=4,rx=1,mod=qpsk": [(16, 2077, 17000), (26, 763, 1000000)],
    "algebraic:tx=1,relays=8,rx=1,mod=qpsk": [(16, 2015, 17000), (22, 1391, 1000000)],
    "algebraic:tx=2,relays=2,rx=2,mod=qpsk": [(20, 2016, 30000), (26, 2000, 887000)],
    "algebraic:tx=2,relays=2,rx=2,mod=qpsk --decoder unwhitened":
        [(20, 2006, 28000), (26, 2001, 804000)],
    "algebraic:tx=2,relays=4,rx=2,mod=qpsk": [(20, 2007, 142000)],
    "algebraic:tx=1,relays=8,rx=1,mod=qpsk --down 0:0,0:1,0:2,0:3": [(24, 2004, 156000)],
    "multihop:relays=2x2,mod=qpsk": [(24, 2057, 27000), (34, 2001, 783000)],
    "multihop:relays=2x2,mod=qpsk --decoder unwhitened": [(24, 2013, 26000), (34, 2001, 766000)],
    "multihop:relays=3x3,mod=qpsk": [(22, 2000, 18000), (28, 2008, 280000)],
    "multihop:relays=2x2x2,mod=qpsk": [(30, 2011, 37000)],
    "cyclic:relays=3,order=8,u=1/1/3": [(16, 2055, 28000), (26, 1036, 1000000)],
    "cyclic:relays=3,order=63,u=1/17/26": [(26, 2002, 145000)],
    "cyclic:relays=6,order=64,u=1/9/15/17/23/25": [(16, 2009, 41000), (24, 239, 1000000)],
    "cyclic:relays=6,order=4096,u=1/599/623/1445/1527/1715": [(26, 2000, 324000)],
    "cyclic:relays=9,order=57,u=1/4/16/7/28/55/49/25/43": [(16, 2000, 397000)],
    "cyclic:tx=2,relays=2,rx=2,order=16,u=1/3/5/7": [(16, 2018, 162000)],
    "trellis:gens=5/7 --delays 0,0": [(10, 2044, 16000), (16, 2002, 169000)],
    "trellis:gens=5/7 --delays 0,3": [(10, 2028, 26000), (16, 2001, 318000)],
    "trellis:rows=10/01 --delays 1,0": [(20, 2016, 52000)],
    "permutation:pairs=pc2,length=6,phi=90,rx=2,mod=qpsk --delays 0,0":
        [(12, 2063, 26000), (18, 1983, 1000000)],
    "permutation:pairs=pc2,length=6,phi=90,rx=2,mod=qpsk --delays 0,1":
        [(12, 2058, 29000), (18, 1435, 1000000)],
}

# The fastest path gets a tolerance near 15%. The others are slower, and get one near 30%.
ERRORS_ON_FASTEST_PATH = 1000
ERRORS_ON_OTHER_PATHS = 200
DEVIATIONS = 4


def deviations(point, errors, trials):
    """How far apart two measured rates are, in standard deviations of the log of their ratio."""
    variance = (1 - point["bler"]) / point["errors"] + (1 - errors / trials) / errors
    return math.log(point["bler"] * trials / errors) / math.sqrt(variance)


@pytest.mark.parametrize("path", dstc.simd_paths())
@pytest.mark.parametrize("arguments", REFERENCE)
def test_error_rate_matches_the_reference(monkeypatch, arguments, path):
    rows = REFERENCE[arguments]
    errors = ERRORS_ON_FASTEST_PATH if path == dstc.simd_paths()[-1] else ERRORS_ON_OTHER_PATHS
    monkeypatch.setenv("DSTC_SIMD", path)
    assert dstc.simd_path() == path
    # In this process, because starting one would take longer than most rows do.
    command = build_parser().parse_args(
        f"sim {arguments} --snr {','.join(str(row[0]) for row in rows)} --errors {errors} "
        f"--max-trials {1000 * errors} --seed 1".split())
    points = command.run(command).report["points"]
    assert [point["snr_db"] for point in points] == [row[0] for row in rows]
    for point, (_, their_errors, their_trials) in zip(points, rows):
        assert abs(deviations(point, their_errors, their_trials)) < DEVIATIONS, point
