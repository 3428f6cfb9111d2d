"""Where the planes of a graded grid lie: crowded across each thin feature, and at its ends."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._data import levels_at
from ..._geometry import Grid
from ..._grid import Features, Graded, graded, planes_up_to
from ...shapes import LevelSet
from .resolution import Survey

# So many cells cross a thin feature, which leaves the coarsest grid of an extrapolation nearly two.
CELLS_ACROSS = 4.2
# Each cell is up to this much larger than its neighbour.
_GROWTH = 0.3
# Away from thin features the spacing is this times the default, by dimension. That leaves errors
# well below theirs.
_BACKGROUND = {2: 1.0, 3: 1.3}
# The box has so many of those cells round what the default grid has seen. It is irrational, so that
# flat walls miss the planes.
_MARGIN = 1 + math.sqrt(2)
# Where a thin feature ends, fields are singular. There the spacing is this share of the default.
_RIM_SHARE = 1 / 8
# A feature runs along an axis if it is this times as long in that direction as it is wide.
_LONG = 4.0
# In cells of the default grid: how far features lie from their neighbours and their ends at most.
_NEAR = 1.8
# How far along each axis a wall is sought, in those cells.
_RADII = 2 ** np.arange(-9, 2.1, 0.5)
# Spacings are tabulated at so many even places along an axis, and round each feature.
_PLACES = 2000


class _Needs(NamedTuple):
    """Stretches of one axis, and the spacing that each needs."""

    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    spacings: NDArray[np.float64]


class Planes:
    """The spacings along some turned axes that a shape's features ask for."""

    def __init__(self, shape: LevelSet, survey: Survey, features: NDArray, axes: NDArray) -> None:
        spacing, dim = np.array(survey.grid.spacing), survey.grid.dim
        cells = np.linalg.norm(spacing[:, None] * axes, axis=0)
        self._shape, self._axes, self._cell = shape, axes, spacing.prod()
        self._inside = (survey.grid.lower + spacing * np.argwhere(survey.inside)) @ axes
        self._widest = _BACKGROUND[dim] * cells
        pairs = scipy.spatial.KDTree(features / spacing).query_pairs(_NEAR, output_type="ndarray")
        every, margins = np.vstack([self._inside, features @ axes]), _MARGIN * self._widest
        ends = np.column_stack([every.min(axis=0) - margins, every.max(axis=0) + margins])
        needs = _needs(shape, axes, features, pairs, cells)
        self._places, self._wanted = zip(*map(_tabulated, ends, needs, self._widest), strict=True)

    def graded(self, floor: float) -> tuple[Graded, Grid]:
        """Return the graded shape and its grid, on which no spacing is below `floor`."""
        return graded(self._shape, self._axes, self._places, self._spacings(floor))

    def points(self, floor: float) -> float:
        """Return about how many points of that grid are inside."""
        shares = self._cell
        for axis, spacings in enumerate(self._spacings(floor)):
            places, reach = self._places[axis], self._widest[axis]
            ends = np.add.outer([-reach, reach], self._inside[:, axis])
            low, high = np.interp(ends, places, planes_up_to(places, spacings))
            shares = shares * (high - low) / (2 * reach)
        return float(np.sum(shares))

    def _spacings(self, floor: float) -> list[NDArray[np.float64]]:
        """Return the widest spacings that meet the needs, and grow slowly from cell to cell."""
        result = []
        for places, wanted in zip(self._places, self._wanted, strict=True):
            own, ramp = np.maximum(wanted, floor), _GROWTH * places
            rising = np.minimum.accumulate(own - ramp) + ramp
            falling = np.minimum.accumulate((own + ramp)[::-1])[::-1] - ramp
            result.append(np.minimum(rising, falling))
        return result


def turned_planes(shape: LevelSet, survey: Survey, features: Features) -> list[Planes]:
    """Return planes along the grid's own axes, along those of a hole, and along those of a slit."""
    spacing = np.array(survey.grid.spacing)
    places = survey.grid.lower + spacing * np.asarray(features.places)
    normals = np.asarray(features.normals) / spacing
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    # The normals at a slit's ends would tilt a mean, so this is the one that most others share.
    some = normals[:: -(-len(normals) // 200)]
    usual = some[np.argmax(np.sum(np.abs(some @ some.T) > 0.9999, axis=1))]
    # Where the normals leave the axes open, the directions in which the features extend decide.
    spread = np.cov(places.T, bias=True)
    ties = 1e-4 * spread / max(np.trace(spread), np.finfo(float).tiny)
    moments = normals.T @ normals / len(normals), np.outer(usual, usual)
    frames = np.eye(len(spacing)), *(np.linalg.eigh(moment - ties)[1] for moment in moments)
    return [Planes(shape, survey, places, axes) for axes in frames]


def _needs(
    shape: LevelSet, axes: NDArray, features: NDArray, pairs: NDArray, cells: NDArray
) -> list[_Needs]:
    """Return what the features need of each axis. The `pairs` of them are neighbours."""

    def walls_from(origins: NDArray) -> NDArray[np.float64]:
        return _reaches(shape, origins, axes.T * cells[:, None]) * cells[:, None] * [-1, 1]

    walls, centres = walls_from(features), features @ axes
    chords = np.diff(walls)[..., 0]
    widths = np.minimum(chords.min(axis=1, keepdims=True), _RADII[-1] * cells.max())
    is_across = chords < _LONG * widths
    # Across an oblique feature, the cell's sides along all those axes add up.
    spacings = chords / CELLS_ACROSS / np.sqrt(np.maximum(is_across.sum(axis=1, keepdims=True), 1))
    # A feature ends at a wall of its own, or at one beside it, as where a neck meets a body.
    beside = widths * axes.T[chords.argmin(axis=1)]
    rims = np.concatenate([walls, walls_from(features - beside), walls_from(features + beside)], 2)

    def of_axis(axis: int, cell: float) -> _Needs:
        own, spans = is_across[:, axis], centres[:, axis, None] + walls[:, axis]
        # An oblique feature also needs the stretches between its points.
        links = np.vstack([np.argwhere(own).repeat(2, axis=1), pairs[own[pairs].all(axis=1)]])
        across = spans[links].min(axis=(1, 2)), spans[links].max(axis=(1, 2))
        rows, sides = np.nonzero(~own[:, None] & (np.abs(rims[:, axis]) < _NEAR * cell))
        ends = centres[rows, axis] + rims[rows, axis, sides]
        at_ends = np.maximum(widths[rows, 0] / CELLS_ACROSS, _RIM_SHARE * cell)
        parts = zip(
            (*across, spacings[links, axis].max(axis=1)), (ends, ends, at_ends), strict=True
        )
        return _Needs(*map(np.concatenate, parts))

    return [of_axis(axis, cell) for axis, cell in enumerate(cells)]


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


def _tabulated(ends: NDArray, needs: _Needs, widest: float) -> tuple[NDArray, NDArray]:
    """Return places between two `ends` that crowd round the `needs`, and the spacing at each."""
    step = np.ptp(ends) / _PLACES
    offsets = np.outer([-1, 1], step * 0.5 ** np.arange(9))
    marks = np.unique(np.round(np.concatenate(needs[:2]) / offsets[1, -1])) * offsets[1, -1]
    near = np.add.outer(marks[:: len(marks) // _PLACES + 1], offsets)
    places = np.concatenate([np.linspace(ends[0], ends[1], _PLACES), marks, near.ravel()])
    places = np.unique(np.clip(places, ends[0], ends[1]))
    wanted = np.full(len(places), widest)
    for first, last, spacing in zip(
        *np.searchsorted(places, needs[:2]), needs.spacings, strict=True
    ):
        np.minimum(wanted[first : last + 1], spacing, out=wanted[first : last + 1])
    return places, wanted
