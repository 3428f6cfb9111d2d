"""The regular grid on which level sets are sampled."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError

# A side this close to a whole number of cells is that number: 2.4 / 0.06 is not 40 in floats.
_WHOLE_CELL_TOLERANCE = 1e-6


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True, init=False)
class Grid:
    """A box in 2D or 3D with points at `lower + index * spacing`.

    A grid is static: hashable, and never traced. The spacing is kept exactly, so `upper` moves
    outwards where a side is not a whole number of cells.

    Args:
        lower: The corner with the least coordinates.
        upper: The opposite corner.
        spacing: One number, or one for each axis.
    """

    lower: tuple[float, ...]
    spacing: tuple[float, ...]
    shape: tuple[int, ...]
    """The number of points along each axis."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, spacing: ArrayLike) -> None:
        low, high, step = _read("lower", lower), _read("upper", upper), _read("spacing", spacing)
        if low.shape not in ((2,), (3,)) or high.shape != low.shape:
            raise InputError(
                f"The grid's corners are {low.tolist()} and {high.tolist()}. "
                "Give both as 2 or as 3 coordinates."
            )
        if step.shape not in ((), low.shape) or np.any(step <= 0):
            raise InputError(
                f"The grid's spacing is {step.tolist()}. "
                f"Give one positive number, or {low.size} of them."
            )
        if np.any(high <= low):
            raise InputError(
                f"The grid's upper corner {high.tolist()} must exceed its lower corner "
                f"{low.tolist()} on every axis."
            )
        step = np.broadcast_to(step, low.shape)
        cells = np.maximum(np.ceil((high - low) / step - _WHOLE_CELL_TOLERANCE), 1)
        object.__setattr__(self, "lower", tuple(low.tolist()))
        object.__setattr__(self, "spacing", tuple(step.tolist()))
        object.__setattr__(self, "shape", tuple(int(n) + 1 for n in cells))

    @classmethod
    def from_shape(cls, shape: Sequence[int], spacing: ArrayLike, lower: ArrayLike = 0.0) -> "Grid":
        """Return the grid with `shape` points, such as the samples of an array."""
        low = np.broadcast_to(_read("lower", lower), (len(shape),))
        return cls(low, low + (np.asarray(shape) - 1) * _read("spacing", spacing), spacing)

    @property
    def dim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(self.shape)

    @property
    def upper(self) -> tuple[float, ...]:
        """The corner with the greatest coordinates."""
        sides = zip(self.lower, self.spacing, self.shape, strict=True)
        return tuple(low + step * (points - 1) for low, step, points in sides)

    def axes(self) -> tuple[NDArray[np.float64], ...]:
        """Return the coordinates of the points along each axis."""
        sides = zip(self.lower, self.spacing, self.shape, strict=True)
        return tuple(low + step * np.arange(points) for low, step, points in sides)

    def points(self) -> NDArray[np.float64]:
        """Return every point, in an array of shape `(*self.shape, self.dim)`."""
        return np.stack(np.meshgrid(*self.axes(), indexing="ij"), axis=-1)

    def padded(self, cells: float) -> "Grid":
        """Return the grid with `cells` more cells on every side. Half a cell gives the dual."""
        return _padded(self, float(cells))

    def rescaled(self, factor: float) -> "Grid":
        """Return a grid of `factor` times the spacing that covers this one and has its centre."""
        return _rescaled(self, float(factor))


# A loop outside `jit` derives the same dozen grids at each step.
@functools.lru_cache(maxsize=64)
def _padded(grid: Grid, cells: float) -> Grid:
    margin = cells * np.asarray(grid.spacing)
    return Grid(grid.lower - margin, grid.upper + margin, grid.spacing)


@functools.lru_cache(maxsize=64)
def _rescaled(grid: Grid, factor: float) -> Grid:
    cells = np.ceil((np.asarray(grid.shape) - 1) / factor - _WHOLE_CELL_TOLERANCE)
    spacing = factor * np.asarray(grid.spacing)
    centre = np.add(grid.lower, grid.upper) / 2
    return Grid(centre - cells * spacing / 2, centre + cells * spacing / 2, spacing)


def _read(name: str, value: ArrayLike) -> NDArray[np.float64]:
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The grid's {name} must be plain numbers. A grid cannot be traced or differentiated."
        ) from error
    if not np.all(np.isfinite(array)):
        raise InputError(f"The grid's {name} is {array.tolist()}. Give finite numbers.")
    return array
