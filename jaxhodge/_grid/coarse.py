"""The complex of twice the spacing, and when its eigenvectors make the better start."""

import functools

import jax
import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import NDArray

from .._geometry import Grid
from .._jax.transforms import default_float, on_host
from .packed import Packed, pack_fractions

# At the wavenumber k, a wall that moves by δ spoils a vector by about kδ, and interpolation by
# (kh)². The two starts take equally long where the ratio of those is this, in 2D and in 3D.
_BREAK_EVEN = {2: 0.3, 3: 0.8}


def coarsened(fine: Packed) -> Packed:
    """Return the complex of twice the spacing, whose fractions are means of the fine ones."""
    margin = int(fine.boundary == "tangential")
    tested = fine.grid.padded(0.5) if margin else fine.grid
    coarse = Grid.from_shape(
        [points // 2 + 1 for points in tested.shape], 2 * np.array(tested.spacing), tested.lower
    )
    layout = jax.ShapeDtypeStruct([2 * points - 1 for points in coarse.shape], default_float())
    fractions = on_host(functools.partial(_coarse_fractions, margin), layout, fine)
    # Like the smooth star's, these fractions can keep a cell none of whose vertices is inside.
    return pack_fractions(fractions, coarse, fine.boundary, is_smooth=True, capacity=None)


def _coarse_fractions(margin: int, fine: Packed) -> NDArray[np.float32]:
    fractions = np.zeros(fine.lattice_shape, np.float32)
    for degree in range(fine.grid.dim + 1):
        fractions.ravel()[fine.kept(degree)] = fine.fractions(degree)
    whole_cells = [(margin, margin + (1 - side - 2 * margin) % 4) for side in fractions.shape]
    fractions = np.pad(fractions, whole_cells)
    for axis in range(fractions.ndim):
        along = np.moveaxis(fractions, axis, 0)
        halved = along[::2].copy()
        halved[1::2] = (along[1::4] + along[3::4]) / 2
        fractions = np.moveaxis(halved, 0, axis)
    return fractions


def has_moved_far(
    source: Packed, target: Packed, values: Float[Array, " width"]
) -> Bool[Array, ""]:
    """Return whether the pairs of `source`, on the same grid, are worse than a coarser grid's."""

    def compare(source: Packed, target: Packed, values: NDArray[np.floating]) -> bool:
        phase_per_cell = np.sqrt(values[-1]) * max(target.grid.spacing)
        return bool(_wall_shift(source, target) > _BREAK_EVEN[target.grid.dim] * phase_per_cell)

    return on_host(compare, jax.ShapeDtypeStruct((), bool), source, target, values)


def _wall_shift(source: Packed, target: Packed) -> float:
    """Return the volume between the two walls over the first one's staircase area, in cells."""
    voxels = source.grid.dim if source.boundary == "normal" else 0
    before, after = source.fractions(voxels), target.fractions(voxels)
    ranks, index = source.ranks(voxels), source.kept(voxels)
    # Rank −1 marks a dropped cell, and finds the zero after the last fraction.
    shared = np.minimum(after, np.append(before, 0).take(ranks.take(target.kept(voxels))))
    between = before.sum(dtype=float) + after.sum(dtype=float) - 2 * shared.sum(dtype=float)
    beyond = (ranks.take(index + 2 * stride, mode="clip") for stride in source.strides)
    return between / max(2 * sum(np.count_nonzero(rank < 0) for rank in beyond), 1)
