"""How well grey values tell the boundary, and the level set of a soft label.

A soft label is a mask with blurred edges: partial volumes, or a network's probabilities. Lengths
are in mean sides of a voxel.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..leeway import Leeway
from .band import Crossings, Mask, Samples, boundary_layers, crossings, distances, lengths
from .level_set import DENSITY_PADDING

# Values within this share of their range from its ends are as good as at those ends.
_NEAR_END = 0.1
# Of the upper half of a Gaussian blob 6% is near the top, and of a paraboloid's 9%. Of a label
# that is blurred by a sixth of its width, 12% or more.
_PLATEAU = 0.11
# The greatest step between voxels under a blur of 1.3 voxels, as a share of the range.
_STEEP = 0.3
# A soft label's values say nothing beyond this many widths of its blur, where 8 bits run out.
_SATURATION = 2.5
# The least level of a voxel next to the boundary, and of any other.
_CLEARANCES = 1e-6, 0.5
# The share of the blur's wear that is stated, the spread in voxels, and the power of the ratio of
# the voxel's sides by which both grow. From `python -m experiments.mask_errors --tuning`.
_WEAR, _SPREAD, _UNEQUAL_POWER = 1.4, 0.03, 0.45
# What interpolation gets wrong changes from one voxel to the next but one.
_PIECE_AREA = 4.0
# Halfway between two samples, cubic convolution is off by 3/128 of the fourth difference. This is
# three times its mean, and also stands for the third differences, which scatter.
_INTERPOLATION_ERROR = 3 / 80


def soft_coverage(values: NDArray, level: float) -> tuple[Samples, float] | None:
    """Return `values` and `level` on a scale from 0 to 1, if they are those of a soft label."""
    low, high = float(values.min()), float(values.max())
    coverage, cut = ((values - low) / (high - low)).astype(np.float32), (level - low) / (high - low)
    upper = np.count_nonzero(coverage >= 0.5)
    has_top = np.count_nonzero(coverage > 1 - _NEAR_END) >= _PLATEAU * upper
    if not has_top and low >= 0 and high <= 1:
        # A thin label never reaches its top, but its probabilities still rise within a few voxels.
        has_top = max(np.abs(np.diff(coverage, axis=a)).max() for a in range(values.ndim)) > _STEEP
    has_floor = np.count_nonzero(coverage < _NEAR_END / 10) >= _PLATEAU * (coverage.size - upper)
    return (coverage, cut) if has_top and has_floor and _NEAR_END < cut < 1 - _NEAR_END else None


def soft_boundary(
    coverage: Samples, level: float, inside: Mask, steps: NDArray[np.float64]
) -> tuple[Samples, Leeway]:
    """Return about the signed distance to a level of a soft label, and its leeway.

    The values themselves are flat a voxel away, so a coarser grid would see its own staircase.
    Across a Gaussian blur their normal quantile is the distance, in widths of that blur.
    """
    is_near = boundary_layers(inside) > 0
    quantiles = np.clip(special.ndtri(coverage[is_near]), -_SATURATION, _SATURATION)
    signs = np.where(inside[is_near], -1, 1)
    heights = np.maximum(np.abs(quantiles - special.ndtri(level)), _CLEARANCES[0])
    levels = np.where(inside, np.float32(-_SATURATION), np.float32(_SATURATION))
    levels[is_near] = signs * heights
    cuts = crossings(levels)
    indices, rough = cuts.indices(inside.shape), cuts.gradients(levels)
    heights /= np.median(lengths(rough @ np.linalg.inv(steps)))

    levels = np.maximum(distances(indices, inside, steps), _CLEARANCES[1])
    is_saturated = np.abs(quantiles) >= _SATURATION
    levels[is_near] = np.where(is_saturated, np.maximum(levels[is_near], heights), heights)
    np.negative(levels, out=levels, where=inside)

    gradients = cuts.gradients(levels)
    # The length of a step of one voxel along the normal.
    voxel = lengths(gradients) / lengths(gradients @ np.linalg.inv(steps))
    # A blur of variance σ² moves the half level inwards by σ²/2 times the sum of the curvatures.
    worn = _curvatures(cuts, levels, gradients) / np.median(lengths(rough)) ** 2 / 2
    sides = np.linalg.norm(steps, axis=0)
    moves = voxel * (sides.max() / sides.min()) ** _UNEQUAL_POWER
    shift, spread = _WEAR * np.clip(worn, -1, 1) * moves, _SPREAD * moves
    return levels, Leeway(
        indices @ steps.T, cuts.areas(gradients, steps), shift, spread, _PIECE_AREA
    )


def density_leeway(levels: Samples, steps: NDArray[np.float64]) -> Leeway:
    """Return what cubic interpolation leaves open of a level set, from its fourth differences."""
    cuts = crossings(levels)
    gradients = cuts.gradients(levels)
    fourth = np.zeros(len(gradients))
    for axis, places in enumerate(np.unravel_index(cuts.outer, levels.shape)):
        stride = math.prod(levels.shape[axis + 1 :])
        inner, outer = (
            levels.take(end[:, None] + stride * np.arange(-2, 3), mode="clip") @ (1, -4, 6, -4, 1)
            for end in (cuts.inner, cuts.outer)
        )
        # The padding mirrors the data, and that kink is no property of theirs.
        is_clear = np.minimum(places, levels.shape[axis] - 1 - places) >= DENSITY_PADDING + 2
        fourth += cuts.between(inner, np.where(is_clear, outer, inner))
    slopes = lengths(gradients @ np.linalg.inv(steps))
    moves = np.clip(_INTERPOLATION_ERROR * fourth / slopes, -0.5, 0.5)
    points = cuts.indices(levels.shape) @ steps.T
    return Leeway(points, cuts.areas(gradients, steps), moves, np.abs(moves), _PIECE_AREA)


def _curvatures(cuts: Crossings, levels: Samples, gradients: NDArray) -> NDArray[np.float64]:
    """Return the sum of the principal curvatures, in the coordinates of the index."""
    units, normals = np.eye(levels.ndim, dtype=np.intp), gradients / lengths(gradients)[:, None]
    total, corners = np.zeros(len(normals)), list(itertools.product((-1, 1), repeat=2))
    for a, b in itertools.combinations_with_replacement(range(levels.ndim), 2):
        # A mixed derivative stands for both of its orders.
        taps = [(s * units[a] + t * units[b], s * t / 2) for s, t in corners]
        if a == b:
            taps = [(-units[a], 1), (0 * units[a], -2), (units[a], 1)]
        second = sum(weight * cuts.shifted(levels, offset) for offset, weight in taps)
        total += second * ((a == b) - normals[:, a] * normals[:, b])
    return total / lengths(gradients)
