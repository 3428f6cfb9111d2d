"""A shape's boundary as curves in 2D, or as triangles in 3D."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry import Grid, zero_curves, zero_surface
from .._grid import voxel_betti
from ..shapes import LevelSet
from .field import levels


class Surface(NamedTuple):
    """Triangles that run counterclockwise when seen from outside."""

    vertices: NDArray[np.float64]
    triangles: NDArray[np.int32]


def drawing_grid(grid: Grid) -> Grid:
    """Return the grid on which a shape that was fitted on `grid` is drawn."""
    return grid.rescaled(1 / 2)


def drawn_betti(shape: LevelSet, grid: Grid) -> tuple[int, ...]:
    """Return the Betti numbers of that drawing."""
    return tuple(map(int, voxel_betti(levels(shape, drawing_grid(grid)) < 0)))


def outlines(shape: LevelSet, grid: Grid) -> list[NDArray[np.float64]]:
    """Return the closed curves, inside on the left, by falling area. No point is repeated."""
    curves = [grid.lower + loop[:-1] * grid.spacing for loop in zero_curves(levels(shape, grid))]
    return sorted(curves, key=_signed_area, reverse=True)


def surface(shape: LevelSet, grid: Grid) -> Surface:
    """Return the closed surface of a solid."""
    index, triangles = zero_surface(levels(shape, grid))
    return Surface(grid.lower + index * grid.spacing, triangles)


def _signed_area(curve: NDArray[np.float64]) -> float:
    x, y = curve.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
