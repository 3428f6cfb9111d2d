"""Density maps in the MRC2014 and CCP4 formats."""

import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from mrcfile import utils as mrc_utils
from mrcfile.dtypes import HEADER_DTYPE
from mrcfile.mrcinterpreter import MrcInterpreter
from numpy.typing import NDArray

from ..._data import Region, Source, raster_region, select_voxels, warn, with_notes
from ..._errors import ContentError, InputError
from ..format import Format, reading
from ..payload import check_payload, open_decompressed

_NAME = "an MRC map"

# IMOD marks its headers with this number at this byte, and its flags follow.
_IMOD_STAMP, _IMOD_OFFSET = 1146047817, 152
_IMOD_SIGNED, _IMOD_HALF_BYTES = 1, 16


def read(
    source: Source,
    *,
    level: float | None = None,
    label: Sequence[int] | None = None,
    **shaping: bool,
) -> Region:
    """Read the part of a map at or above `level`, or with any of the labels."""
    path = source.path
    header, stored = _read_stored(path)
    to_xyz = np.argsort(_stored_axes(path, header))
    values = stored.T.transpose(to_xyz)
    start = np.array([header.nxstart, header.nystart, header.nzstart])[to_xyz]
    sides, units = _voxel_sides(path, header, values.shape)
    steps = _cell_directions(path, header) * sides
    origin = _origin(path, header, steps @ start)
    selection = select_voxels(path, values, level=level, labels=label, offer_labels=True)
    region = raster_region(source, selection, steps, origin, units, None, **shaping)
    return with_notes(region, *_account_for_bytes(path, header, stored))


def _read_stored(path: Path) -> tuple[np.recarray, NDArray]:
    """Return the header, and the voxels by section, row and column."""
    with reading(path, _NAME), open_decompressed(path) as stream:
        header, complaints = _read_header(stream)
        dtype = _number_type(header)
        stored_shape = (int(header.nz), int(header.ny), int(header.nx))
        offset = HEADER_DTYPE.itemsize + int(header.nsymbt)
        check_payload(path, stored_shape[::-1], dtype.itemsize, offset)
        stream.seek(offset)
        payload = stream.read(math.prod(stored_shape) * dtype.itemsize)
        stored = np.frombuffer(payload, dtype).reshape(stored_shape)
    if mrc_utils.spacegroup_is_volume_stack(header.ispg) and header.nz > header.mz:
        raise InputError(f"{path} is a stack of several volumes. Save one of them on its own.")
    if complaints:
        warn(path, f"The header is not standard ({'; '.join(complaints)}). Assumed an MRC map.")
    return header, stored


def _imod_flags(header: np.recarray) -> int | None:
    stamp, flags = np.frombuffer(header.tobytes(), header.dtype["mode"], 2, _IMOD_OFFSET)
    return int(flags) if stamp == _IMOD_STAMP else None


def _number_type(header: np.recarray) -> np.dtype:
    if header.mode == 0 and (flags := _imod_flags(header)) is not None:
        if flags & _IMOD_HALF_BYTES:
            raise ContentError("IMOD's flags say that each byte packs two voxels")
        return np.dtype(np.int8 if flags & _IMOD_SIGNED else np.uint8)
    # mrcfile takes all bytes as signed, as MRC2014 does. Older programs also write
    # unsigned ones, and then state a range that signed ones cannot have.
    if header.mode == 0 and header.dmin >= 0 and np.iinfo(np.int8).max < header.dmax:
        return np.dtype(np.uint8)
    return mrc_utils.data_dtype_from_header(header)


def _account_for_bytes(path: Path, header: np.recarray, stored: NDArray) -> list[str]:
    """Return a note on the sign of bytes where it matters, and warn if it is in doubt."""
    if header.mode != 0 or stored.view(np.int8).min() >= 0:
        return []
    is_signed = stored.dtype == np.int8
    if _imod_flags(header) is not None:
        reason = "IMOD's flags say"
    else:
        reason = "MRC2014 says" if is_signed else "the range in the header says"
    note = f"Took the bytes as {'signed' if is_signed else 'unsigned'}, as {reason}."
    # With the wrong sign, a density jumps by 255 wherever it passes the end of the range.
    jumps = [
        np.count_nonzero(np.abs(np.diff(stored.view(kind).astype(np.int16))) > 127)
        for kind in (np.int8, np.uint8)
    ]
    is_mask = np.count_nonzero(np.bincount(stored.view(np.uint8).ravel())) <= 2
    if is_signed and jumps[0] > 2 * jumps[1] and not is_mask:
        warn(
            path,
            f"{note} They would be smoother as unsigned ones. If they are that, set the header's "
            "dmin and dmax to 0 and 255 and clear any IMOD flag, or save the map with 16 bits.",
        )
    return [note]


def _read_header(stream: io.BufferedIOBase) -> tuple[np.recarray, list[str]]:
    """Return the header, and what mrcfile found irregular in it."""
    raw = stream.read(HEADER_DTYPE.itemsize)
    if len(raw) < HEADER_DTYPE.itemsize:
        raise EOFError("it ends inside the header")
    # mrcfile allocates whatever length is claimed for the extended header, so it is shown none.
    blanked = np.frombuffer(raw, HEADER_DTYPE).copy()
    blanked["nsymbt"] = 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        parsed = MrcInterpreter(io.BytesIO(blanked.tobytes()), permissive=True, header_only=True)
    header = np.frombuffer(raw, parsed.header.dtype).reshape(()).view(np.recarray)
    if header.nsymbt < 0:
        raise ValueError("its extended header has a negative length")
    return header, [str(item.message) for item in caught if item.category is RuntimeWarning]


def _stored_axes(path: Path, header: np.recarray) -> list[int]:
    """Return the axes (1 is x) along which the columns, rows and sections run."""
    axes = [int(header.mapc), int(header.mapr), int(header.maps)]
    if sorted(axes) == [1, 2, 3]:
        return axes
    warn(path, f"The axis order {axes} is not valid. Assumed x, y, z.")
    return [1, 2, 3]


def _voxel_sides(
    path: Path, header: np.recarray, shape: tuple[int, ...]
) -> tuple[NDArray[np.float64], str]:
    lengths = np.array(header.cella.item())
    intervals = np.array([header.mx, header.my, header.mz])
    known = np.isfinite(lengths) & (lengths > 0)
    # A single section often leaves its thickness unset, and has no use for it.
    if not known.any() or not np.all(known | np.equal(shape, 1)):
        warn(path, "The voxel size is 0 or not valid. Assumed 1, so lengths are in voxels.")
        return np.ones(3), "voxel"
    if np.any(intervals <= 0):
        warn(path, "The sampling of the cell is not set. Assumed that the map fills one cell.")
        intervals = np.where(intervals > 0, intervals, shape)
    return np.where(known, lengths / intervals, 1.0), "angstrom"


def _cell_directions(path: Path, header: np.recarray) -> NDArray[np.float64]:
    """Return the cell's unit edges as columns: a along x, and b in the xy plane."""
    angles = np.array(header.cellb.item())
    if np.all((angles > 0) & (angles < 180)):
        # Unlike cos(angle), this is exactly 0 for a right angle.
        bc, ac, ab = np.sin(np.radians(90 - angles))
        gram = np.array([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]])
        if np.linalg.det(gram) > np.finfo(np.float32).eps:
            return np.linalg.cholesky(gram).T
    warn(path, f"The cell angles {angles.tolist()} are not valid. Assumed right angles.")
    return np.eye(3)


def _origin(path: Path, header: np.recarray, start: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the first voxel's position: EM maps set an origin, and crystal maps a start."""
    origin = np.array(header.origin.item())
    if not np.all(np.isfinite(origin)):
        warn(path, "The origin is not a number. Placed the map by its start offset.")
        return start
    if not origin.any():
        return start
    if start.any() and not np.allclose(origin, start):
        warn(path, "The origin and the start offset disagree. Placed the map by its origin.")
    return origin


FORMAT = Format(
    name=_NAME,
    suffixes=tuple(
        suffix + packing for suffix in (".mrc", ".map", ".ccp4") for packing in ("", ".gz", ".bz2")
    ),
    options=("level", "label", "largest", "smooth"),
    read=read,
    voxels=lambda path: _read_stored(path)[1],
)
