"""The description of a file format, and what its reader needs to report on a file."""

import contextlib
import dataclasses
import logging
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from numpy.typing import NDArray

from .._advice import worded
from .._data import Loaded, Source
from .._errors import ContentError, InputError, JaxhodgeError

# What the standard library, NumPy and the decompressors raise on damaged bytes.
_FAULTS: tuple[type[Exception], ...] = (OSError, EOFError, ValueError, OverflowError, zlib.error)

# How whole files end, in the formats that mark their end.
_ENDS = {
    (".png",): rb"IEND....",
    (".jpg", ".jpeg"): rb"\xff\xd9",
    (".gii",): rb"</GIFTI>",
    (".vtu",): rb"</VTKFile>",
    (".msh",): rb"\$End(Elements|\w*Data|Periodic)",
    (".mesh",): rb"End",
    (".stl",): rb"endsolid[^\n]*",
}
_END_BYTES = 256

VOXEL_OPTIONS = ("level", "label", "largest", "smooth", "voxel_size")


@dataclasses.dataclass(frozen=True)
class Format:
    """A kind of file.

    Attributes:
        name: What messages call it, with its article.
        suffixes: The endings of its file names, in lower case.
        options: The options of `load` that apply to it. Any other is refused.
        read: Called as `read(source, **options)` with the options that were given.
        voxels: Returns the numbers that `level` and `label` select from, if the file has any.
        labels: Returns those that `label` selects from, if they are others. Both are called with
            the path, and with `stack=True` if that is given and applies.
        magic: The first bytes that tell the format, where its files may have any name.
    """

    name: str
    suffixes: tuple[str, ...]
    options: tuple[str, ...]
    read: Callable[..., Loaded]
    voxels: Callable[..., NDArray | None] | None = None
    labels: Callable[..., NDArray | None] | None = None
    magic: bytes = b""


def check_file(path: Path) -> None:
    """Refuse what is not a file with something to read in it."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name and the current folder.")
    if not path.is_file():
        raise InputError(f"{path} is a folder or a device. Give the name of a file.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} cannot be opened. Check its permissions.")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty. Copy or download it again.")


def refuse_options(source: Source, kind: str, accepted: tuple[str, ...]) -> None:
    """Refuse every option but those `accepted`, once it is known what `kind` the file holds."""
    for name, value in source.options.items():
        if name not in accepted and value is not False:
            others = ", ".join(f"`{option}`" for option in accepted)
            advice = f" It takes {others}." if others else ""
            raise InputError(
                worded(
                    f"`{name}` does not apply to $path, which is {kind}. Leave it out.{advice}",
                    path=source.path,
                )
            )


@contextlib.contextmanager
def reading(path: Path, kind: str, *library_errors: type[Exception]) -> Iterator[None]:
    """Turn the many ways in which a library rejects a damaged file into one `InputError`."""
    try:
        yield
    except JaxhodgeError:
        raise
    except _FAULTS + library_errors as error:
        reason = " ".join(str(error).split()).rstrip(".")
        advice = "It may be truncated or misnamed: copy it again, or check its suffix."
        if isinstance(error, ContentError | NotImplementedError) or _has_its_end(path):
            advice = "Export it again with plain settings, or in another format."
        raise InputError(f"{path} cannot be read as {kind} ({reason}). {advice}") from error


def _has_its_end(path: Path) -> bool:
    """Return whether a file ends as its suffix promises, so that it is not cut or misnamed."""
    end = next((end for suffixes, end in _ENDS.items() if path.suffix.lower() in suffixes), None)
    if end is None:
        return False
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _END_BYTES, 0))
        return bool(re.search(rb"(?s)%b\s*\Z" % end, stream.read()))


@contextlib.contextmanager
def logged(logger: logging.Logger, level: int) -> Iterator[list[str]]:
    """Silence a library that only logs a file's faults, and collect those of `level` or above."""
    messages: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= level:
            messages.append(record.getMessage())
        return False

    logger.addFilter(collect)
    try:
        yield messages
    finally:
        logger.removeFilter(collect)
