"""One order of a scan's axes, so that no result depends on how the scanner stored them."""

import numpy as np
from numpy.typing import NDArray


def upright(
    values: NDArray, affine: NDArray[np.float64]
) -> tuple[NDArray, NDArray[np.float64], NDArray[np.float64]]:
    """Return the voxels with each axis nearest to the world's, their steps and their origin."""
    from nibabel import orientations

    turns = orientations.io_orientation(affine)
    affine = affine @ orientations.inv_ornt_aff(turns, values.shape)
    return orientations.apply_orientation(values, turns), affine[:-1, :-1], affine[:-1, -1]
