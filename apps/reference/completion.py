"""Completion for bash and zsh. Both are static, since starting GNU Radio on each Tab is slow."""
import argparse
import re
from shlex import quote
from typing import Iterator, Optional, Sequence

from arguments import commands, flags, help_of, positionals, value_name

_BASH = r"""# bash completion for dstc
_dstc()
{{
    local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD-1]}} flags= words=
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        flags={flags} words={commands}
    else
        case ${{COMP_WORDS[1]}} in
{cases}
        esac
    fi
    [[ $word == -* ]] && words=$flags
    # With nothing to offer, bash falls back on the names of files.
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
    [[ ${{COMPREPLY[0]-}} != *: ]] || compopt -o nospace 2>/dev/null
    return 0
}}
complete -o default -F _dstc dstc
"""

_ZSH = r"""#compdef dstc
local -a known=(
{commands}
)
if ((CURRENT == 2)); then
    _describe command known
    return
fi
shift words
((CURRENT--))
case $words[1] in
{cases}
esac
"""


def _choices(action: argparse.Action, families: Sequence[str]) -> Optional[str]:
    if action.metavar == "CODE":
        return " ".join(f"{family}:" for family in families)
    return " ".join(map(str, action.choices)) if action.choices else None


def _flag_words(parser: argparse.ArgumentParser) -> str:
    return quote(" ".join(name for action in flags(parser) for name in action.option_strings))


def _bash_case(name: str, parser: argparse.ArgumentParser,
               families: Sequence[str]) -> Iterator[str]:
    yield f"{name})"
    yield f"    flags={_flag_words(parser)}"
    for first in positionals(parser)[:1]:
        if choices := _choices(first, families):
            yield f"    ((COMP_CWORD == 2)) && words={quote(choices)}"
    for action in flags(parser):
        if choices := _choices(action, families):
            yield f"    [[ $before == {action.option_strings[-1]} ]] && words={quote(choices)}"
    yield "    ;;"


def bash(parser: argparse.ArgumentParser, families: Sequence[str]) -> str:
    cases = [" " * 8 + line for name, command in commands(parser).items()
             for line in _bash_case(name, command, families)]
    return _BASH.format(flags=_flag_words(parser), commands=quote(" ".join(commands(parser))),
                        cases="\n".join(cases))


def _zsh_text(text: str) -> str:
    return re.sub(r"[][:\\]", r"\\\g<0>", text)


def _zsh_value(action: argparse.Action, families: Sequence[str]) -> str:
    if action.nargs == 0:
        return ""
    offer = "_files"
    if action.metavar == "CODE":
        offer = f"{{compadd -S \\: {' '.join(families)}}}"
    elif action.choices:
        offer = f"({_choices(action, families)})"
    return f":{_zsh_text(value_name(action))}:{offer}"


def _zsh_case(name: str, parser: argparse.ArgumentParser, families: Sequence[str]) -> str:
    specs = [f"*{flag}[{_zsh_text(help_of(action))}]{_zsh_value(action, families)}"
             for action in flags(parser) for flag in action.option_strings]
    specs += [("*" if action.nargs in ("+", "*") else "") + _zsh_value(action, families)
              for action in positionals(parser)]
    return " \\\n        ".join([f"{name})\n    _arguments", *map(quote, specs)]) + "\n    ;;"


def zsh(parser: argparse.ArgumentParser, families: Sequence[str]) -> str:
    known = commands(parser).items()
    return _ZSH.format(
        commands="\n".join("    " + quote(f"{name}:{each.description}") for name, each in known),
        cases="\n".join(_zsh_case(name, each, families) for name, each in known))
