"""The function of the widest margin round a whole mask, blended from overlapping patches.

A blend with positive weights keeps the signs of its parts. A patch has a bounded cost, so the
time grows with the area of the boundary. Lengths are in mean sides of a voxel.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .band import Layers, Mask
from .margin import Index, Kernel, widest_margin

# Any length from 6 to 24 gives errors within a third of these.
_KERNEL_LENGTH = 12.0
# The side of a tile, and how far its patch reaches past it. Where a patch is too rough, its tile is
# cut into the next smaller ones: a rough boundary tells little about its neighbourhood anyway.
_TILES = ((24, 4), (12, 3), (6, 2))
# In each round of a fit, one voxel of each sign joins from a cube of this side.
_GROUP_SIDE = 5


class Blend(NamedTuple):
    """Weighted sums over the patches, for each voxel. Each patch is scaled to about ±1 there."""

    weights: NDArray[np.float32]
    levels: NDArray[np.float32]


def blended_patches(inside: Mask, layers: Layers, steps: NDArray[np.float64]) -> Blend:
    """Return the function on the voxels of both layers. Mere noise gets no weight."""
    sides = np.linalg.norm(steps, axis=0)
    tiles = np.maximum(np.round(np.divide.outer(_TILES, sides)), 2).astype(np.intp)
    kernel = Kernel(np.minimum(tiles[0, 0] + 2 * tiles[0, 1], inside.shape), steps, _KERNEL_LENGTH)
    group = np.maximum(np.round(_GROUP_SIDE / sides), 1).astype(np.intp)
    blend = Blend(*np.zeros((2, *inside.shape), np.float32))

    def add_patch(low: Index, high: Index, overlap: Index) -> bool:
        first = np.maximum(low - overlap, 0)
        window = tuple(map(slice, first, high + overlap))
        places = np.nonzero(layers[window])
        voxels, is_first = np.column_stack(places), layers[window][places] == 1
        signs = 1 - 2 * inside[window][places]
        if len(np.unique(signs[is_first])) < 2:
            return True
        groups = 2 * kernel.codes(voxels // group) + (signs > 0)
        levels = widest_margin(kernel, kernel.codes(voxels), signs, groups, is_first)
        if levels is None:
            return False
        weights = _taper(voxels + first, low, high, overlap)
        scale = np.average(np.abs(levels[is_first]), weights=weights[is_first])
        blend.weights[window][places] += weights
        blend.levels[window][places] += weights * levels / scale
        return True

    def cover(lower: Index, upper: Index, depth: int) -> None:
        for low, high in _tiles(lower, upper, tiles[depth, 0]):
            is_needed = layers[tuple(map(slice, low, high))].any()
            if is_needed and not add_patch(low, high, tiles[depth, 1]) and depth + 1 < len(tiles):
                cover(low, high, depth + 1)

    cover(np.zeros(inside.ndim, np.intp), np.array(inside.shape), 0)
    return blend


def _tiles(lower: Index, upper: Index, sides: Index) -> Iterator[Index]:
    """Yield the two corners of about equal boxes, of at most these sides, that fill a box."""
    counts = -((lower - upper) // sides)
    cuts = (
        np.linspace(*axis).astype(np.intp) for axis in zip(lower, upper, counts + 1, strict=True)
    )
    return map(np.transpose, itertools.product(*map(itertools.pairwise, cuts)))


def _taper(voxels: Index, low: Index, high: Index, overlap: Index) -> NDArray[np.float64]:
    """Return weights that fall smoothly across the faces of a tile."""
    past = np.maximum(low - voxels, voxels - high + 1)
    t = np.minimum((overlap + 1 - past) / (2 * overlap + 1), 1)
    return np.prod(t * t * (3 - 2 * t), axis=1)
