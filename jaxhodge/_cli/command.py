"""What a module gives to become a command."""

import argparse
import dataclasses
from collections.abc import Callable


@dataclasses.dataclass(frozen=True)
class Command:
    """A subcommand. Name it in `parser.COMMANDS`.

    Attributes:
        name: The word after `jaxhodge`.
        summary: One line for the list of commands.
        description: The text above the options in its `--help`, with its own line breaks.
        examples: Whole command lines. The first also appears in `jaxhodge --help`.
        add_arguments: Declares its arguments, the shared ones through `options`.
        run: Does the work, and raises a `JaxhodgeError` to fail.
    """

    name: str
    summary: str
    description: str
    examples: tuple[str, ...]
    add_arguments: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], None]
