"""Reads an argparse parser, which has no public way to list what it takes."""
import argparse
from typing import Dict, List


def commands(parser: argparse.ArgumentParser) -> Dict[str, argparse.ArgumentParser]:
    return next(dict(action.choices) for action in parser._actions
                if isinstance(action, argparse._SubParsersAction))


def arguments(parser: argparse.ArgumentParser) -> List[argparse.Action]:
    return [action for action in parser._actions if action.help != argparse.SUPPRESS
            and not isinstance(action, argparse._SubParsersAction)]


def flags(parser: argparse.ArgumentParser) -> List[argparse.Action]:
    return [action for action in arguments(parser) if action.option_strings]


def positionals(parser: argparse.ArgumentParser) -> List[argparse.Action]:
    return [action for action in arguments(parser) if not action.option_strings]


def value_name(action: argparse.Action) -> str:
    """Empty for a flag that takes no value."""
    if action.nargs == 0:
        return ""
    return str(action.metavar or "|".join(map(str, action.choices or ())) or action.dest.upper())


def help_of(action: argparse.Action) -> str:
    return " ".join(((action.help or "") % vars(action)).split())
