"""From files and folders to a list of files."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._errors import InputError
from .._io import SUFFIXES
from .store import store_path

Name = str | os.PathLike[str]

# GIFTI files of these kinds hold values at the vertices of a surface, and no surface.
_VERTEX_DATA = (".func.gii", ".shape.gii", ".label.gii", ".time.gii")


def list_files(inputs: Name | Iterable[Name]) -> list[Path]:
    """Return named files as they come, and those in each folder in the order of their paths."""
    files = []
    for name in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"An input is a {type(name).__name__}. Give files or folders.")
        if not Path(name).is_dir():
            files.append(Path(name))
        elif found := sorted(_files_in(Path(name))):
            files += found
        else:
            raise InputError(f"The folder {name} holds no file of a known format. Check its name.")
    if not files:
        raise InputError("There are no inputs. Give at least one file or folder.")
    return files


def _files_in(folder: Path) -> Iterator[Path]:
    """Yield the files of known formats at any depth, but no hidden one and no table of features."""

    def refuse(error: OSError) -> None:
        raise InputError(f"The folder {error.filename} cannot be listed. Check its permissions.")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            path = Path(parent, name)
            is_known = name.lower().endswith(SUFFIXES) and not name.startswith(".")
            is_known &= not name.lower().removesuffix(".gz").endswith(_VERTEX_DATA)
            if is_known and not os.path.exists(store_path(path)):
                yield path
