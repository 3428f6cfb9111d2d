"""Keeping the parts and gaps of a mask that are about one voxel wide.

The smoothest boundary may pass as close to their centres as it likes. Interpolation would then cut
them into specks. A boundary that the voxels resolve has neither of the patterns mended here.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from .band import Samples

# Next to a plane, some neighbour across a face is 1/√3 of a voxel deep. Where none is this deep,
# a voxel is given up to the second depth.
_RESOLVED_DEPTH, _THIN_DEPTH = 0.55, 0.5
# Two voxels that share only an edge or a corner are given this depth. By the number of axes that
# part them, the voxels between them are at most this high, so the level between them is negative.
_BRIDGE_DEPTH, _BRIDGE_HEIGHTS = 0.7, {2: 0.25, 3: 0.1}


def keep_thin_parts(levels: Samples, voxels: tuple[NDArray[np.intp], ...], side: float) -> None:
    """Move the boundary away from those of `voxels` that are thin, and keep every sign."""
    last = np.subtract(levels.shape, 1)[:, None]

    def beside(places: NDArray, offset: NDArray) -> tuple[NDArray, ...]:
        return tuple(np.clip(places + offset[:, None], 0, last))

    places, units = np.array(voxels), np.eye(levels.ndim, dtype=np.intp)
    signs = np.sign(levels[voxels])
    deepest = np.max([signs * levels[beside(places, step)] for step in (*units, *-units)], axis=0)
    least = side * _THIN_DEPTH * np.clip(2 - 2 * deepest / (side * _RESOLVED_DEPTH), 0, 1)
    levels[voxels] = signs * np.maximum(np.abs(levels[voxels]), least)

    for diagonal in itertools.product((-1, 0, 1), repeat=levels.ndim):
        if (axes := np.count_nonzero(diagonal)) < 2 or diagonal < (0,) * levels.ndim:
            continue
        _, *between, far = map(
            np.array, itertools.product(*[sorted({0, d}, key=abs) for d in diagonal])
        )
        ends = places[:, signs < 0]
        for offset in between:
            ends = ends[:, levels[beside(ends, offset)] > 0]
        ends = ends[:, levels[beside(ends, far)] < 0]
        for end in (tuple(ends), beside(ends, far)):
            levels[end] = np.minimum(levels[end], -side * _BRIDGE_DEPTH)
        for other in (beside(ends, offset) for offset in between):
            levels[other] = np.minimum(levels[other], side * _BRIDGE_HEIGHTS[int(axes)])
