"""A `Sampled` shape on another grid, in NumPy, which has no program to compile.

Both grids follow the axes, so the interpolation is done along one axis at a time.
"""

import numpy as np
from numpy.typing import NDArray

from .._geometry import Grid
from ..shapes import Sampled

# Indices are rounded to this many digits. A point that is on a sample or halfway between two
# then gets its level exactly, and rounding cannot put it on the other side of a mask's boundary.
_DIGITS = 9


def resampled(shape: Sampled, grid: Grid) -> NDArray[np.float64]:
    """Return the values that `shape` has at the points of `grid`."""
    own, levels, gaps = shape.grid, np.asarray(shape.values), []
    for axis, positions in enumerate(grid.axes()):
        index = np.round((positions - own.lower[axis]) / own.spacing[axis], _DIGITS)
        within = np.clip(index, 0, own.shape[axis] - 1)
        gaps.append((index - within) * own.spacing[axis])
        # The axis that is done goes last, so after all of them the order is as it was.
        levels = np.moveaxis(_along_first_axis(levels, within, shape.order), 0, -1)
    distance = np.sqrt(sum(gap**2 for gap in np.ix_(*gaps)))
    return np.where(distance > 0, np.maximum(levels, 0) + distance, levels)


def _along_first_axis(values: NDArray, index: NDArray, order: int) -> NDArray[np.float64]:
    cell = np.minimum(index.astype(int), len(values) - 2)
    t = (index - cell).reshape(-1, *[1] * (values.ndim - 1))
    chord = (1 - t) * values[cell] + t * values[cell + 1]
    if order == 1:
        return chord
    # The cubic is the chord, bent by the second differences at the cell's two ends.
    ends = np.clip([cell, cell + 1], 1, len(values) - 2)
    start, end = (values[i - 1] - 2.0 * values[i] + values[i + 1] for i in ends)
    return chord - t * (1 - t) / 2 * ((1 - t) * start + t * end)
