"""Where a loaded object came from."""

import dataclasses
import functools
import hashlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._advice import worded
from .._errors import JaxhodgeWarning
from .companions import companions


@dataclasses.dataclass(frozen=True)
class Source:
    """A file, and the options that it was read with."""

    path: Path
    options: Mapping[str, Any]

    @functools.cached_property
    def sha256(self) -> str:
        """The checksum of the file's bytes, and of those of the files that hold its data."""
        digest = hashlib.sha256()
        for file in self.path, *companions(self.path):
            with file.open("rb") as stream:
                hashlib.file_digest(stream, lambda: digest)
        return digest.hexdigest()

    @property
    def paths(self) -> list[Path]:
        """The file and any other that was read with it, which no result may replace."""
        mask = self.options.get("mask")
        named = [self.path, Path(mask)] if isinstance(mask, str) else [self.path]
        return [*named, *(other for file in named for other in companions(file))]

    @property
    def is_file(self) -> bool:
        """False for a shape, which has no checksum."""
        return bool(self.sha256)

    @classmethod
    def of_shape(cls) -> "Source":
        """Return the source of a shape that was given as such. Messages call it <shape>."""
        return cls.recorded(Path("<shape>"), {}, "")

    @classmethod
    def recorded(cls, path: Path, options: Mapping[str, Any], sha256: str) -> "Source":
        """Return the source of a saved result, whose file may since have changed or gone."""
        source = cls(path, options)
        vars(source)["sha256"] = sha256
        return source


def warn(path: Path, message: str) -> None:
    """Issue a warning that names its file, so that it can be traced in a batch."""
    warnings.warn(
        worded("$path: $message", path=path, message=message), JaxhodgeWarning, stacklevel=2
    )
