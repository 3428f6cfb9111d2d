"""Messages in the words of whoever called: keywords in Python, and flags on the command line.

A message names an option as `name`, `name=value` or name="value". Its first sentence gives the
cause. A later one is left out if it names an option that the caller does not take.

Code that handles the user's text passes its messages through `worded`, which inserts that text
last. The numerical core has none, so its messages are worded whole, within `core_messages`.
"""

import contextlib
import functools
import inspect
import re
import string
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeAlias, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

Spellings: TypeAlias = Mapping[str, str]
"""The keywords that a caller takes, each with itself or with its flag.

A value that has a flag of its own is listed as name=value.
"""

_OPTION = re.compile(r'`([a-z_]+)(?:=([^`]+))?`|\b([a-z_]+)=("\w+")')
_SENTENCE_END = re.compile(r"(?<=[.?!])(?=\s)")

_spellings: ContextVar[Spellings | None] = ContextVar("spellings", default=None)
_is_in_core: ContextVar[bool] = ContextVar("is_in_core", default=False)


class _Worded(str):
    """A finished message. It may hold the user's text, so it is never worded again."""


def worded(template: str, **text: object) -> str:
    """Return `template` in the caller's words, with each `$name` replaced by `text[name]`."""
    spellings = _spellings.get()
    if spellings is not None:
        cause, *advice = _SENTENCE_END.split(template)
        kept = [sentence for sentence in advice if _options_in(sentence) <= spellings.keys()]
        template = _OPTION.sub(lambda found: _spelled(found, spellings), "".join([cause, *kept]))
    return _Worded(string.Template(template).safe_substitute(text) if text else template)


def from_core(message: Any) -> Any:
    """Return the message of a new error or warning, worded if the core is raising it."""
    return worded(message) if _is_in_core.get() and type(message) is str else message


def core_messages() -> "contextlib._GeneratorContextManager[None]":
    """Word every error and warning of a block, or of a function that this decorates."""
    return _setting(_is_in_core, True)


def caller() -> Spellings | None:
    """Return the present caller's options, for `called_with` in another process."""
    return _spellings.get()


def called_with(spellings: Spellings | None) -> contextlib.AbstractContextManager[None]:
    """Name the caller's options for a block. The outermost caller is the user's, so it stays."""
    outer = _spellings.get()
    return _setting(_spellings, spellings if outer is None else outer)


def entry_point(
    options: Callable[[Any, set[str]], Iterable[str]] = lambda first, own: own,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a public function the caller for all messages below it.

    Args:
        options: Returns the keywords that apply, from the first argument and the function's own.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        own = list(inspect.signature(function).parameters)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            names = options(args[0] if args else kwargs.get(own[0]), set(own))
            with called_with({name: name for name in names}):
                return function(*args, **kwargs)

        return call

    return decorate


@contextlib.contextmanager
def _setting(variable: ContextVar, value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def _options_in(sentence: str) -> set[str]:
    return {found[1] or found[3] for found in _OPTION.finditer(sentence)}


def _spelled(found: re.Match[str], spellings: Spellings) -> str:
    name, value = found[1] or found[3], found[2] or found[4]
    if f"{name}={value}" in spellings:
        return spellings[f"{name}={value}"]
    if name not in spellings:
        # Only a cause gets here. It stays true in plain words, which invite no argument.
        spelling = name.replace("_", " ")
    elif (spelling := spellings[name]) == name:
        return found[0]
    return spelling if value in (None, "True", "False") else " ".join([spelling, value.strip('"')])
