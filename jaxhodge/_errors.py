"""The exceptions and the warning that the package raises."""

from ._advice import from_core


class _Advising(Exception):
    def __init__(self, *arguments: object) -> None:
        super().__init__(*map(from_core, arguments))


class JaxhodgeError(_Advising):
    """Base of every error of the package. The message names the cause and what to try."""


class InputError(JaxhodgeError, ValueError):
    """A shape, file or argument cannot be used."""


class CapacityError(InputError):
    """A problem is larger than its capacity or its memory limit."""


class ConvergenceError(JaxhodgeError, RuntimeError):
    """An iteration stopped before it reached its tolerance."""


class DerivativeError(JaxhodgeError, TypeError):
    """A derivative was asked for that the package cannot give."""


class ContentError(ValueError):
    """A reader's reason to refuse a file that is whole, and of the kind that its name says."""


class JaxhodgeWarning(_Advising, UserWarning):
    """Something had to be assumed, or a result is less reliable than it looks."""
