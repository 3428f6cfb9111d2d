"""From selected voxels to a region: the steps that all volumes and images share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._advice import worded
from ..._errors import InputError
from ..._grid import voxel_betti
from ..origin import origin_notes, translation
from ..region import Region
from ..source import Source, warn
from .level_set import REACH, Mask, coverage_level_set, density_level_set
from .placement import far_origin, place
from .selection import Density, Selection
from .smoothing import smoothed

# The even shift of the boundary, in voxels, whose effect stands for that of a staircase. Each
# step is uncertain by half a voxel, but on a curved boundary most of that averages out.
# `experiments/mask_errors.py` checks these, by dimension, and the shift that smoothing leaves.
_STAIRCASE_SHIFT = {2: 0.25, 3: 0.15}
_SMOOTHED_SHIFT = 0.08


def raster_region(
    source: Source,
    selection: Selection,
    steps: NDArray[np.float64],
    origin: NDArray[np.float64],
    units: str,
    *,
    largest: bool = False,
    smooth: bool = False,
) -> Region:
    """Return the region of an array whose voxel `index` is centred at `origin + steps @ index`."""
    values, notes = selection.values, [selection.note]
    if values.ndim == 3 and values.shape.count(1) == 1:
        values, steps = values.squeeze(), np.delete(steps, values.shape.index(1), axis=1)
        notes.append("Took the single slice as a region of the plane.")
    # From the whole array, so that all its levels and labels share their coordinates.
    local = far_origin(values.shape, steps, origin)
    inside = values >= selection.level
    if largest:
        inside, components = _largest_component(inside)
        notes.append(f"Kept the largest component of {components:,}.")
    if border(inside).any():
        warn(source.path, "The shape touches the edge of the data, and is closed there.")

    box = _bounding_box(inside)
    values, inside = values[box], inside[box]
    if isinstance(selection, Density):
        if smooth:
            raise InputError(
                worded(
                    "`smooth` is for masks, and the values of $path already place the boundary "
                    "between voxels. Leave it out.",
                    path=source.path,
                )
            )
        # Linear interpolation would add an error of second order to the coarser grids alone,
        # which is the very thing that extrapolation measures.
        samples, order, staircase = density_level_set(values, selection.level, inside), 3, 0.0
    else:
        samples, order = coverage_level_set(values, inside), 1
        shift = _SMOOTHED_SHIFT if smooth else _STAIRCASE_SHIFT[inside.ndim]
        staircase = _staircase_error(values, inside, shift)
        if smooth:
            samples, order = smoothed(samples, np.linalg.norm(steps, axis=0)), 3
            notes.append("Smoothed the boundary, with every voxel's centre kept on its side.")
    padding = np.subtract(samples.shape, inside.shape) // 2
    first_index = np.array([side.start for side in box]) - padding
    shape, grid, to_world = place(samples, steps, origin - local + steps @ first_index, order)
    return Region(
        shape=shape,
        grid=grid,
        betti=tuple(voxel_betti(inside)),
        volume=float(np.count_nonzero(inside) * np.prod(grid.spacing)),
        units=units,
        to_world=translation(local) @ to_world,
        boundary_error=staircase,
        has_voxels=True,
        notes=(*notes, *origin_notes(local)),
        source=source,
    )


def voxel_sides(path: Path, voxel_size: Sequence[float], dim: int) -> NDArray[np.float64]:
    """Return the option `voxel_size` as one side for each axis."""
    if len(voxel_size) not in (1, dim):
        raise InputError(
            worded(
                f"`voxel_size` has {len(voxel_size)} numbers, and $path has {dim} axes. Give "
                "one number, or one for each axis.",
                path=path,
            )
        )
    return np.broadcast_to(voxel_size, dim).astype(np.float64)


def border(array: NDArray) -> NDArray:
    """Return the entries on the outer faces of `array`."""
    faces = [np.moveaxis(array, axis, 0)[end] for axis in range(array.ndim) for end in (0, -1)]
    return np.concatenate([face.ravel() for face in faces])


def _largest_component(inside: Mask) -> tuple[Mask, int]:
    labels, count = ndimage.label(inside, structure=np.ones((3,) * inside.ndim))
    return labels == np.bincount(labels[inside]).argmax(), count


def _bounding_box(inside: Mask) -> tuple[slice, ...]:
    [tight] = ndimage.find_objects(inside.view(np.uint8))
    return tuple(slice(max(side.start - REACH, 0), side.stop + REACH) for side in tight)


def _staircase_error(coverage: NDArray, inside: Mask, shift: float) -> float:
    """Return the relative change of an eigenvalue when the hard steps of the boundary shift.

    A shift δ changes the volume by δ·area, and eigenvalues go as volume^(-2/n). Antialiased
    steps do not count, since their grey places the boundary.
    """
    full, empty = np.pad((coverage == 1) & inside, 1), np.pad(coverage == 0, 1, constant_values=1)
    hard_steps = sum(
        np.count_nonzero(full & np.roll(empty, direction, axis))
        for axis in range(inside.ndim)
        for direction in (-1, 1)
    )
    return float(2 / inside.ndim * shift * hard_steps / np.count_nonzero(inside))
