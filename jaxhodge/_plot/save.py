"""Figures to files."""

import io
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from .._errors import InputError
from .._io import check_writable, write_atomically
from .page import save_page

_SUFFIXES = (".png", ".svg", ".pdf", ".html")

# Sharp on a dense screen, at a file size of tens of kilobytes.
DOTS_PER_INCH = 150


def check_picture_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that no picture could be written to, or that is one of `inputs`."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"The suffix of {path} names no picture format. End it in {', '.join(_SUFFIXES)}."
        )
    check_writable(path, inputs)


def is_page(path: Path) -> bool:
    """Return whether the suffix asks for a page."""
    return path.suffix.lower() == ".html"


def save_figure(figure: Figure, path: Path) -> None:
    """Write `figure` atomically, in the format that the suffix names."""
    check_picture_path(path)
    if is_page(path):
        save_page(path, figure.get_suptitle(), (), None, picture_bytes(figure, "svg"))
    else:
        write_atomically(path, picture_bytes(figure, path.suffix[1:].lower()))


def picture_bytes(figure: Figure, kind: str) -> bytes:
    """Return the content of a file of this format."""
    figure.savefig(picture := io.BytesIO(), format=kind, dpi=DOTS_PER_INCH)
    return picture.getvalue()
