"""A shape's boundary as curves in 2D, or as triangles in 3D."""

from typing import NamedTuple

import numpy as np
import skimage.measure
from numpy.typing import NDArray

from .._geometry import Grid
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
    contours = skimage.measure.find_contours(_closed_levels(shape, grid), 0, "low")
    curves = [grid.lower + (contour[:-1] - 1) * grid.spacing for contour in contours]
    return sorted(curves, key=_signed_area, reverse=True)


def surface(shape: LevelSet, grid: Grid) -> Surface:
    """Return the closed surface of a solid."""
    values = _closed_levels(shape, grid)
    index, triangles, *_ = skimage.measure.marching_cubes(values, 0, allow_degenerate=False)
    return Surface(grid.lower + (index.astype(np.float64) - 1) * grid.spacing, triangles)


def _closed_levels(shape: LevelSet, grid: Grid) -> NDArray[np.float64]:
    """Return the levels in cells, since marching cubes works in float32, within a positive rim."""
    return np.pad(levels(shape, grid) / min(grid.spacing), 1, constant_values=1)


def _signed_area(curve: NDArray[np.float64]) -> float:
    x, y = curve.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
