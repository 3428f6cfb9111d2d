"""Where viewers show a file, so that an export can lie on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# NIfTI's codes for the space of a scanner, and for one that is aligned with another file.
SCANNER, ALIGNED = 1, 2

Affine = NDArray[np.float64]


class VoxelArray(NamedTuple):
    """The voxels of a file, in the order in which it stores them."""

    shape: tuple[int, ...]
    affine: Affine
    """From their indices to the coordinates that `Region.to_world` leads to."""


class Space(NamedTuple):
    """What a file's header says of its place."""

    voxels: VoxelArray | None = None
    to_shown: Affine | None = None
    """From the region's world to where viewers show the file, if that is elsewhere."""
    axes: str = ""
    """For a body, the sides that the shown axes point to, such as "LPS"."""
    code: int = ALIGNED
    """NIfTI's code for the shown space."""
    qform: tuple[Affine, int] | None = None
    """The second placement of a NIfTI file, and its code. Some programs prefer it."""
