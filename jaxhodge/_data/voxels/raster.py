"""From selected voxels to a region: the steps that all volumes and images share."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._advice import worded
from ..._errors import InputError
from ..._grid import voxel_betti
from ..leeway import Leeway
from ..origin import origin_notes, translation
from ..region import Region
from ..source import Source, warn
from ..space import Space, VoxelArray
from .band import Mask
from .blurred_mask import with_blur
from .boundary import find_boundary
from .level_set import REACH
from .placement import far_origin, place
from .selection import Selection
from .unblur import unblurred


def raster_region(
    source: Source,
    selection: Selection,
    steps: NDArray[np.float64],
    origin: NDArray[np.float64],
    units: str,
    space: Space | None = None,
    *,
    largest: bool = False,
    smooth: bool | None = None,
) -> Region:
    """Return the region of an array whose voxel `index` is centred at `origin + steps @ index`.

    A file that stores its voxels otherwise, or whose header says more, gives its `space`.
    """
    values, notes = selection.values, [selection.note]
    affine = np.block([[steps, np.c_[origin]], [np.zeros(values.ndim), 1.0]])
    space = space or Space(VoxelArray(values.shape, affine))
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
    cropped = dataclasses.replace(selection, values=values[box])
    boundary = find_boundary(source.path, cropped, inside[box], steps, smooth)
    padding = np.subtract(boundary.samples.shape, cropped.values.shape) // 2
    start = np.array([side.start for side in box]) - padding
    if smooth is None and (blur := unblurred(values)) is not None:
        boundary = with_blur(boundary, start, inside, blur, steps)
    samples, order, error, remarks = boundary
    first = origin - local + steps @ start
    shape, grid, to_world = place(samples, steps, first, order)
    volume, leeway = float(np.count_nonzero(inside) * np.prod(grid.spacing)), None
    if isinstance(error, Leeway):
        leeway = error._replace(points=error.points + first @ to_world[:-1, :-1])
        error = error.typical_error(volume)
    return Region(
        shape=shape,
        grid=grid,
        betti=tuple(voxel_betti(inside[box])),
        volume=volume,
        units=units,
        to_world=translation(local) @ to_world,
        boundary_error=error,
        has_voxels=True,
        notes=(*notes, *remarks, *origin_notes(local)),
        source=source,
        leeway=leeway,
        space=space,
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
