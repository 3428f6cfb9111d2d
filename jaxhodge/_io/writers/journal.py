"""The solves of a fit, kept on disk so that it can go on after an interruption."""

import collections
import io
import time
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError, JaxhodgeWarning
from .atomic import write_atomically

_FORMAT = 1
# The whole file is written anew, so not after every quick solve. A killed run loses this much.
_SECONDS_BETWEEN_SAVES = 3.0
# A long search has thousands of entries, and waits this many times as long as the last save took.
_PAUSE_PER_SAVE = 30


class JournalFile(collections.UserDict[str, NDArray[np.float64]]):
    """A mapping of arrays that an `.npz` file follows. Its folder is made when first needed."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self._due, self._has_failed = time.monotonic() + _SECONDS_BETWEEN_SAVES, False
        if path.exists():
            self.data = _read(path)

    def __setitem__(self, key: str, value: NDArray[np.float64]) -> None:
        super().__setitem__(key, value)
        if time.monotonic() > self._due:
            self.save()

    def save(self) -> None:
        """Write the entries, if there are any."""
        began = time.monotonic()
        if self.data:
            archive = io.BytesIO()
            entries: dict[str, Any] = {"format": _FORMAT, **self.data}
            np.savez(archive, **entries)
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(self.path, archive.getvalue())
            except OSError as error:
                # The journal only saves time, so the search goes on without it.
                if not self._has_failed:
                    message = (
                        "$path was not saved ($cause), so a new run would have to start afresh."
                    )
                    warnings.warn(
                        worded(message, path=self.path, cause=error.strerror),
                        JaxhodgeWarning,
                        stacklevel=2,
                    )
                self._has_failed = True
        now = time.monotonic()
        self._due = now + max(_SECONDS_BETWEEN_SAVES, _PAUSE_PER_SAVE * (now - began))


def _read(path: Path) -> dict[str, NDArray[np.float64]]:
    advice = "Delete it to start afresh, or write to another folder."
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            entries = dict(archive)
        version = int(entries.pop("format"))
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not the journal of a fit. {advice}") from error
    if version != _FORMAT:
        raise InputError(f"{path} has format {version}, and this version reads {_FORMAT}. {advice}")
    return entries
