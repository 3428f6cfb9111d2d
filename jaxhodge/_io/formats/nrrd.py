"""Scans in the NRRD format, and the segmentations that 3D Slicer saves in it."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import (
    SCANNER,
    Region,
    Selection,
    Source,
    Space,
    VoxelArray,
    raster_region,
    select_voxels,
    voxel_sides,
    warn,
    with_notes,
)
from ..._errors import InputError
from ..format import VOXEL_OPTIONS, Format, reading, refuse_options
from ..lengths import common_unit
from ..orientation import upright
from ..payload import MAX_VOXELS, check_limit
from ..segments import Segment, listed_segments, select_segments

_NAME = "a NRRD volume"
# The kinds of axis that may run through space. The last two stand for an unknown kind.
_SPATIAL_KINDS = ("domain", "space", "???", "none")
# The spaces that are fixed to a patient, by the sides that their axes point to.
_BODY_SPACES = {
    "RAS": ("ras", "right-anterior-superior"),
    "LAS": ("las", "left-anterior-superior"),
    "LPS": ("lps", "left-posterior-superior", "scanner-xyz"),
}
# A layer takes a byte for each voxel, which is little beside what loading one volume takes.
_FULL_LAYERS = 8

Header = dict[str, Any]


class _Stored(NamedTuple):
    """A header, the axes that run through space, the voxels by layer, and any segments."""

    header: Header
    axes: list[int]
    layers: NDArray
    segments: list[Segment]


def read(
    source: Source,
    *,
    level: float | None = None,
    label: Sequence[int] | None = None,
    voxel_size: Sequence[float] | None = None,
    segment: Sequence[str] | None = None,
    **shaping: bool,
) -> Region:
    """Read the part of a volume at or above `level`, or with any of the labels or names."""
    path = source.path
    header, axes, layers, segments = _read_stored(path)
    if not segments:
        refuse_options(source, "a volume with no named segments", VOXEL_OPTIONS)
    if segment is not None and (label is not None or level is not None):
        other = "level" if label is None else "label"
        raise InputError(
            worded(f"`segment` and `{other}` both say what is inside. Give only one of them.")
        )
    with reading(path, _NAME, IndexError):
        shown, units, notes = _placement(path, header, axes, voxel_size)
    affine = shown.copy()
    if voxel_size is not None:
        steps = affine[:-1, : len(axes)]
        steps *= voxel_sides(path, voxel_size, len(axes)) / np.linalg.norm(steps, axis=0)
    selection: Selection
    if segments and level is None:
        selection = select_segments(path, layers, segments, segment, label)
    else:
        values = layers[0] if len(layers) == 1 else layers.max(axis=0)
        selection = select_voxels(path, values, level=level, labels=label, offer_labels=True)
        if len(layers) > 1:
            notes.append(f"Took each voxel's greatest value in {len(layers)} layers.")
    values = selection.values.reshape((*selection.values.shape, 1)[: len(affine) - 1])
    space = Space(VoxelArray(values.shape, affine), shown @ np.linalg.inv(affine))
    if name := header.get("space", "").lower():
        sides = next((sides for sides, names in _BODY_SPACES.items() if name.startswith(names)), "")
        space = space._replace(axes=sides, code=SCANNER) if sides else space
    values, steps, origin = upright(values, affine)
    selection = dataclasses.replace(selection, values=values)
    region = raster_region(source, selection, steps, origin, units, space, **shaping)
    return with_notes(region, *notes)


def _read_stored(path: Path) -> _Stored:
    import nrrd

    faults = (nrrd.NRRDError, KeyError, IndexError, TypeError)
    with reading(path, _NAME, *faults), path.open("rb") as stream:
        # Given bytes, pynrrd would drop every letter beyond ASCII from the names of segments.
        header = nrrd.read_header(line.decode(errors="replace") for line in stream)
        if missing := {"type", "dimension", "sizes", "encoding"} - header.keys():
            raise ValueError(f"its header lacks the field {min(missing)}")
        if header.keys() & {"data file", "datafile"}:
            raise InputError(
                f"{path} is only a header, whose checksum would not cover the voxels in another "
                "file. Save both as one .nrrd file."
            )
        for field in header.keys() & {"type", "encoding", "endian"}:
            header[field] = header[field].lower()
        sizes = [int(size) for size in header["sizes"]]
        axes = _spatial_axes(header, len(sizes))
        shape = [sizes[axis] for axis in axes]
        if min(sizes) < 1:
            raise ValueError(f"it claims the sizes {sizes}")
        count = math.prod(sizes) // math.prod(shape)
        check_limit(path, sizes if math.prod(sizes) > _FULL_LAYERS * MAX_VOXELS else shape)
        segments = listed_segments(header, count)
        _check_contents(path, header, shape, count, bool(segments))
        values = nrrd.read_data(header, stream)
    layers = np.moveaxis(values, axes, range(-len(axes), 0)).reshape(count, *shape)
    return _Stored(header, axes, layers, segments)


def _spatial_axes(header: Header, dim: int) -> list[int]:
    axes, kinds = list(range(dim)), _kinds(header)
    if "space directions" in header:
        rows = enumerate(header["space directions"])
        axes = [axis for axis, row in rows if row is not None and not np.isnan(row).all()]
    axes = [axis for axis in axes if kinds[axis] in _SPATIAL_KINDS]
    return axes if len(axes) <= 3 else [axis for axis in axes if header["sizes"][axis] > 1]


def _kinds(header: Header) -> list[str]:
    """Return the kind of each axis. In a space with time, one that runs along that is time."""
    kinds = [kind.lower() for kind in header.get("kinds", ["domain"] * len(header["sizes"]))]
    if header.get("space", "").lower().endswith(("time", "rast", "last", "lpst")):
        for axis, row in enumerate(header.get("space directions", ())):
            if row is not None and abs(row[-1]) > 0:
                kinds[axis] = "time"
    return kinds


def _check_contents(
    path: Path, header: Header, shape: list[int], count: int, has_segments: bool
) -> None:
    for axis, (kind, size) in enumerate(zip(_kinds(header), header["sizes"], strict=False)):
        if kind == "time" and size > 1:
            raise InputError(
                f"Axis {axis + 1} of {path} is time, with {size} frames. Save one on its own."
            )
    if len(shape) not in (2, 3):
        raise InputError(
            f"{path} has {len(shape)} axes in space (its sizes are {header['sizes'].tolist()}). "
            "Save one image or volume on its own."
        )
    if count > 1 and not has_segments:
        raise InputError(
            f"{path} holds {count} values for each voxel: colours, vectors or a series. "
            "Save one of them on its own."
        )
    kinds = [header.get(f"Segmentation_{word}Representation") for word in ("Source", "Master")]
    if "Fractional labelmap" in kinds:
        raise InputError(f"{path} holds fractional labels. Save it as a binary labelmap.")


def _placement(
    path: Path, header: Header, axes: list[int], voxel_size: Sequence[float] | None
) -> tuple[NDArray[np.float64], str, list[str]]:
    """Return the affine map from indices to the file's space, its unit, and notes."""
    notes = [f"Coordinates are in the space {header['space']}."] if "space" in header else []
    if "space directions" in header:
        steps = np.array([header["space directions"][axis] for axis in axes], np.float64).T
        origin = np.asarray(header.get("space origin", np.zeros(len(steps))), np.float64)
        names, is_sized = header.get("space units", []), True
        # A coordinate that no axis in space moves along, but another does, is the time of a frame.
        rows = [row for row in header["space directions"] if row is not None]
        is_kept = np.asarray(steps.any(axis=1) | ~np.nan_to_num(rows).any(axis=0))
        is_kept[3:] &= steps[3:].any(axis=1)
        if len(origin) == len(steps):
            steps, origin = steps[is_kept], origin[is_kept]
            names = [*itertools.compress(names, is_kept)]
    else:
        sides, origin = np.transpose([_along(header, axis) for axis in axes])
        is_known = np.isfinite(sides) & (sides != 0)
        is_sized = bool(np.all(is_known | (header["sizes"][axes] == 1)) and is_known.any())
        steps = np.diag(np.where(is_known & is_sized, sides, 1.0))
        names = [header["units"][axis] for axis in axes] if "units" in header else []
    if not np.isfinite(origin).all():
        warn(path, "The origin is not a number. Assumed 0.")
        origin = np.zeros(len(steps))
    is_valid = np.isfinite(steps).all() and len(steps) <= 3 and len(origin) == len(steps)
    if not is_valid or np.linalg.matrix_rank(steps) < len(axes):
        raise InputError(
            f"The space directions of {path} are singular, or not finite vectors in the plane or "
            "in space like its origin. Repair them in its header."
        )
    if not is_sized:
        units = "voxel" if voxel_size is None else "unit"
        if voxel_size is None:
            advice = "Assumed 1; `voxel_size` gives another."
            warn(path, worded(f"The file does not give every side of a voxel. {advice}"))
    elif any(names):
        if len(names) != len(steps) or (common := common_unit(names)) is None:
            raise InputError(f"The units {names} of {path} do not fit together. Repair its header.")
        factors, units = common
        steps, origin = np.c_[factors] * steps, origin * factors
        if set(factors) != {1}:
            notes.append(f"Converted the units {', '.join(names)} to {units}.")
    elif "space" in header:
        units = "mm"
        notes.append("The header gives no unit of length. Assumed mm, as ITK and 3D Slicer do.")
    else:
        units = "unit"
    if len(axes) < len(steps):
        normal = np.cross(*steps.T)
        steps = np.c_[steps, normal / np.sqrt(np.linalg.norm(normal))]
    return np.block([[steps, origin[:, None]], [np.zeros(len(steps)), 1.0]]), units, notes


def _along(header: Header, axis: int) -> tuple[float, float]:
    """Return the spacing, or NaN, and the first sample's place, from the fields of one axis."""

    def field(*names: str) -> float:
        return next((float(header[name][axis]) for name in names if name in header), math.nan)

    spacing, low = field("spacings"), field("axis mins", "axismins")
    centerings = header.get("centerings") or header.get("centers", "").split()
    # The bounds are those of the samples if these are nodes, and else those of their cells.
    is_node = bool(centerings) and centerings[axis] == "node"
    if math.isnan(spacing):
        intervals = max(int(header["sizes"][axis]) - is_node, 1)
        spacing = (field("axis maxs", "axismaxs") - low) / intervals
    if math.isnan(low):
        return spacing, 0.0
    return spacing, low if is_node or math.isnan(spacing) else low + spacing / 2


FORMAT = Format(
    name=_NAME,
    suffixes=(".nrrd", ".nhdr"),
    options=(*VOXEL_OPTIONS, "segment"),
    read=read,
    voxels=lambda path: _read_stored(path).layers,
)
