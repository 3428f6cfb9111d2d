"""The sizes of the arrays that a fit solves with.

Every new size is compiled anew, which costs as much as tens of solves. So they start larger than
the first shape needs, and grow in a few large steps.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._geometry import Grid
from ..shapes import LevelSet
from .field import distances

# The smooth star keeps cells whose centres lie up to about this many spacings outside.
_BLUR = 1.5
# The first capacity, as a multiple of the first shape's voxels.
_HEADROOM = 1.2
# The space that a new window leaves round the shape, as a share of the shape's reach.
_MARGIN = 0.25
# A window that would keep more than this share of the grid is not worth compiling.
_MOST_WINDOW = 0.7


class Workspace:
    """A `capacity`, and a `window`: the middle of a grid, as far out as the shapes have reached.

    In 3D most of a Jacobian's cost lies in sampling the level set's tangents, so it pays to leave
    out the empty part of the grid. In 2D the window is the whole grid.
    """

    def __init__(self, grid: Grid, first: LevelSet, *, trims: bool = True) -> None:
        self._grid = grid
        touched = np.count_nonzero(distances(first, grid) < _BLUR * max(grid.spacing))
        # Powers of √2 let fits of a similar size share compiled code.
        self._half_doublings = math.ceil(2 * math.log2(_HEADROOM * touched))
        self._trimmed: NDArray[np.int_] | None = None
        if grid.dim == 2 or not trims:
            self._trimmed = np.zeros(grid.dim, int)

    @property
    def capacity(self) -> int:
        """How many voxels the arrays hold."""
        return round(2 ** (self._half_doublings / 2))

    def grow(self) -> bool:
        """Raise the capacity, and return False if it already held the whole grid."""
        was_full = self.capacity >= 2 * self._grid.size
        self._half_doublings += 1
        return not was_full

    def window(self, shape: LevelSet) -> Grid:
        """Return the part of the grid to solve on, widened if `shape` needs that."""
        if self._trimmed is None or self._trimmed.any():
            inside = np.argwhere(distances(shape, self._grid) < 0)
            sides = np.array(self._grid.shape)
            # The layers that could go at both ends of each axis, leaving one point outside.
            empty = np.minimum(inside, sides - 1 - inside).min(axis=0) - 1
            if self._trimmed is None or np.any(empty < self._trimmed):
                margin = math.ceil(_MARGIN * np.max((sides - 1) / 2 - empty))
                trimmed = np.clip(empty - margin, 0, self._trimmed)
                self._trimmed = trimmed * (np.prod(1 - 2 * trimmed / sides) <= _MOST_WINDOW)
        if not self._trimmed.any():
            return self._grid
        inset = self._trimmed * self._grid.spacing
        return Grid(self._grid.lower + inset, self._grid.upper - inset, self._grid.spacing)
