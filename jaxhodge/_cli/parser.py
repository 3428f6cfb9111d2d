"""The list of commands, and the parser made from it."""

import argparse
import re
from collections.abc import Iterable
from typing import Any, NoReturn

from .._advice import Spellings
from .._errors import InputError
from . import compare, demo, features, forms, hear, persist, spectrum

COMMANDS = [
    demo.COMMAND,
    spectrum.COMMAND,
    forms.COMMAND,
    hear.COMMAND,
    compare.COMMAND,
    persist.COMMAND,
    features.COMMAND,
]

# Every other flag is its keyword with hyphens.
_KEYWORDS = {"one_grid": "extrapolate", "form": "names"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )
        # Before Python 3.14, argparse takes the value in `--level -1e-3` for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


class _ShowVersion(argparse.Action):
    """Like argparse's own action, but reads the slow package metadata only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"jaxhodge {version('jaxhodge')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. What it parses has the chosen command's function and flags."""
    parser = _Parser(
        prog="jaxhodge",
        description="Betti numbers and Hodge Laplacian spectra of shapes.",
        epilog=_examples(command.examples[0] for command in COMMANDS),
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        subparser = subparsers.add_parser(
            command.name,
            help=command.summary,
            description=command.description,
            epilog=_examples(command.examples),
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run, spellings=_spellings(subparser))
    return parser


def _spellings(parser: argparse.ArgumentParser) -> Spellings:
    """Return the flags that a command offers, by the keywords that they stand for."""
    return {
        _KEYWORDS.get(action.dest, action.dest)
        + "=False" * (action.const is False): action.option_strings[-1]
        for action in parser._actions
        if action.option_strings and action.help != argparse.SUPPRESS
    }


def _examples(lines: Iterable[str]) -> str:
    return "\n  ".join(["examples:", *lines])
