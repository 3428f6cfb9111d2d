"""Opening a hole, which no derivative in the boundary's position can do.

This is the idea of the bubble method in structural optimisation: insert a small hole, and let
the optimisation of the boundary take it from there.
"""

from collections.abc import Iterator

import numpy as np
import scipy.ndimage

from ..._geometry import Grid
from ...shapes import Ball, Difference, LevelSet
from ..constraints import Constraints
from ..field import levels
from ..parameters import Parameters

# The hole's radius over the depth at its centre: wide enough to be resolved, and well inside.
_HOLE_SHARE = 0.4


def with_holes(shape: LevelSet, grid: Grid, constraints: Constraints) -> Iterator[Parameters]:
    """Yield the parameters of `shape` less one ball, two, and so on, each at the deepest point."""
    while True:
        depth = scipy.ndimage.distance_transform_edt(levels(shape, grid) < 0, sampling=grid.spacing)
        deepest = np.unravel_index(np.argmax(depth), depth.shape)
        centre = grid.lower + np.multiply(deepest, grid.spacing)
        shape = Difference(shape, Ball(_HOLE_SHARE * depth[deepest], centre))
        constraints = constraints.under("shape")
        yield Parameters(shape, grid, constraints)
