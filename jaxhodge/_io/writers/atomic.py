"""Writes that leave either the old file or the whole new one."""

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from ..._errors import InputError


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output path before the long work that would fill it."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device. Give the name of a file to write.")
    if not target.parent.is_dir():
        raise InputError(f"The folder of {path} does not exist. Create it, or write elsewhere.")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{path} cannot be written. Check its permissions, or write elsewhere.")
    if target.exists() and any(other.exists() and target.samefile(other) for other in inputs):
        raise InputError(f"{path} is also the input. Give the output another name.")


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` by `content` in one step, keeping its permissions and any link to it."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    # A rename is atomic only within one file system, so the draft lies beside the target.
    draft = target.with_name(f".jaxhodge-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
