"""A grid that resolves the thin gaps and parts of a region, by planes that crowd at them."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._data import Region, levels_at
from ..._eigen import block_width
from ..._geometry import Grid
from ..._grid import Features, discretise, graded, planes_up_to
from ...shapes import LevelSet
from .resolution import Survey

# So many cells cross a thin feature, which leaves the coarsest grid of an extrapolation nearly two.
_CELLS_ACROSS = 4.2
# Each cell is up to this much larger than its neighbour.
_GROWTH = 0.3
# Away from thin features the spacing is this times the default, by dimension. That leaves errors
# well below theirs.
_BACKGROUND = {2: 1.0, 3: 1.3}
# Where a thin feature ends, fields are singular. There the spacing is this share of the default.
_RIM_SHARE = 1 / 8
# A feature runs along an axis if it is this times as long in that direction as it is wide.
_LONG = 4.0
# In cells of the default grid: how far features lie from their neighbours and their ends at most.
_NEAR = 1.8
# How far along each axis a wall is sought, in those cells.
_RADII = 2 ** np.arange(-9, 2.1, 0.5)
# No cell is thinner than this share of the default spacing.
_THINNEST = 1 / 250
# Voxel data tell nothing finer. A feature of one voxel is then seen by both extrapolated grids.
_CELLS_PER_VOXEL = 2.3
# A point of a graded grid takes about as long as so many of an even one.
_GRADED_COST = 5.0
# An even grid samples more than this many features as finely as they could ask.
_MOST_FEATURES = 20_000
# Spacings are tabulated at so many even places along an axis, and round each feature.
_PLACES = 2000
# Inside points times vectors, by dimension. Two cores take about two minutes for the first, which is
# spent only if it resolves every feature, and half a minute for the second.
_WHOLE_BUDGET, _PARTIAL_BUDGET = {2: 1e8, 3: 2e7}, {2: 2e7, 3: 3.5e6}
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


class _Needs(NamedTuple):
    """Stretches of one axis, and the spacing that each needs."""

    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    spacings: NDArray[np.float64]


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
    needed = max(features.widths.min() * cell / _CELLS_ACROSS, least)
    # The zero modes of cavities take vectors of their own.
    vectors = block_width(max(count, 20), region.betti[2])
    plans: list[_Even | _Planes] = [_Even(region)]
    if len(features.widths) <= _MOST_FEATURES:
        plans += _turned_planes(region, survey, features)

    def cheapest(floor: float, budget: float) -> Resolved | None:
        plan = min(plans, key=lambda plan: plan.cost(floor))
        if plan.cost(floor) * vectors > budget:
            return None
        shape, grid = plan.solvable(floor)
        memory = discretise(grid).memory(
            plan.cost(floor) * math.prod(grid.spacing), vectors, dim == 3
        )
        return Resolved(shape, grid, floor, floor == needed) if memory <= max_memory else None

    # Voxels are then solved twice, to tell what they leave open.
    floor, found = needed, cheapest(needed, _WHOLE_BUDGET[dim] / (1 + region.has_voxels))
    while found is None and (floor := _COARSER * floor) < _WORTH_IT * cell:
        found = cheapest(floor, _PARTIAL_BUDGET[dim])
    return found if floor < _WORTH_IT * cell else None


class _Even(NamedTuple):
    """The plan of one spacing for all of a region."""

    region: Region

    def cost(self, floor: float) -> float:
        return self.region.volume / floor**self.region.grid.dim

    def solvable(self, floor: float) -> tuple[LevelSet, Grid]:
        return self.region.shape, Grid(self.region.grid.lower, self.region.grid.upper, floor)


def _turned_planes(region: Region, survey: Survey, features: Features) -> list["_Planes"]:
    lower, spacing = np.array([survey.grid.lower, survey.grid.spacing])
    places, inside = (
        lower + spacing * own for own in (features.places, np.argwhere(survey.inside))
    )
    normals = features.normals / spacing
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    frames = _frames(places, normals)
    return [_Planes(region.shape, axes, inside, places, survey.grid) for axes in frames]


def _frames(places: NDArray, normals: NDArray) -> list[NDArray[np.float64]]:
    """Return sets of axes along which the features may lie: as a hole would, and as a slit would."""
    dim, spread = places.shape[1], np.atleast_2d(np.cov(places.T, bias=True))
    some = normals[:: -(-len(normals) // 200)]
    # The normals at a slit's ends would tilt a mean.
    usual = some[np.argmax(np.sum(np.abs(some @ some.T) > 0.9999, axis=1))]
    # Where the normals leave the axes open, the directions in which the features extend settle them.
    ties = 1e-4 * spread / max(np.trace(spread), np.finfo(float).tiny)
    moments = normals.T @ normals / len(normals), np.outer(usual, usual)
    return [np.eye(dim), *(np.linalg.eigh(moment - ties)[1] for moment in moments)]


class _Planes:
    """The spacings along some turned axes that a region's features ask for."""

    def __init__(
        self, shape: LevelSet, axes: NDArray, inside: NDArray, features: NDArray, grid: Grid
    ) -> None:
        self._shape, self.axes, dim = shape, axes, grid.dim
        cells = np.linalg.norm(np.array(grid.spacing)[:, None] * axes, axis=0)
        self._widest, self._inside, self._cell = (
            _BACKGROUND[dim] * cells,
            inside @ axes,
            math.prod(grid.spacing),
        )
        pairs = scipy.spatial.KDTree(features / grid.spacing).query_pairs(
            _NEAR, output_type="ndarray"
        )
        self._across, self._rims = _needs(shape, axes, features, pairs, cells)
        every = np.vstack([self._inside, features @ axes])
        box = np.array(
            [every.min(axis=0) - 2.4 * self._widest, every.max(axis=0) + 2.4 * self._widest]
        )
        self.places = [
            _tabulated(*ends, [across, rims])
            for ends, across, rims in zip(box.T, self._across, self._rims, strict=True)
        ]

    def spacings(self, floor: float) -> list[NDArray[np.float64]]:
        """Return those at the `places`, if none may be below `floor`."""
        result = []
        for places, widest, *needs in zip(
            self.places, self._widest, self._across, self._rims, strict=True
        ):
            own = np.full(len(places), widest)
            for starts, ends, spacings in needs:
                firsts, lasts = np.searchsorted(places, starts), np.searchsorted(places, ends)
                for row in np.argsort(-spacings):
                    stretch = own[firsts[row] : lasts[row] + 1]
                    np.minimum(stretch, max(spacings[row], floor), out=stretch)
            ramp = _GROWTH * places
            rising = np.minimum.accumulate(own - ramp) + ramp
            result.append(
                np.minimum(rising, np.minimum.accumulate((own + ramp)[::-1])[::-1] - ramp)
            )
        return result

    def solvable(self, floor: float) -> tuple[LevelSet, Grid]:
        """Return the graded shape and its grid."""
        return graded(self._shape, self.axes, self.places, self.spacings(floor))

    def cost(self, floor: float) -> float:
        """Return how many points inside an even grid would take as long."""
        densities = self._cell
        for places, spacings, inside, widest in zip(
            self.places, self.spacings(floor), self._inside.T, self._widest, strict=True
        ):
            counts = planes_up_to(places, spacings)
            low, high = (np.interp(inside + half, places, counts) for half in (-widest, widest))
            densities = densities * (high - low) / (2 * widest)
        return _GRADED_COST * float(np.sum(densities))


def _needs(
    shape: LevelSet, axes: NDArray, features: NDArray, pairs: NDArray, cells: NDArray
) -> tuple[list[_Needs], list[_Needs]]:
    """Return for each axis what the features need across them, and at their ends."""
    reaches = _reaches(shape, features, axes.T * cells[:, None]) * cells[:, None]
    chords, centres = reaches.sum(axis=2), features @ axes
    widths, narrowest = chords.min(axis=1, keepdims=True), chords.argmin(axis=1)
    is_across = (chords < _LONG * widths) & np.isfinite(chords)
    # Across an oblique feature, the cell's sides along all those axes add up.
    spacings = np.where(is_across, chords, np.inf) / _CELLS_ACROSS
    spacings /= np.sqrt(np.maximum(is_across.sum(axis=1, keepdims=True), 1))
    # A feature ends at a wall of its own, or at one beside it, as where a neck meets a body.
    beside = np.nan_to_num(widths, posinf=0) * axes.T[narrowest]
    walls = [reaches] + [
        _reaches(shape, features + side * beside, axes.T * cells[:, None]) * cells[:, None]
        for side in (-1, 1)
    ]
    across, rims = [], []
    for axis, cell in enumerate(cells):
        own, centre = is_across[:, axis], centres[:, axis]
        starts, ends = centre - reaches[:, axis, 0], centre + reaches[:, axis, 1]
        first, second = pairs[own[pairs].all(axis=1)].T
        linked = np.minimum(starts[first], starts[second]), np.maximum(ends[first], ends[second])
        linked += (np.maximum(spacings[first, axis], spacings[second, axis]),)
        alone = starts[own], ends[own], spacings[own, axis]
        across.append(_Needs(*map(np.concatenate, zip(alone, linked, strict=True))))
        steps = np.array([wall[~own, axis] * [-1, 1] for wall in walls])
        is_end = np.abs(steps) < _NEAR * cell
        ends = (centre[~own, None] + steps)[is_end]
        sizes = np.broadcast_to(
            np.maximum(widths[~own] / _CELLS_ACROSS, _RIM_SHARE * cell), steps.shape
        )
        rims.append(_Needs(ends, ends, sizes[is_end]))
    return across, rims


def _reaches(shape: LevelSet, origins: NDArray, steps: NDArray) -> NDArray[np.float64]:
    """Return how many of each of the `steps` back and forth the wall lies, or infinity."""
    radii = np.append(0, _RADII)
    moves = steps[:, None, None] * np.outer([-1, 1], radii)[:, :, None]
    levels = levels_at(shape, origins[:, None, None, None] + moves).astype(float)
    is_past = (levels < 0) != (levels[..., :1] < 0)
    after = np.maximum(is_past.argmax(axis=-1), 1)
    near, far = (np.take_along_axis(levels, at[..., None], -1)[..., 0] for at in (after - 1, after))
    shares = np.divide(
        near, near - far, out=np.full(near.shape, np.inf), where=is_past.any(axis=-1)
    )
    return radii[after - 1] + shares * (radii[after] - radii[after - 1])


def _tabulated(low: float, high: float, needs: list[_Needs]) -> NDArray[np.float64]:
    """Return places along an axis that are dense enough for the spacings round these `needs`."""
    marks = np.concatenate([part for own in needs for part in own[:2]])
    step = (high - low) / _PLACES
    marks = np.unique(np.round(marks / step * 256)) * step / 256
    offsets = np.outer([-1, 1], step * 0.5 ** np.arange(0, 9))
    near = np.add.outer(marks[:: -(-len(marks) // _PLACES) or 1], offsets)
    return np.unique(
        np.clip(np.concatenate([np.linspace(low, high, _PLACES), marks, near.ravel()]), low, high)
    )
