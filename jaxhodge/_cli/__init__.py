"""The command line.

Modules here import JAX, NumPy, Matplotlib and Rich only inside functions, so that `--help` and
a mistyped option are answered at once.
"""

import os
import sys
import warnings
from collections.abc import Sequence

from .._advice import called_with, worded
from .._errors import ConvergenceError, JaxhodgeError
from . import runtime
from .interrupt import reliable_interrupt
from .output import described
from .parser import build_parser
from .terminal import escape_unencodable, say, show_warning

_OUT_OF_MEMORY = "The machine ran out of memory. Try a smaller input. A larger `spacing` helps too."

_FAILED = 1
_BAD_INPUT = 2
# A shell reports death by a signal as 128 plus its number: 2 is SIGINT, and 13 is SIGPIPE.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `argv`, act as the whole process."""
    escape_unencodable()
    if argv is None:
        runtime.collect_less()
    status = _run(argv)
    if argv is None and status in (_INTERRUPTED, _PIPE_CLOSED):
        # An orderly exit would wait for XLA's running computation, or flush to the closed pipe.
        os._exit(status)
    return status


def _run(argv: Sequence[str] | None) -> int:
    spellings = None
    try:
        arguments = build_parser().parse_args(argv)
        spellings = arguments.spellings
        with reliable_interrupt(), warnings.catch_warnings(), called_with(spellings):
            warnings.showwarning = show_warning
            runtime.configure_jax()
            arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except ConvergenceError as error:
        say(f"error: {error}")
        return _FAILED
    except (JaxhodgeError, OSError) as error:
        say(f"error: {described(error)}")
        return _BAD_INPUT
    except MemoryError:
        with called_with(spellings):
            say(worded(f"error: {_OUT_OF_MEMORY}"))
        return _BAD_INPUT
    return 0
