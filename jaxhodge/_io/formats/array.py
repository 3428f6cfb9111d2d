"""NumPy arrays: voxels with the axes x, y, z, or rows of points or edges."""

import dataclasses
import math
import tokenize
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import (
    POINT_OPTIONS,
    Loaded,
    Region,
    Selection,
    Source,
    border,
    graph_from_pairs,
    point_region,
    raster_region,
    select_voxels,
    voxel_sides,
)
from ..._errors import InputError
from ..format import VOXEL_OPTIONS, Format, reading, refuse_options
from ..payload import check_limit
from .table import refuse_ambiguous_pairs

_NAME = "a NumPy array"


def read(source: Source, *, graph: bool = False, **options: Any) -> Loaded:
    """Read two or three columns as points or edges, and any other array as voxels."""
    path = source.path
    mapped = _mapped(path)
    if _is_table(mapped):
        options = {name: value for name, value in options.items() if value is not False}
        if graph and "weighted" in options:
            refuse_options(source, "a graph", ("graph", "largest", "weighted"))
            return _weighted_graph(source, np.array(mapped), "largest" in options)
        if graph and mapped.shape[1] == 2:
            refuse_options(source, "a graph", ("graph", "largest"))
            return graph_from_pairs(source, np.array(mapped), **options)
        if mapped.dtype.kind in "iuf":
            refuse_options(source, "a cloud of points", POINT_OPTIONS)
            refuse_ambiguous_pairs(path, mapped, options)
            return point_region(source, np.array(mapped), **options)
    refuse_options(source, "an array of voxels", VOXEL_OPTIONS)
    if sum(side > 1 for side in mapped.shape) not in (2, 3) or math.prod(mapped.shape) == 0:
        raise InputError(
            f"{path} has the shape {mapped.shape}. Give voxels on 2 or 3 axes, or a row of 2 or 3 "
            "coordinates for each point."
        )
    check_limit(path, mapped.shape)
    return voxel_region(source, np.array(mapped).squeeze(), None, "voxel", **options)


def _weighted_graph(source: Source, rows: NDArray, largest: bool) -> Loaded:
    is_numeric = rows.dtype.kind in "iuf" and rows.shape[1] == 3 and np.isfinite(rows).all()
    if not is_numeric or (rows[:, :2] % 1).any() or (rows[:, 2] <= 0).any():
        raise InputError(
            f"The rows of {source.path} are not weighted edges. Give two whole numbers and a "
            "positive weight in each."
        )
    pairs, weights = rows[:, :2].astype(np.int64), rows[:, 2].astype(np.float64)
    return graph_from_pairs(source, pairs, largest=largest, weights=weights)


def _voxels(path: Path) -> NDArray | None:
    mapped = _mapped(path)
    check_limit(path, mapped.shape)
    return None if _is_table(mapped) else np.array(mapped)


def _mapped(path: Path) -> np.memmap:
    with reading(path, _NAME, SyntaxError, tokenize.TokenError):
        # Mapping checks the header against the file's length, and allocates nothing.
        return np.lib.format.open_memmap(path, mode="r")


def _is_table(array: NDArray) -> bool:
    return array.ndim == 2 and array.shape[1] in (2, 3) and array.size > 0 and array.dtype != bool


def voxel_region(
    source: Source,
    values: NDArray,
    sides: Sequence[float] | None,
    units: str,
    *,
    level: float | None = None,
    label: Sequence[int] | None = None,
    voxel_size: Sequence[float] | None = None,
    **shaping: bool,
) -> Region:
    """Return the region of an array whose first voxel is at the origin."""
    if voxel_size is not None:
        sides, units = voxel_size, "unit"
    steps = np.diag(voxel_sides(source.path, sides or [1.0], values.ndim))
    selection = _select(source.path, values, level, label)
    return raster_region(source, selection, steps, np.zeros(values.ndim), units, None, **shaping)


def _select(
    path: Path, values: NDArray, level: float | None, label: Sequence[int] | None
) -> Selection:
    is_unasked = level is None and label is None and values.dtype.kind == "f"
    if is_unasked and values.min() < 0 < border(values).min() and np.isfinite(values).all():
        selection = select_voxels(path, -values, level=float(np.finfo(np.float32).tiny))
        note = "Assumed a level set that is negative inside, since its whole border is positive."
        return dataclasses.replace(selection, note=note)
    return select_voxels(path, values, level=level, labels=label, offer_labels=True)


FORMAT = Format(
    name=_NAME,
    suffixes=(".npy",),
    options=(*VOXEL_OPTIONS, "radius", "graph", "weighted"),
    read=read,
    voxels=_voxels,
)
