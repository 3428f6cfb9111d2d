"""From voxel values to samples of a level set with exactly the same voxels inside."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._grid import voxel_betti
from .band import Mask, Samples

# Voxels on either side of the boundary that cubic interpolation reads.
REACH = 2
# `density_level_set` adds this many layers.
DENSITY_PADDING = REACH + 1

# A voxel exactly at the level is moved inside by this share of the level set's range: far above
# the rounding of 32-bit floats, and far below anything that moves the boundary.
_TIE_BREAK = 1e-6
# A finer grid has points on the faces of voxels. Were they just inside, whole rows of cells would
# be so thin that the solver stalls. So they are outside, unless that parts voxels which share only
# an edge: then the faces move out by this share of a voxel.
_CONTACT_SHIFT = 5e-3

# SciPy's Euclidean distances take about 50 bytes a voxel. Beyond this size, city-block distances
# do: they agree next to the boundary, and take a tenth of the time and memory.
_MAX_EUCLIDEAN_VOXELS = 200**3

# Raising a sample bends the field at its neighbours, which a second round sees.
_LIFTING_ROUNDS = 2


def density_level_set(values: NDArray, level: float, inside: Mask) -> Samples:
    """Return `level - values`, scaled and padded. Voxels above the level but not `inside` go."""
    samples = np.subtract(level, values, dtype=np.float64)
    samples = (samples / np.abs(samples).max()).astype(np.float32)
    background = _typical_outside(samples)
    dropped = (values >= level) & ~inside
    if dropped.any():
        # The rim of a dropped component is near the level, where interpolation could revive it.
        dropped |= ndimage.maximum_filter(dropped, 3) & ~ndimage.maximum_filter(inside, 3)
        samples[dropped] = background
    samples = _with_signs(samples, inside)
    # Mirroring the sign closes the shape on the outer faces of the last voxels.
    closed = np.pad(np.abs(samples), REACH, mode="symmetric")
    closed[(slice(REACH, -REACH),) * samples.ndim] = samples
    _lift_near_misses(closed, closed < 0)
    # On a constant last layer no interpolant overshoots, so the border of any grid is outside.
    return np.pad(closed, DENSITY_PADDING - REACH, constant_values=background)


def coverage_level_set(coverage: NDArray, inside: Mask) -> Samples:
    """Return a padded signed distance, in voxels, that is zero where the coverage is one half.

    Coverage alone is flat a voxel away from the boundary, so any coarser grid would see a
    staircase of its own cells.
    """
    coverage = np.where((coverage >= 0.5) & ~inside, 0, coverage).astype(np.float32)
    coverage, inside = np.pad(coverage, REACH), np.pad(inside, REACH)
    depth = np.where(inside, 1 - _distance_to_false(inside), _distance_to_false(~inside) - 1)
    shift = _CONTACT_SHIFT if _hangs_by_edges(inside) else -_TIE_BREAK
    return _with_signs(depth + (0.5 - shift - coverage), inside)


def _hangs_by_edges(inside: Mask) -> bool:
    """Return whether a padded mask's topology needs voxels that share no face to be joined."""
    # By Alexander's duality, the closed voxels outside tell the topology of the open ones inside.
    components, *holes, _ = voxel_betti(~inside)
    return (*holes[::-1], components - 1, 0) != tuple(voxel_betti(inside))


def _lift_near_misses(samples: Samples, inside: Mask) -> None:
    """Raise the dips, away from the shape, that cubic interpolation would take below zero.

    Each would be a component that the data lack, on any grid that is finer or skew.
    """
    is_away = ~ndimage.maximum_filter(inside, 3)
    for _ in range(_LIFTING_ROUNDS):
        # Between two samples, the cubic falls below the chord by an eighth of their curvature.
        # Twice that leaves room for the terms that mix the axes.
        sag = np.zeros_like(samples)
        for axis in range(samples.ndim):
            bend = ndimage.correlate1d(samples, [1 / 4, -1 / 2, 1 / 4], axis, mode="nearest")
            sag += np.maximum(bend, 0, out=bend)
        np.maximum(samples, sag, out=samples, where=is_away)


def _distance_to_false(mask: Mask) -> Samples:
    if mask.size > _MAX_EUCLIDEAN_VOXELS:
        return ndimage.distance_transform_cdt(mask, metric="taxicab").astype(np.float32)
    return ndimage.distance_transform_edt(mask).astype(np.float32)


def _typical_outside(samples: Samples) -> float:
    outside = samples[samples > 0]
    return max(float(np.median(outside)), _TIE_BREAK) if outside.size else 1.0


def _with_signs(samples: Samples, inside: Mask) -> Samples:
    return np.where(inside, np.minimum(samples, -_TIE_BREAK), np.maximum(samples, _TIE_BREAK))
