"""The choice of a grid for a region, within a budget of time and a limit of memory."""

import dataclasses
import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from ..._advice import core_messages, worded
from ..._complex import RATIO
from ..._data import Region, inside_on
from ..._eigen import block_width
from ..._errors import CapacityError, InputError
from ..._geometry import Grid
from ..._grid import discretise, voxel_betti
from ..._spectral import DEFAULT_MAX_MEMORY

# Inside points times eigenvectors, by dimension, that two cores solve for in about ten seconds.
_WORK_BUDGET = {2: 700_000, 3: 400_000}

# The multiples of that budget to try. More is spent only where it resolves more of the shape.
_EFFORTS = (1.0, 1.4, 2.0)

# The multiple that a second solve may take, if the first shows that the grid limits the accuracy.
_SECOND_EFFORT = 5.0

# A part this many cells thick still has two on the coarser grid of the extrapolation.
_CELLS_ACROSS_A_PART = 3
# The thinnest part is this percentile of the local thicknesses, so one stray voxel is not it.
_THINNEST_PERCENTILE = 10

# Below this many inside points for each value asked for, the coarsest grid of an extrapolation
# cannot show the highest form. It overrides the budget.
_MIN_POINTS_PER_VALUE = {2: 60, 3: 100}

# A grid through the voxel centres resamples nothing, which is worth this much finer a spacing
# than the budget allows: half as many points again in 3D.
_ALIGNMENT_ALLOWANCE = 1.15

# A region whose leeway leaves more than this is a small mask or soft label, and no density.
_SMOOTHED_ERROR = 5e-3

# Empty points of the box cost time too, which matters for a thin or scattered shape.
_BOX_BUDGET = 2_000_000

MEMORY_LIMIT = DEFAULT_MAX_MEMORY


@dataclasses.dataclass(frozen=True)
class Survey:
    """What a grid sees of a region."""

    grid: Grid
    inside: NDArray[np.bool_]
    betti: tuple[int, ...]
    notes: tuple[str, ...] = ()
    resolves: bool = True
    """False if a default grid misses some of the topology, or the thinnest part."""

    @property
    def inside_points(self) -> int:
        return int(np.count_nonzero(self.inside))


@core_messages()
def choose_grid(
    region: Region, count: int, spacing: ArrayLike | None, max_memory: float = MEMORY_LIMIT
) -> Survey:
    """Return the grid of `spacing`, or else one that resolves the region within the budget."""
    if spacing is None:
        chosen = _resolving_grid(region, count, max_memory)
    else:
        chosen = _survey(region, _grid_with(region, spacing), max_memory)
    if chosen.inside_points == 0:
        raise InputError(
            worded(
                "The shape falls between the points of a grid of spacing "
                f"{describe(chosen.grid)} $units. Give a smaller `spacing`.",
                units=region.units,
            )
        )
    vectors = block_width(count, chosen.betti[2])
    check_memory(
        chosen.grid, max_memory, chosen.inside_points * math.prod(chosen.grid.spacing), vectors
    )
    return chosen


def finer_grid(region: Region, survey: Survey, count: int, max_memory: float) -> Survey | None:
    """Return the next finer grid, unless it costs too much or loses the data's topology."""
    grid = survey.grid.rescaled(1 / RATIO)
    work = survey.inside_points * RATIO**grid.dim * count
    if work > _SECOND_EFFORT * _WORK_BUDGET[grid.dim] or grid.size > _BOX_BUDGET:
        return None
    try:
        finer = choose_grid(region, count, grid.spacing, max_memory)
    except CapacityError:
        return None
    return finer if finer.betti == region.betti else None


def budget_spacing(region: Region, count: int, effort: float = 1.0) -> NDArray[np.float64]:
    """Return a spacing that is near even, and in step with any voxels wherever it is finer."""
    dim, voxel = region.grid.dim, np.asarray(region.grid.spacing)
    # Each zero eigenvalue is one more vector to carry, in one of `dim` problems. A coarser grid
    # merges most of the specks of a noisy map, so they may only halve the budget.
    vectors = count + min(sum(region.betti) / dim, count)
    # With few vectors the time goes into the operator, so fewer buy no finer grid.
    points = max(effort * _WORK_BUDGET[dim] / max(vectors, 20), _MIN_POINTS_PER_VALUE[dim] * count)
    box_volume = region.grid.size * voxel.prod()
    cell = max(region.volume / points, box_volume / _BOX_BUDGET)
    even = cell ** (1 / dim)
    if not region.has_voxels:
        return voxel * even / voxel.prod() ** (1 / dim)
    ratio = _ALIGNMENT_ALLOWANCE * voxel / even
    # From one part to two is eight times the points in 3D, so there is a step between them.
    parts = np.where(ratio < 2, np.floor(2 * ratio) / 2, np.floor(ratio))
    aligned = np.where(parts >= 1, voxel / np.maximum(parts, 1), even)
    # The smooth boundary of a mask owes nothing to the voxels, so no points are given up for them.
    is_smoothed = region.leeway is not None and region.boundary_error > _SMOOTHED_ERROR
    return np.minimum(aligned, even) if is_smoothed else aligned


def describe(grid: Grid) -> str:
    """Return the spacing as text: one number, or one for each axis where they differ."""
    sides = [f"{side:.4g}" for side in grid.spacing]
    return sides[0] if len(set(sides)) == 1 else " x ".join(sides)


def thinnest_part(survey: Survey) -> float:
    """Return the diameter of the small ones among the balls that fit inside and cannot grow."""
    depth = ndimage.distance_transform_edt(survey.inside, survey.grid.spacing)
    peaks = depth[survey.inside & (depth == ndimage.maximum_filter(depth, 3))]
    # The depth runs to a point outside, which is half a cell past the boundary on average.
    return float(2 * np.percentile(peaks, _THINNEST_PERCENTILE) - min(survey.grid.spacing))


def _resolving_grid(region: Region, count: int, max_memory: float) -> Survey:
    """Return the cheapest grid that does best: first on topology, then on the thinnest part."""
    survey = functools.cache(lambda grid: _survey(region, grid, max_memory))
    grids = [_grid_with(region, budget_spacing(region, count, effort)) for effort in _EFFORTS]
    if _is_affordable_as_is(region, count):
        # Interpolation parts voxels that share only an edge, and the data's grid does not.
        grids.insert(1, region.grid)
    sees_more = region.has_voxels and grids[0].size < region.grid.size <= _BOX_BUDGET
    closest = survey(region.grid if sees_more else grids[0])
    if closest.inside_points == 0:
        return survey(grids[-1])
    thinnest = thinnest_part(closest)

    merits = {}
    for grid in dict.fromkeys(grids):
        keeps = survey(grid).betti == region.betti
        both_keep = keeps and survey(grid.rescaled(RATIO)).betti == region.betti
        is_fine = thinnest >= _CELLS_ACROSS_A_PART * min(grid.spacing)
        merits[grid] = survey(grid).inside_points > 0, keeps, both_keep, keeps and is_fine
        if all(merits[grid]):
            break
    grid = max(merits, key=merits.__getitem__)
    cells = thinnest / min(grid.spacing)
    note = f"The thinnest part is about {thinnest:.2g} $units thick, or {cells:.1f} cells."
    if cells < _CELLS_ACROSS_A_PART:
        note += f" It would take `spacing={thinnest / _CELLS_ACROSS_A_PART:.2g}` to resolve it."
    notes = (worded(note, units=region.units),)
    return dataclasses.replace(survey(grid), notes=notes, resolves=all(merits[grid]))


def _is_affordable_as_is(region: Region, count: int) -> bool:
    """Return whether the data's own grid is within the budget, and fine enough for `count`."""
    voxel = np.asarray(region.grid.spacing)
    enough = region.volume / voxel.prod() >= _MIN_POINTS_PER_VALUE[region.grid.dim] * count
    return bool(region.has_voxels and enough and np.all(budget_spacing(region, count) <= voxel))


def _grid_with(region: Region, spacing: ArrayLike) -> Grid:
    grid = Grid(region.grid.lower, region.grid.upper, spacing)
    # Headers hold 32-bit floats, so a typed spacing of 3.54 means their 3.5399999.
    if np.allclose(grid.spacing, region.grid.spacing, rtol=1e-6, atol=0):
        return region.grid
    return grid


def _survey(region: Region, grid: Grid, max_memory: float) -> Survey:
    check_memory(grid, max_memory)
    inside = inside_on(region.shape, grid)
    return Survey(grid, inside, tuple(voxel_betti(inside)))


def check_memory(grid: Grid, max_memory: float, volume: float = 0.0, vectors: int = 0) -> None:
    """Refuse a grid whose box, with the vectors of a shape of `volume`, would pass the limit."""
    needed = discretise(grid).memory(volume, vectors, has_curls=grid.dim == 3)
    if needed > max_memory:
        raise CapacityError(
            worded(
                f"A grid of spacing {describe(grid)} would need about {needed / 1e9:.3g} GB, "
                f"over the memory limit of {max_memory / 1e9:g} GB. Give a larger `spacing` or "
                "a higher `max_memory`. A smaller `count` needs less. `largest=True` leaves "
                "out small components."
            )
        )
