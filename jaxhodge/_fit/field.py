"""A shape's level set on a grid, and the little geometry that a fit needs of it."""

import math

import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from .._geometry import Grid
from .._grid import checked_samples, sample
from ..shapes import LevelSet

UNIT_BALL_VOLUME = {2: math.pi, 3: 4 * math.pi / 3}


def enlarged_grid(grid: Grid, factor: float) -> Grid:
    """Return the grid stretched about the origin, with the same number of points."""
    lower, spacing = factor * np.array([grid.lower, grid.spacing])
    return Grid.from_shape(grid.shape, spacing, lower)


def enclosed_levels(shape: LevelSet, grid: Grid) -> Float[Array, " *points"]:
    """Return the levels, differentiably, if the shape is not empty and lies within `grid`."""
    return checked_samples(shape, grid)


def levels(shape: LevelSet, grid: Grid) -> NDArray[np.float64]:
    """Return the level at every point of `grid`."""
    return np.asarray(sample(shape, grid), dtype=np.float64)


def distances(shape: LevelSet, grid: Grid) -> NDArray[np.float64]:
    """Return φ / |∇φ| at every point, for a shape that is not empty and lies within `grid`.

    That is the signed distance near the boundary, and elsewhere has its sign at least.
    """
    values = np.asarray(enclosed_levels(shape, grid), dtype=np.float64)
    # Central differences vanish in a crease, where half of a one-sided one stands in.
    slope = np.linalg.norm(np.gradient(values, *grid.spacing), axis=0)
    for axis, step in enumerate(grid.spacing):
        rise = np.diff(values, axis=axis, prepend=values.take([0], axis))
        slope = np.maximum(slope, np.abs(rise) / step / 2)
    diagonal = math.dist(grid.lower, grid.upper)
    return values / np.maximum(slope, np.abs(values) / diagonal + np.finfo(float).tiny)


def equivalent_radius(distance: NDArray[np.float64], grid: Grid) -> float:
    """Return the radius of the ball of the shape's volume, to within a cell."""
    volume = np.count_nonzero(distance < 0) * math.prod(grid.spacing)
    return (volume / UNIT_BALL_VOLUME[grid.dim]) ** (1 / grid.dim)


def boundary_points(distance: NDArray[np.float64], grid: Grid, most: int) -> NDArray[np.float64]:
    """Return at most `most` of the points where the boundary crosses an edge of `grid`."""
    crossings = []
    for axis in range(grid.dim):
        along = np.moveaxis(distance, axis, 0)
        index = np.nonzero((along[:-1] < 0) != (along[1:] < 0))
        before, after = along[:-1][index], along[1:][index]
        position: list[NDArray] = list(index[1:])
        position.insert(axis, index[0] + before / (before - after))
        crossings.append(np.stack(position, axis=1))
    points = grid.lower + np.concatenate(crossings) * grid.spacing
    return np.random.default_rng(0).permutation(points)[:most]
