"""A first look at a shape: its levels on any grid, and a grid to enclose it."""

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from .._geometry import Grid
from .._grid import voxel_betti
from ..shapes import LevelSet, Sampled
from .resampling import resampled
from .signed_distance import SignedDistance

# Points sampled at once. One size serves every grid, so a shape is compiled once.
_BATCH = 2**15

# An enclosing grid has this many points inside the shape, unless its box would have too many.
_INSIDE_POINTS = 30_000
_MOST_BOX_POINTS = 1_000_000

# A plate's Dirichlet values are set by its thickness, so its cells are flattened to this many.
_CELLS_ACROSS = 7.3

# An irrational share of a cell, so that walls at round coordinates miss the grid's points.
_MARGIN_CELLS = 1.382


def levels_on(shape: LevelSet, grid: Grid) -> NDArray[np.float32]:
    """Return the level set at the points of `grid`."""
    if isinstance(shape, Sampled) and shape.grid == grid:
        return np.array(shape.values, dtype=np.float32)
    if isinstance(shape, Sampled):
        return resampled(shape, grid).astype(np.float32)
    return levels_at(shape, grid.points())


def levels_at(shape: LevelSet, points: NDArray) -> NDArray[np.float32]:
    """Return the level set at points whose coordinates are on the last axis."""
    flat = points.reshape(-1, points.shape[-1])
    levels = np.empty(len(flat), np.float32)
    for first in range(0, len(flat), _BATCH):
        batch = jax.device_put(flat.take(np.arange(first, first + _BATCH), axis=0, mode="wrap"))
        levels[first : first + _BATCH] = np.asarray(_at_points(shape, batch))[: len(flat) - first]
    return levels.reshape(points.shape[:-1])


def inside_on(shape: LevelSet, grid: Grid) -> NDArray[np.bool_]:
    """Return which points of `grid` are inside."""
    if isinstance(shape, SignedDistance):
        # The distance would cost several times as much as its sign.
        return shape.surface.encloses(grid.points())
    return levels_on(shape, grid) < 0


def betti_and_volume(shape: LevelSet, grid: Grid) -> tuple[tuple[int, ...], float]:
    """Count both on the points of `grid` that are inside."""
    inside = inside_on(shape, grid)
    return tuple(voxel_betti(inside)), float(inside.sum() * np.prod(grid.spacing))


def enclosing_grid(lower: NDArray, upper: NDArray, volume: float) -> Grid:
    """Return a grid round a shape with these bounds and this volume."""
    cell = max(volume / _INSIDE_POINTS, np.prod(upper - lower) / _MOST_BOX_POINTS)
    spacing = np.empty(len(lower))
    for done, axis in enumerate(np.argsort(upper - lower)):
        even = cell ** (1 / (len(lower) - done))
        spacing[axis] = min(even, (upper - lower)[axis] / _CELLS_ACROSS)
        cell /= spacing[axis]
    # Sides that differ only by rounding are made equal.
    spacing = np.where(np.isclose(spacing, spacing.max(), atol=0), spacing.max(), spacing)
    return Grid(lower - _MARGIN_CELLS * spacing, upper + _MARGIN_CELLS * spacing, spacing)


@eqx.filter_jit
def _at_points(shape: LevelSet, points: Float[Array, "p n"]) -> Float[Array, " p"]:
    return jax.vmap(shape)(points)
