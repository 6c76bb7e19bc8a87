"""The man page and the completion, against what the command itself takes."""
import re

import pytest
from api.names import command_flags
from installed import run


def test_the_man_page_has_every_command_and_flag(prefix):
    text = run("man", "--warnings", "--local-file", prefix / "share/man/man1/dstc.1", MANWIDTH=200,
               LC_ALL="C.UTF-8")
    assert text.startswith("DSTC(1)")  # and not with a warning
    sections = dict(re.findall(r"^   dstc (\w+)\n((?:(?: {7}.*)?\n)+)", text, re.MULTILINE))
    for command, flags in command_flags().items():
        listed = re.findall(r"^ {7}(?:(-\w), )?(--[\w-]+)", sections[command], re.MULTILINE)
        assert set(flags) - {"-h", "--help", "--json"} <= set(sum(listed, ())), command


@pytest.mark.parametrize("line, offered", [
    ("dstc tr", "transfer"), ("dstc sim mu", "multihop:"), ("dstc sim golden --max-t",
                                                            "--max-trials"),
    ("dstc sim golden --csi ", "perfect trained"), ("dstc transfer golden ", "")])
def test_bash_completes(prefix, line, offered):
    output = run("bash", "-c", """. "$1"; shift; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
                 _dstc; echo "${COMPREPLY[*]}" """, "-",
                 prefix / "share/bash-completion/completions/dstc", *line.split(" "))
    assert output.strip() == offered
