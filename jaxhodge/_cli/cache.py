"""The folder in which commands keep compiled programs, and the limit on its size.

JAX's own `jax_compilation_cache_max_size` needs the filelock package, reads a file for every
entry whenever it adds one, and adds none once the folder has an entry from a run without it.
"""

import contextlib
import os
from pathlib import Path

# A 3D file with a grid of its own adds about 1 MB, so this keeps the programs of a hundred.
MOST_BYTES = 100_000_000


def own_folder() -> Path:
    """Return the package's folder in the user's cache."""
    import platformdirs

    return platformdirs.user_cache_path("jaxhodge", appauthor=False) / "jax"


def evict(folder: Path, most_bytes: int) -> None:
    """Delete the least recently used files of `folder` until the rest take at most `most_bytes`.

    This needs no lock. An entry is one file, and a run that misses one compiles it anew.
    """
    # A link leads to a folder that the user chose, and that others may share.
    if folder.is_symlink():
        return
    entries = []
    with contextlib.suppress(OSError):
        for entry in list(os.scandir(folder)):
            with contextlib.suppress(OSError):
                if entry.is_file(follow_symlinks=False):
                    entries.append((*_last_use_and_size(entry.path), entry.path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > most_bytes:
            with contextlib.suppress(OSError):
                os.unlink(path)


def _last_use_and_size(path: str) -> tuple[int, int]:
    status = os.stat(path)
    last_use = max(status.st_atime_ns, status.st_mtime_ns)
    if last_use > status.st_mtime_ns:
        # Linux records only the first read of a day, unless the file was changed since.
        os.utime(path, ns=(last_use, last_use))
    return last_use, status.st_size
