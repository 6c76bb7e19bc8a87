"""The tests run against an installed copy, whose prefix is DSTC_PREFIX (default build/stage)."""
import glob
import json
import os
import pathlib
import signal
import subprocess
import sys

import pytest

ROOT = pathlib.Path(__file__).resolve().parent.parent
PREFIX = pathlib.Path(os.environ.get("DSTC_PREFIX", ROOT / "build" / "stage"))
PACKAGES = glob.glob(os.path.join(glob.escape(str(PREFIX)), "lib", "python3*", "*-packages"))

sys.path[:0] = PACKAGES + [str(ROOT / "tests")]
os.environ["PYTHONPATH"] = os.pathsep.join(PACKAGES)
os.environ["GRC_BLOCKS_PATH"] = str(PREFIX / "share" / "gnuradio" / "grc" / "blocks")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A script's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Command:
    """The installed dstc command, run in a scratch folder with no PYTHONPATH."""

    path = str(PREFIX / "bin" / "dstc")

    def __init__(self, folder):
        self.folder = folder
        self.env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

    def start(self, *words, **options):
        return subprocess.Popen([self.path, *map(str, words)], cwd=self.folder, env=self.env,
                                **options)

    def run(self, *words, status=0, **options):
        done = subprocess.run([self.path, *map(str, words)], cwd=self.folder, env=self.env,
                              capture_output=True, text=True, timeout=300, **options)
        assert done.returncode == status, done.stderr
        return done

    def json(self, *words, status=0):
        return json.loads(self.run(*words, "--json", status=status).stdout)

    def refuses(self, *words):
        """Checks for exit status 2 and one message, and gives the message."""
        done = self.run(*words, status=2)
        assert done.stdout == "" and len(done.stderr.splitlines()) == 1, done.stderr
        return done.stderr


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)


@pytest.fixture(scope="session")
def prefix():
    return PREFIX
