"""What the commands share in handing over a result."""

import errno
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .._errors import InputError, JaxhodgeError
from .terminal import one_line, say


def check_plot(path: Path | None, inputs: Iterable[Path], view: str | None = None) -> None:
    """Refuse a `--plot` that could not be saved, before the long work."""
    if path is not None:
        from .._plot import check_picture_path, checked_view

        check_picture_path(path, inputs)
        checked_view(view)
    elif view is not None:
        raise InputError("--view is for a picture. Give --plot too, or leave it out.")


def save_plot(result: Any, path: Path | None, view: str | None = None, loaded: Any = None) -> None:
    """Save the picture of `result`, if `--plot` asks for one."""
    if path is not None:
        from .._plot import save_picture

        save_picture(result, path, view, loaded)


def hand_over(show: Callable[[], None], *saves: Callable[[], object]) -> None:
    """Try every one of `saves`, and `show` the result even if some fail. Then raise for those.

    Files come first, since a reader who closes the pipe ends the process.
    """
    failures = []
    for save in saves:
        try:
            save()
        except (JaxhodgeError, OSError) as error:
            failures.append(error)
    show()
    for failure in failures[:-1]:
        say(f"error: {described(failure)}")
    if failures:
        raise failures[-1]


def described(error: Exception) -> str:
    """Return an error's message. That of the system names its file in words, not as a number."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    advice = " Free some space, or write elsewhere." * (error.errno in (errno.ENOSPC, errno.EDQUOT))
    return f"{error.filename}: " * bool(error.filename) + f"{error.strerror}.{advice}"


def print_result(
    result: Any, title: object, print_body: Callable[[Any], None], as_json: bool = False
) -> None:
    """Print a title, the result's notes and a body; or its JSON, with the notes as messages."""
    if as_json:
        for note in result.notes:
            say(f"note: {note}")
        print(result.to_json())
        return
    print(one_line(str(title)))
    for note in result.notes:
        print(f"  {one_line(note)}")
    print()
    print_body(result)
