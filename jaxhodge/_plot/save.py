"""Figures to files."""

import io
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from .._errors import InputError
from .._io import check_writable, write_atomically

_SUFFIXES = (".png", ".svg", ".pdf")

# Sharp on a dense screen, at a file size of tens of kilobytes.
DOTS_PER_INCH = 150


def check_picture_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that `save_figure` could not write, or that is one of `inputs`."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"The suffix of {path} names no picture format. End it in {', '.join(_SUFFIXES)}."
        )
    check_writable(path, inputs)


def save_figure(figure: Figure, path: Path) -> None:
    """Write `figure` atomically, in the format that the suffix names."""
    check_picture_path(path)
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=DOTS_PER_INCH)
    write_atomically(path, picture.getvalue())
