"""Smoothing of a mask's level set that leaves every voxel's centre on its side.

The method follows Lempitsky, "Surface extraction from binary volumes with higher-order
smoothness" (CVPR 2010). The voxels inside stay the same, and so do the Betti numbers.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .level_set import Samples

# Enough rounds of a filter this wide, in voxels, to flatten steps some ten voxels long.
_ROUNDS, _WIDTH = 12, 1.2
# The boundary stays this many voxels away from every centre, which keeps necks open.
_CLEARANCE = 0.05
# Smoothing would shrink a part or a gap that is under three voxels wide to that clearance.
_THIN_CLEARANCE = 0.35
# Room round the data, so that the filter does not feel the border.
_MARGIN = 3


def smoothed(distance: Samples, sides: NDArray[np.float64]) -> Samples:
    """Return a padded and smoothed copy of a signed distance, in voxels of these `sides`."""
    levels = np.pad(distance, _MARGIN, mode="reflect", reflect_type="odd")
    inside = np.pad(distance < 0, _MARGIN)
    sign = np.where(inside, np.float32(-1), np.float32(1))
    clearance = np.where(_is_thin(inside) | _is_thin(~inside), _THIN_CLEARANCE, _CLEARANCE)
    clearance = clearance.astype(np.float32)
    # Halfway between a width in voxels, which suits the steps, and an even one in space.
    widths = _WIDTH * np.sqrt(np.exp(np.log(sides).mean()) / sides)
    for _ in range(_ROUNDS):
        # A blur shrinks what is convex. Adding back the blur of what it took undoes that.
        blurred = ndimage.gaussian_filter(levels, widths, mode="nearest", truncate=3)
        blurred += ndimage.gaussian_filter(levels - blurred, widths, mode="nearest", truncate=3)
        levels = sign * np.maximum(sign * blurred, clearance)
    return levels


def _is_thin(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the voxels that are not next to one whose neighbours across faces are all in."""
    core = ndimage.binary_erosion(mask, border_value=1)
    return mask & ~ndimage.maximum_filter(core, 3)
