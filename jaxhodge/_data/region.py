"""A file as a level set."""

import dataclasses
from collections.abc import Callable

import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from .._geometry import Grid
from .._grid import volume, voxel_betti
from .leeway import Leeway
from .sampling import inside_on
from .source import Source
from .space import Space


@dataclasses.dataclass(frozen=True, eq=False)
class Region:
    """A part of the plane or of space, read from a file by `load`.

    Attributes:
        shape: A level set that is negative inside.
        grid: A grid that encloses the region closely, at the resolution of its voxels if any.
        betti: β_0, …, β_n of the data at full resolution. Voxels that share a corner are joined.
        volume: The volume (in 2D, the area). That of a union of balls is estimated.
        units: The unit of length: "angstrom", "mm", "micron", "meter", "voxel", "pixel", or
            "unit" where the file names none.
        to_world: The rigid motion from the coordinates of `shape` and `grid` to those of the
            file, as a homogeneous matrix. It is the identity unless the file's axes are tilted,
            or its data lie far from the origin.
        boundary_error: The relative error to expect in a typical eigenvalue because the file does
            not tell exactly where the boundary runs: it has voxels, or facets.
        has_voxels: Whether the data are samples, which `grid` then follows.
        notes: Sentences that say how the region was picked from the data.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
        leeway: For voxels, how far each piece of the boundary may be off. From it `analyse`
            finds the boundary's share of each value's error. Otherwise None.
        space: Where viewers show the file, and its own voxels. Exports follow it.
    """

    shape: Callable[[Array], Array] = dataclasses.field(repr=False)
    grid: Grid
    betti: tuple[int, ...]
    volume: float
    units: str
    to_world: NDArray[np.float64] = dataclasses.field(repr=False)
    boundary_error: float
    has_voxels: bool
    notes: tuple[str, ...]
    source: Source
    leeway: Leeway | None = dataclasses.field(default=None, repr=False)
    space: Space = dataclasses.field(default=Space(), repr=False)


def with_notes(region: Region, *notes: str) -> Region:
    """Return `region` with further notes after its own."""
    return dataclasses.replace(region, notes=(*region.notes, *notes))


def shape_region(shape: Callable[[Array], Array], grid: Grid) -> Region:
    """Return a shape as `grid` sees it, if the shape is not empty and lies within that."""
    return Region(
        shape=shape,
        grid=grid,
        volume=float(volume(shape, grid, "sharp")),
        betti=tuple(voxel_betti(inside_on(shape, grid))),
        units="unit",
        to_world=np.eye(grid.dim + 1),
        boundary_error=0.0,
        has_voxels=False,
        notes=(),
        source=Source.of_shape(),
    )
