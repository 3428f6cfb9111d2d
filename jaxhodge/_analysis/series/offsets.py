"""A region grown or shrunk by a distance."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._data import Region, ball_region, levels_on
from ..._geometry import Grid
from ..._grid import voxel_betti
from ...shapes import Atoms, Sampled
from ..planning import check_memory

# Cubic interpolation reads two samples past the boundary, and one more keeps the border outside.
_MARGIN_CELLS = 3


def offset_regions(
    region: Region, offsets: Sequence[float], max_memory: float
) -> list[Region | None]:
    """Return the points whose signed distance is below each offset, or None if there are none."""
    shape = region.shape
    if isinstance(shape, Atoms) and not shape.gaussian and min(offsets) >= 0:
        centers, radii = np.asarray(shape.centers, float), np.asarray(shape.radii, float)
        grown = [
            ball_region(region.source, centers, radii + offset, region.units, list(region.notes))
            for offset in offsets
        ]
        return [dataclasses.replace(g, to_world=region.to_world @ g.to_world) for g in grown]
    spacing = np.asarray(region.grid.spacing)
    margin = (np.ceil(max(*offsets, 0) / spacing) + _MARGIN_CELLS) * spacing
    grid = Grid(region.grid.lower - margin, region.grid.upper + margin, spacing)
    check_memory(grid, max_memory)
    reach = np.abs(offsets).max() + _MARGIN_CELLS * spacing.max()
    distance = _signed_distance(levels_on(shape, grid), grid, reach)

    def moved(offset: float) -> Region | None:
        inside = distance < offset
        if not inside.any():
            return None
        return dataclasses.replace(
            region,
            shape=Sampled(distance - offset, grid, order=3),
            grid=grid,
            betti=tuple(voxel_betti(inside)),
            volume=float(np.count_nonzero(inside) * spacing.prod()),
            has_voxels=True,
        )

    return [moved(offset) if offset else region for offset in offsets]


def _signed_distance(levels: NDArray, grid: Grid, reach: float) -> NDArray[np.float64]:
    """Return the distance, up to `reach`, to where the boundary cuts the grid's edges."""
    points, inside, cuts = grid.points(), levels < 0, []
    for axis, side in enumerate(grid.spacing):
        is_cut = inside != np.roll(inside, -1, axis)
        here, there = levels[is_cut], np.roll(levels, -1, axis)[is_cut]
        cuts.append(points[is_cut] + np.outer(side * here / (here - there), np.eye(grid.dim)[axis]))
    tree = scipy.spatial.KDTree(np.concatenate(cuts))
    distance = tree.query(points, distance_upper_bound=reach)[0]
    return np.where(inside, -1, 1) * np.minimum(distance, reach)
