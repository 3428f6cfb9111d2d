"""What the commands share in handing over a result."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .terminal import one_line, say


def check_plot(path: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse a `--plot` that could not be saved, before the long work."""
    if path is not None:
        from .._plot import check_picture_path

        check_picture_path(path, inputs)


def save_plot(result: Any, path: Path | None) -> None:
    """Save the picture of `result`, if `--plot` asks for one."""
    if path is not None:
        from .._plot import plot, save_figure

        save_figure(plot(result), path)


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
