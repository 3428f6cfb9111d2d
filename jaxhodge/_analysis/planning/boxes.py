"""Widening the boxes of voxel data, since code is compiled anew for every box."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._data import Region
from ..._geometry import Grid
from ...shapes import Atoms, LevelSet, Sampled, Translate

_LEAST_SIDE = 32
# In a larger box, the empty points that padding adds cost more than compiling does.
_MOST_PADDED_POINTS = 400_000


def in_one_box(regions: Sequence[Region]) -> list[Region]:
    """Return regions of one file, all with a grid that holds every one of them."""
    regions = [_in_frame(region, regions[0].to_world) for region in regions]
    widest = max(regions, key=lambda region: math.dist(region.grid.lower, region.grid.upper)).grid
    spacing, corner = np.asarray(widest.spacing), np.asarray(widest.lower)
    below = np.min([region.grid.lower for region in regions], axis=0) - corner
    lower = corner + spacing * np.floor(np.round(below / spacing, 6))
    grid = Grid(lower, np.max([region.grid.upper for region in regions], axis=0), spacing)
    return [_in_box(region, grid, grid) for region in regions]


def in_standard_box(region: Region, grid: Grid) -> tuple[LevelSet, Grid, NDArray[np.float64]]:
    """Return voxel data and their grid in boxes that many files share, and where they were.

    The points of `grid` stay, and others are added round them. Both are moved so that the box of
    the data starts at the origin, since its corner is a constant of compiled code.
    """
    own, box = region.grid, _standard_box(region.grid)
    if not (region.has_voxels and _has_own_samples(region)) or box is None:
        return region.shape, grid, np.zeros(own.dim)
    shape = _in_box(region, box, Grid.from_shape(box.shape, box.spacing)).shape
    grid = _standard_box(grid) or grid
    corner = np.array(box.lower)
    return shape, Grid.from_shape(grid.shape, grid.spacing, grid.lower - corner), corner


def _standard_box(grid: Grid) -> Grid | None:
    sides = [_standard_side(points) for points in grid.shape]
    if math.prod(sides) > _MOST_PADDED_POINTS:
        return None
    lower = grid.lower - np.subtract(sides, grid.shape) // 2 * grid.spacing
    return Grid.from_shape(sides, grid.spacing, lower)


def _in_frame(region: Region, to_world: NDArray[np.float64]) -> Region:
    """Move a region to another's local origin. Far data choose theirs anew at every step."""
    shift = (region.to_world - to_world)[:-1, -1] @ to_world[:-1, :-1]
    if not shift.any():
        return region

    def moved(grid: Grid) -> Grid:
        return Grid.from_shape(grid.shape, grid.spacing, grid.lower + shift)

    shape = region.shape
    if isinstance(shape, Atoms):
        shape = Atoms(np.asarray(shape.centers) + shift, shape.radii, gaussian=shape.gaussian)
    elif isinstance(shape, Sampled):
        shape = Sampled(shape.values, moved(shape.grid), shape.order)
    else:
        shape = Translate(shape, shift)
    leeway = region.leeway and region.leeway._replace(points=region.leeway.points + shift)
    return dataclasses.replace(
        region, shape=shape, grid=moved(region.grid), to_world=to_world, leeway=leeway
    )


def _standard_side(points: int) -> int:
    """Round up to 32, 48, 64, 96, 128 and so on."""
    power = max(2 ** math.ceil(math.log2(points)), _LEAST_SIDE)
    return 3 * power // 4 if power > _LEAST_SIDE and 4 * points <= 3 * power else power


def _has_own_samples(region: Region) -> bool:
    return isinstance(region.shape, Sampled) and region.shape.grid == region.grid


def _in_box(region: Region, box: Grid, named: Grid) -> Region:
    """Pad samples on the lattice of `box` to fill it, and call their grid `named`."""
    shape, own = region.shape, region.grid
    first = np.subtract(own.lower, box.lower) / box.spacing
    is_on_lattice = own.spacing == box.spacing and np.allclose(first, np.round(first), atol=1e-6)
    if isinstance(shape, Sampled) and _has_own_samples(region) and is_on_lattice:
        before = np.round(first).astype(int)
        widths = np.column_stack([before, box.shape - before - own.shape])
        shape = Sampled(np.pad(np.asarray(shape.values), widths, mode="edge"), named, shape.order)
    return dataclasses.replace(region, shape=shape, grid=named)
