"""The smooth boundary that a mask was sampled from, and how well the mask tells it.

A mask says only on which side each voxel's centre lies. Blurring it wears down rims. The function
with the widest margin does not, and the gap between the centres on its two sides says how far each
piece of its zero set can move. Lengths are in mean sides of a voxel.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._linalg import one_blas_thread
from ..leeway import Leeway
from .band import Crossings, Mask, Samples, boundary_layers, crossings, distances, lengths
from .patches import blended_patches
from .thin_parts import keep_thin_parts

# Slopes and gaps are gathered in bins of this side, and then over each bin's neighbours.
_BIN_SIDE = 2.0
# Far above the rounding of 32-bit floats, and far below anything that moves the boundary.
_LEAST_DEPTH = 1e-3
# In the second layer a level is within these multiples of the distance, or interpolation could
# overshoot. The first is that of a parabola in the middle of a plate.
_DEPTH_RANGE = 0.5, 2.0
# A mask whose slices change at no more than this share of its length is drawn from boxes. A curved
# or tilted boundary changes nearly all of them.
_BOXY_SHARE = 1 / 3
# Pieces of the boundary move by a share of their gap. A wide gap belongs to a flat terrace, which
# moves as a whole. Both grow with this power of the ratio of the voxel's sides. These and the area
# of a piece, by dimension, are from `python -m experiments.mask_errors --tuning` and `--drums`.
_SPREAD, _SHIFT, _UNEQUAL_POWER = 0.7, 3.5, 0.6
_PIECE_AREA = {2: 15.0, 3: 200.0}
# No boundary moves by more than this many times its gap, which is half the room between centres.
_MOST_SHIFT = 1.0


def is_made_of_boxes(inside: Mask) -> bool:
    """Return whether the steps of a mask are too long and high to sample a smooth boundary."""
    padded = np.pad(inside, 1)
    for axis in range(inside.ndim):
        others = tuple(set(range(inside.ndim)) - {axis})
        [changes] = np.nonzero(np.diff(padded, axis=axis).any(axis=others))
        # A face that is slightly tilted has few steps too, but they are one voxel high.
        is_curved = len(changes) > _BOXY_SHARE * np.ptp(changes) or np.diff(changes).min() == 1
        if len(changes) > 2 and is_curved:
            return False
    return True


@one_blas_thread()
def mask_boundary(inside: Mask, steps: NDArray[np.float64]) -> tuple[Samples, Leeway]:
    """Return about the signed distance at the centres of the voxels, and its leeway."""
    layers, sides = boundary_layers(inside), np.linalg.norm(steps, axis=0)
    weights, levels = blended_patches(inside, layers, steps)
    band = np.nonzero(layers)
    signs, total = np.where(inside[band], -1, 1), weights[band]
    # Where no patch could be fitted, the boundary is the staircase.
    depths = np.divide(signs * levels[band], total, out=2.0 * layers[band] - 1, where=total > 0)
    levels[inside] = -1
    levels[band] = signs * np.maximum(depths, _LEAST_DEPTH)

    cuts = crossings(levels)
    indices, gradients = cuts.indices(inside.shape), cuts.gradients(levels)
    bins = _Bins(inside.shape, np.maximum(_BIN_SIDE / sides, 1), indices)
    # Each point's own slope would bend the function, and so spoil its interpolation.
    depths /= bins.mean_at(np.array(band), lengths(gradients @ np.linalg.inv(steps)))
    levels = np.maximum(distances(indices, inside, steps), sides.min())
    second = np.clip(depths, *np.outer(_DEPTH_RANGE, levels[band]))
    levels[band] = np.where(layers[band] == 1, np.maximum(depths, _LEAST_DEPTH), second)
    gaps = _gaps(cuts, bins, levels)
    np.negative(levels, out=levels, where=inside)
    keep_thin_parts(levels, np.nonzero(layers == 1), sides.min())

    unequal = (sides.max() / sides.min()) ** _UNEQUAL_POWER
    shift = gaps * np.minimum(unequal * _SHIFT * gaps, _MOST_SHIFT)
    areas, piece = cuts.areas(gradients, steps), _PIECE_AREA[inside.ndim]
    return levels, Leeway(indices @ steps.T, areas, shift, unequal * _SPREAD * gaps, piece)


class _Bins:
    """A coarse lattice, in whose bins the crossings at `indices` are gathered."""

    def __init__(self, voxels: tuple[int, ...], sides: NDArray, indices: NDArray) -> None:
        self._sides, self._shape = sides, tuple((voxels / sides).astype(int) + 2)
        self._owners = tuple(np.round(indices / sides).astype(int).T)

    def mean_at(self, places: NDArray, values: NDArray) -> NDArray[np.float64]:
        """Return a smooth mean of the crossings' values, at the columns of indices `places`."""
        flat, size = np.ravel_multi_index(self._owners, self._shape), math.prod(self._shape)
        total, count = (
            ndimage.gaussian_filter(np.bincount(flat, part, size).reshape(self._shape), 1.0)
            for part in (values, np.ones_like(values))
        )
        mean = np.divide(total, count, out=np.full(self._shape, values.mean()), where=count > 0)
        return ndimage.map_coordinates(mean, places / self._sides[:, None], order=1)

    def least_near(self, values: NDArray) -> NDArray[np.float32]:
        """Return for each crossing the least value of those near it."""
        least = np.full(self._shape, np.inf, np.float32)
        np.minimum.at(least, self._owners, values)
        return ndimage.minimum_filter(least, 3)[self._owners]


def _gaps(cuts: Crossings, bins: _Bins, depths: Samples) -> NDArray[np.float32]:
    """Return how far the boundary round each crossing can move before it meets a centre."""
    inwards, outwards = (bins.least_near(depths.ravel()[end]) for end in (cuts.inner, cuts.outer))
    return (inwards + outwards) / 2
