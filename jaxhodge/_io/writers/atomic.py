"""Writes that leave either the old file or the whole new one."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..._errors import InputError

# Some file systems keep a small file in its directory entry, even when they are full.
_PROBE_BYTES = 2**16


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output path before the long work that would fill it."""
    _check_path(path, inputs)
    check_space(Path(os.path.realpath(path)).parent, path)


def check_space(folder: Path, destination: Path) -> None:
    """Refuse a `destination` within a `folder` that takes no more data, as on a full disk."""
    try:
        with _draft(folder, os.urandom(_PROBE_BYTES)):
            pass
    except OSError as error:
        raise InputError(
            f"{destination} cannot be written: {error.strerror}. "
            "Free some space, or write elsewhere."
        ) from error


def _check_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device. Give the name of a file to write.")
    if not target.parent.is_dir():
        raise InputError(f"The folder of {path} does not exist. Create it, or write elsewhere.")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{path} cannot be written. Check its permissions, or write elsewhere.")
    if target.exists() and any(other.exists() and target.samefile(other) for other in inputs):
        raise InputError(f"{path} is also the input. Give the output another name.")


def write_atomically(path: Path, content: bytes, inputs: Iterable[Path] = ()) -> None:
    """Replace `path` by `content` in one step, keeping its permissions and any link to it.

    It refuses to replace one of `inputs`.
    """
    _check_path(path, inputs)
    target = Path(os.path.realpath(path))
    try:
        # A rename is atomic only within one file system, so the draft lies beside the target.
        with _draft(target.parent, content) as draft:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        # The error would name the draft, or nothing.
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


@contextlib.contextmanager
def _draft(folder: Path, content: bytes) -> Iterator[Path]:
    draft = folder / f".jaxhodge-{uuid.uuid4().hex}.tmp"
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
