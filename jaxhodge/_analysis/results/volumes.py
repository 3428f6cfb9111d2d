"""Scalar forms as arrays of voxels: those that were solved on, or those of their source."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._data import Region, Space, VoxelArray, levels_at
from ..._io import Volumes, Voxels
from ..._memory import require_memory

# A file's values are held as an array, as the writer's copy of it, and as the bytes to write.
_BYTES_PER_VALUE = 12

Fields = Mapping[str, NDArray[np.float64]]


def on_solved_voxels(fields: Fields, voxels: Voxels, units: str, space: Space) -> Volumes:
    """Return the fields on the grid that they were solved on, with zeros outside the shape."""
    values = _zeros(voxels.inside.shape, len(fields))
    values[voxels.inside] = np.column_stack([*fields.values()])
    return Volumes(values, voxels.affine, list(fields), units, space)


def on_source_voxels(fields: Fields, voxels: Voxels, region: Region, own: VoxelArray) -> Volumes:
    """Return the fields interpolated at the file's `own` voxels that lie in the region."""
    values = _zeros(own.shape, len(fields))
    to_own = _inverse(own.affine) @ voxels.affine
    corners = _moved(to_own, [*itertools.product(*[(0, side) for side in voxels.inside.shape])])
    lower = np.clip(np.floor(corners.min(axis=0)), 0, np.subtract(own.shape, 1)).astype(int)
    upper = np.clip(np.ceil(corners.max(axis=0)) + 1, lower + 1, own.shape).astype(int)
    to_region = _inverse(region.to_world) @ own.affine
    # A layer at a time, since the points of a whole scan would take gigabytes.
    across, inside = np.argwhere(np.ones(upper[1:] - lower[1:], bool)) + lower[1:], []
    for first in range(lower[0], upper[0]):
        layer = np.insert(across, 0, first, axis=1)
        inside.append(layer[levels_at(region.shape, _moved(to_region, layer)) <= 0])
    indices = np.vstack(inside)
    places = _moved(_inverse(voxels.affine) @ own.affine, indices).T
    nearest = ndimage.distance_transform_edt(~voxels.inside, return_indices=True)[1]
    for number, (name, field) in enumerate(fields.items()):
        solved = np.zeros(voxels.inside.shape)
        solved[voxels.inside] = field
        # The forms of N fall to zero at the wall, and the others run on past it.
        solved = solved if name.startswith("N") else solved[tuple(nearest)]
        sampled = ndimage.map_coordinates(solved, places, order=1, mode="nearest")
        values[(*indices.T, number)] = sampled
    return Volumes(values, own.affine, list(fields), region.units, region.space)


def _zeros(shape: tuple[int, ...], count: int) -> NDArray[np.float32]:
    work = f"Saving {count:,} fields on {' x '.join(map(str, shape))} voxels"
    advice = "Save fewer in one file, or end the name in .vtu."
    require_memory(_BYTES_PER_VALUE * count * math.prod(map(float, shape)), work, advice)
    return np.zeros((*shape, count), np.float32, order="F")


def _moved(affine: NDArray[np.float64], points: list | NDArray) -> NDArray[np.float64]:
    return np.asarray(points) @ affine[:-1, :-1].T + affine[:-1, -1]


def _inverse(affine: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the map back, which projects on a slice. Far origins do not spoil its condition."""
    linear = np.linalg.pinv(affine[:-1, :-1])
    return np.block([[linear, -linear @ affine[:-1, -1:]], [np.zeros(linear.shape[1]), 1.0]])
