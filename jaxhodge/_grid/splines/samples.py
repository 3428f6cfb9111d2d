"""Even samples of a level set, and what they tell of the distance to its wall."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._geometry import Grid

# Across the grid: the samples that tell the topology, and the cells that show the wall.
SAMPLES_ACROSS, CELLS_ACROSS = {2: 128, 3: 48}, {2: 24, 3: 10}
# The distances from an edge's ends to a wall that crosses it sum to at most its length. A level
# set flattens out if it makes them this many lengths, on this share of such edges.
_OVERSTATED, _FLAT_SHARE = 1.5, 0.1

LevelAt = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""The level set and its gradient, at points along the last axis."""


def even_axes(grid: Grid, across: int, least: np.ndarray | int = 1) -> list[np.ndarray]:
    """Return the coordinates of nearly square cells: so many `across`, if the grid is square."""
    sides = np.subtract(grid.upper, grid.lower)
    cells = np.maximum(np.ceil(across * sides / sides.prod() ** (1 / grid.dim)), least)
    return [*map(np.linspace, grid.lower, grid.upper, cells.astype(int) + 1)]


def lattice(axes: list[np.ndarray]) -> np.ndarray:
    """Return the points with these coordinates."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def distances(values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return the signed distances at which the tangents reach zero. Without a slope, infinity."""
    with np.errstate(all="ignore"):
        found = values / np.sqrt(np.einsum("...x,...x->...", slopes, slopes))
    return np.where(values == 0, 0, found)


class WallCloud(NamedTuple):
    """Points near the wall, for a level set such as tanh(50 d) that flattens out beside it.

    Its tangents would put the wall far away, and a box that a corner cuts would pass as whole.
    """

    tree: Any
    spacing: float

    def level(
        self, points: np.ndarray, values: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a level set with the same signs and unit slopes, which does not flatten out."""
        own, signs = np.abs(distances(values, slopes)), np.where(values < 0, -1, 1)
        is_far, slopes = own > self.spacing / 4, slopes.copy()
        found, nearest = self.tree.query(points[is_far])
        own[is_far] = np.minimum(own[is_far], np.maximum(found - self.spacing, self.spacing / 4))
        away = signs[is_far, None] * (points[is_far] - self.tree.data[nearest])
        is_flat = np.linalg.norm(slopes[is_far], axis=1, keepdims=True) == 0
        slopes[is_far] = np.where(is_flat, away, slopes[is_far])
        return signs * own, unit(slopes)


def wall_cloud(level: LevelAt, grid: Grid) -> WallCloud | None:
    """Return points of the wall, if the level set needs them."""
    from scipy.spatial import KDTree

    points = lattice(even_axes(grid, CELLS_ACROSS[grid.dim]))
    values, slopes = level(points)
    ends = _across_wall(values, points)
    sums = np.abs(_across_wall(values, distances(values, slopes))).sum(axis=0)
    if np.sum(sums > _OVERSTATED * np.linalg.norm(ends[1] - ends[0], axis=1)) <= _FLAT_SHARE * len(
        sums
    ):
        return None
    points = lattice(even_axes(grid, SAMPLES_ACROSS[grid.dim]))
    ends = _across_wall(level(points)[0], points)
    return (
        WallCloud(KDTree(ends.mean(axis=0)), np.abs(ends[1] - ends[0]).max()) if ends.size else None
    )


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return the directions of vectors along the last axis. Zero stays zero."""
    lengths = np.sqrt(np.einsum("...x,...x->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)


def _across_wall(values: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Return `data` at both ends of the lattice's edges on which the sign changes."""
    pairs = []
    for axis in range(values.ndim):
        is_inside, own = np.moveaxis(values < 0, axis, 0), np.moveaxis(data, axis, 0)
        changes = is_inside[1:] != is_inside[:-1]
        pairs.append(np.stack([own[:-1][changes], own[1:][changes]]))
    return np.concatenate(pairs, axis=1)
