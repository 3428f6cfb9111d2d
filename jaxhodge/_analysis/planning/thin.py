"""The choice of a grid that resolves a region's thin gaps and parts: even, or graded."""

import math
from typing import NamedTuple

from ..._data import Region
from ..._eigen import block_width
from ..._geometry import Grid
from ..._grid import STIFF_COST, Features, discretise
from ...shapes import LevelSet
from .planes import CELLS_ACROSS, Planes, turned_planes
from .resolution import Survey

# No cell is thinner than this share of the default spacing.
_THINNEST = 1 / 250
# Voxel data tell nothing finer. A feature of one voxel is then seen by both extrapolated grids.
_CELLS_PER_VOXEL = 2.3
# More features than this lie all over a shape, and ask for an even grid.
_MOST_FEATURES = 20_000
# Inside points times vectors, by dimension. Two cores take about two minutes for the first, which
# is spent only if it resolves every feature, and up to one for the second.
_WHOLE_BUDGET, _PARTIAL_BUDGET = {2: 1e8, 3: 2e7}, {2: 4e7, 3: 3.5e6}
# The least spacing grows by this factor until it is affordable. Over this share of the default's,
# it gains too little.
_COARSER, _WORTH_IT = 1.15, 0.75


class Resolved(NamedTuple):
    """What to solve in place of a region on its default grid."""

    shape: LevelSet
    grid: Grid
    finest: float
    """The least spacing anywhere."""
    is_whole: bool
    """Whether every feature gets the spacing that it needs."""


def resolving_grid(
    region: Region, survey: Survey, features: Features, count: int, max_memory: float
) -> Resolved | None:
    """Return a grid that resolves the `features`, or else an affordable one that sees more of them.

    There is none if that would be hardly finer than the one of `survey`.
    """
    if not len(features.widths):
        return None
    cell, dim = min(survey.grid.spacing), survey.grid.dim
    least = min(region.grid.spacing) / _CELLS_PER_VOXEL if region.has_voxels else cell * _THINNEST
    needed = max(float(features.widths.min()) * cell / CELLS_ACROSS, least)
    # With few vectors the time goes into the operator. Each cavity takes one of its own.
    vectors = block_width(max(count, 10), region.betti[2])
    is_sparse = len(features.widths) <= _MOST_FEATURES
    frames = turned_planes(region.shape, survey, features) if is_sparse else []

    def cheapest(floor: float, budget: float) -> Resolved | None:
        costs: dict[Planes | None, float] = {None: region.volume / floor**dim}
        costs |= {planes: STIFF_COST * planes.points(floor) for planes in frames}
        planes = min(costs, key=costs.__getitem__)
        if costs[planes] * vectors > budget:
            return None
        shape, grid = region.shape, Grid(region.grid.lower, region.grid.upper, floor)
        shape, grid = (shape, grid) if planes is None else planes.graded(floor)
        memory = discretise(grid).memory(costs[planes] * math.prod(grid.spacing), vectors, dim == 3)
        return Resolved(shape, grid, floor, floor == needed) if memory <= max_memory else None

    # Voxels are then solved twice, and at one voxel their features are still widened.
    floor, found = needed, cheapest(needed, _WHOLE_BUDGET[dim] / (1 + 2 * region.has_voxels))
    while found is None and (floor := _COARSER * floor) < _WORTH_IT * cell:
        found = cheapest(floor, _PARTIAL_BUDGET[dim])
    return found if floor < _WORTH_IT * cell else None
