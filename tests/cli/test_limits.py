"""Just past each limit, and far past it, the refusal names the cause within 1 GiB and 5 seconds."""
import json
import resource
import subprocess
import sys

import pytest

GIB, SECONDS, HUGE = 1 << 30, 5, 10**12

# A name with {} in it, and the largest value that it takes.
CODE_LIMITS = [
    ("algebraic:tx={},relays=1", 4), ("algebraic:rx={}", 8), ("algebraic:relays={}", 32),
    ("algebraic:frame={}", 65536), ("algebraic:pilots={}", 256), ("multihop:relays=8x{}", 8),
    ("cyclic:relays={},order=2", 32), ("cyclic:tx=4,relays={},order=2", 16),
    ("cyclic:relays=1,order={}", 1 << 20), ("trellis:gens=5/7,bits={}", 1 << 20),
    ("trellis:gens=5/7,max-delay={}", 63), ("trellis:gens=5/7,rx={}", 8),
    ("permutation:phi=10,length={}", 64), ("alamouti:guard={}", 40), ("direct:tx={}", 4),
    ("selection:relays={}", 32), ("repetition:relays={}", 32),
]
# A code, an option of its simulation, and the largest value.
OPTION_LIMITS = [
    ("algebraic", "max-delay={}", 63), ("algebraic", "decoder=kbest:{}", 4096),
    ("trellis:gens=5/7", "decoder=m:4,delays=0/{}", 63), ("trellis:gens=5/7", "decoder=m:{}", 4096),
    ("cyclic", "window={}", 64), ("alamouti", "frame-bits={}", 100000),
]
TOO_LARGE = [
    "Code('multihop:relays=' + 'x'.join('1' * 17))",
    "Code('multihop:relays=32x32x32x32x32x32x32x32x32x32x32x32x32x32x32x32')",
    "Code('algebraic:' + 'mod=qpsk,' * 10**6)",
    "Code('algebraic:' + ','.join(f'k{i}=1' for i in range(33)))",
    "Code('cyclic:u=' + '/'.join('1' * 65))",
    "Code('trellis:rows=' + '/'.join(['1' * 5000] * 2))",
    "Code('trellis:rows=' + '/'.join(['11'] * 33))",
    "Code('trellis:relays=33')",
    "Code('trellis:relays=2,memory=1000')",
    "Code('custom:file=/dev/zero')",
    "simulator('algebraic:relays=16', 'decoder=exhaustive')",
    "simulator('trellis:relays=8,mod=64qam', 'decoder=viterbi')",
    "simulator('algebraic', '', 1025)",
    "fading_link(65, 1, 16)",
    "fading_link(1, 10**9, 16)",
    "delay_injector(262145)",
    "delay_injector(1e18)",
    "delay_injector(0, filter_taps=10**9)",
]

# Prints what became of each expression, and its CPU time. A MemoryError is no refusal.
_EVALUATE = """
import json, sys, time
from gnuradio.dstc import *
from gnuradio.dstc.dstc_python import _Simulator
def simulator(name, options, threads=1):
    return _Simulator(Code(name), options, 0, threads)
for expression in json.load(sys.stdin):
    started, message = time.process_time(), None
    try:
        eval(expression)
    except ValueError as error:
        message = str(error)
    print(json.dumps([message, time.process_time() - started]))
"""


def capped(seconds):
    def apply():
        resource.setrlimit(resource.RLIMIT_DATA, (GIB, GIB))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    return apply


def outcomes(expressions):
    done = subprocess.run([sys.executable, "-c", _EVALUATE], input=json.dumps(expressions),
                          text=True, capture_output=True, preexec_fn=capped(60))
    lines = done.stdout.splitlines()
    assert done.returncode == 0, (expressions[len(lines):][:1], done.stderr)
    return dict(zip(expressions, map(json.loads, lines)))


def at_each_limit(value_of):
    return ([f"Code('{name.format(value_of(most))}')" for name, most in CODE_LIMITS] +
            [f"simulator('{code}', '{option.format(value_of(most))}')"
             for code, option, most in OPTION_LIMITS])


def test_each_limit_can_be_reached():
    results = outcomes(at_each_limit(lambda most: most))
    assert {key: message for key, (message, _) in results.items() if message} == {}


def test_the_library_refuses_what_is_past_a_limit():
    results = outcomes(at_each_limit(lambda most: most + 1) + at_each_limit(lambda most: HUGE) +
                       TOO_LARGE)
    assert {key: (message, seconds) for key, (message, seconds) in results.items()
            if not message or "out of memory" in message.lower() or seconds > SECONDS} == {}


@pytest.mark.parametrize("line, cause", [
    ("sim alamouti --snr 0:100:1e-6", "1000"),
    ("sim alamouti --snr 201", "200"),
    ("sim alamouti --snr 10 --checkpoint vast.json", "vast.json"),
    ("plot vast.json", "vast.json"),
    ("plot /dev/zero", "/dev/zero"),
    ("figures vast.json", "vast.json"),
    ("code custom:file=vast.json", "vast.json"),
    ("transfer permutation small out --snr 30 --delays 0,1e12", "delay"),
    ("tx alamouti vast.json --to out.cf32", "4 GiB"),
    ("tx alamouti small --to out.cf32 --packet-bytes 16385", "16384"),
    ("rx alamouti out --from vast.sigmf-meta", "vast.sigmf-meta"),
    ("mix --from small.cf32 --to out.cf32 --from-rate 1 --rate 1e9", "1000"),
])
def test_a_command_refuses_what_is_past_a_limit(cli, line, cause):
    for name, size in (("small", 100), ("small.cf32", 800), ("vast.json", 8 * GIB),
                       ("vast.sigmf-meta", 8 * GIB), ("vast.sigmf-data", 800)):
        with open(cli.folder / name, "wb") as file:
            file.truncate(size)  # sparse
    message = cli.run(*line.split(), status=2, preexec_fn=capped(SECONDS)).stderr
    assert cause in message and "out of memory" not in message
    assert len(message.splitlines()) == 1 and not list(cli.folder.glob("out*"))
