"""Peers that are programs. They are built when needed, for the processor at hand."""
import atexit
import functools
import os
import shutil
import subprocess
import tempfile
from typing import List

from .measure import Unavailable


@functools.lru_cache(maxsize=None)
def scratch_folder() -> str:
    folder = tempfile.mkdtemp(prefix="dstc-bench-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@functools.lru_cache(maxsize=None)
def build(source: str, packages: str, *libraries: str) -> str:
    program = os.path.join(scratch_folder(), os.path.splitext(source)[0])
    compiler = "c++" if source.endswith(".cc") else "cc"
    try:
        subprocess.run([compiler, "-O3", "-march=native", "-DNDEBUG", "-o", program,
                        os.path.join(os.path.dirname(__file__), source), *libraries],
                       check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        raise Unavailable(f"the peer did not build. Install {packages}.") from None
    return program


def run(program: str, *words: object) -> List[float]:
    """Gives the numbers that it prints."""
    done = subprocess.run([program, *map(str, words)], check=True, capture_output=True,
                          env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
    return [float(word) for word in done.stdout.split()]
