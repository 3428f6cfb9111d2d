"""Checks of what a header promises against what its file holds, made before allocating."""

import bz2
import gzip
import io
import math
from collections.abc import Sequence
from pathlib import Path

from .._errors import CapacityError, InputError

# An object that fills its volume takes about 30 bytes a voxel to load, so this is 8 GiB.
MAX_VOXELS = 640**3

# Large enough that Python's overhead vanishes, and small beside any volume.
_CHUNK_BYTES = 2**22

# Three bytes each, since two are also the start of a plain MRC file with a plausible width.
_GZIP_MAGIC = b"\x1f\x8b\x08"
_BZIP2_MAGIC = b"BZh"


def open_decompressed(path: Path) -> io.BufferedIOBase:
    """Open a plain, gzip or bzip2 file, whatever its name."""
    stream = path.open("rb")
    # Peeking takes nothing away from a pipe, which cannot be opened twice.
    magic = stream.peek(len(_GZIP_MAGIC))[: len(_GZIP_MAGIC)]
    if magic not in (_GZIP_MAGIC, _BZIP2_MAGIC):
        return stream
    stream.close()
    return gzip.GzipFile(path) if magic == _GZIP_MAGIC else bz2.BZ2File(path)


def check_payload(path: Path, shape: Sequence[int], itemsize: int, offset: int) -> None:
    """Refuse an array of `shape` at byte `offset` that is too large, or is not all there."""
    sides = " x ".join(str(side) for side in shape)
    if min(shape, default=0) < 1 or offset < 0:
        raise InputError(
            f"The header of {path} is damaged: it claims {sides} voxels at byte {offset}. "
            "Copy the file again, or check its suffix."
        )
    voxels = math.prod(int(side) for side in shape)
    needed = offset + voxels * itemsize
    with open_decompressed(path) as stream:
        if isinstance(stream, io.BufferedReader):
            held = path.stat().st_size
        else:
            # Only decompressing tells the true length, and that is slow for a huge file.
            check_limit(path, shape)
            held = sum(map(len, iter(lambda: stream.read(_CHUNK_BYTES), b"")))
    if held < needed:
        raise InputError(
            f"{path} is truncated, or its header is wrong: {sides} voxels need {needed:,} bytes, "
            f"and it holds {held:,}. Copy or download it again."
        )
    check_limit(path, shape)


def check_limit(path: Path, shape: Sequence[int]) -> None:
    """Refuse an array of `shape` that is too large to load."""
    if math.prod(map(int, shape)) > MAX_VOXELS:
        sides = " x ".join(map(str, shape))
        raise CapacityError(
            f"The header of {path} claims {sides} voxels, over the memory limit of "
            f"{MAX_VOXELS:,}. Crop or bin the volume first."
        )
