"""A shape as triangles that follow its true boundary, whatever draws them."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from .._data import Mesh, Region, boundary, levels_on
from .._errors import InputError, JaxhodgeWarning
from .._geometry import Grid, within_rim, zero_curves, zero_surface
from ..shapes import LevelSet

# A shape is sampled at a number of points in this range, by dimension. Fewer would show as facets,
# and more are slow to draw.
_POINTS = {2: (100_000, 4_000_000), 3: (200_000, 2_000_000)}
# A sheet whose heights differ by less than this share of its size lies in a plane.
_FLAT = 1e-9


class Body(NamedTuple):
    """A flat region, a surface, or the boundary of a solid."""

    vertices: NDArray[np.float64]
    triangles: NDArray[np.int64]
    """There are none in a flat region that needs no colours. Its `rims` are then closed loops."""
    rims: list[NDArray[np.float64]]
    """The boundary of a region or a surface, as curves."""
    is_solid: bool = False
    is_hollow: bool = False

    @property
    def is_flat(self) -> bool:
        return self.vertices.shape[1] == 2

    def moved(self, affine: NDArray) -> "Body":
        """Return the image under a homogeneous matrix, less a height that is the same all over."""
        vertices, *rims = (transformed(part, affine) for part in (self.vertices, *self.rims))
        extents = np.ptp(vertices, axis=0)
        dim = 2 if len(extents) == 2 or extents[2] <= _FLAT * extents.max() else 3
        return self._replace(vertices=vertices[:, :dim], rims=[rim[:, :dim] for rim in rims])


def transformed(points: NDArray, affine: NDArray) -> NDArray[np.float64]:
    """Return the images of rows under a homogeneous matrix."""
    return points @ affine[:-1, :-1].T + affine[:-1, -1]


def shape_body(shape: LevelSet, grid: Grid, to_world: NDArray | None = None) -> Body:
    """Return the part of a level set that lies in the box of `grid`."""
    if (points := np.clip(grid.size, *_POINTS[grid.dim])) != grid.size:
        grid = grid.rescaled(float((grid.size / points) ** (1 / grid.dim)))
    levels = levels_on(shape, grid)
    if np.isnan(levels).any() or not (levels < 0).any():
        fault = "is NaN at some points" if np.isnan(levels).any() else "has no point inside"
        raise InputError(f"The shape {fault} on this grid, so it cannot be drawn.")
    if any((levels.take([0, -1], axis) < 0).any() for axis in range(grid.dim)):
        message = "The shape reaches the edge of the grid, and is drawn cut off there."
        warnings.warn(message, JaxhodgeWarning, stacklevel=4)
    affine = np.block([[np.diag(grid.spacing), np.c_[list(grid.lower)]], [np.zeros(grid.dim), 1.0]])
    affine = affine if to_world is None else to_world @ affine
    # Only triangles can show a slice that is tilted in space.
    return level_body(levels, is_filled=len(affine) > 3).moved(affine)


def loaded_body(loaded: Region | Mesh) -> Body:
    """Return what was read from a file, in that file's coordinates."""
    if isinstance(loaded, Region):
        body = shape_body(loaded.shape, loaded.grid, loaded.to_world)
    else:
        body = mesh_body(loaded.vertices, loaded.cells).moved(loaded.to_world)
    return body._replace(is_hollow=body.is_solid and loaded.betti[2] > 0)


def mesh_body(vertices: NDArray, cells: NDArray) -> Body:
    """Return triangles as they are, or the boundary of tetrahedra, with all the vertices."""
    if cells.shape[1] == 4:
        return Body(vertices, boundary(cells), [], is_solid=True)
    return Body(vertices, cells, list(vertices[boundary(cells)]))


def outline_body(loops: list[NDArray]) -> Body:
    """Return the flat region on the left of closed curves, which end where they begin."""
    return Body(np.vstack(loops), np.empty((0, 3), np.int64), loops)


def level_body(levels: NDArray, is_filled: bool = True) -> Body:
    """Return where samples are negative, in the coordinates of their index."""
    if levels.ndim == 3:
        is_hollow = scipy.ndimage.label(within_rim(levels) >= 0)[1] > 1
        return Body(*zero_surface(levels), [], True, is_hollow)
    loops = zero_curves(levels)
    if not is_filled:
        return outline_body(loops)
    index, triangles = _below_zero(within_rim(levels))
    return Body(index - 1, triangles, loops)


def _below_zero(levels: NDArray) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the triangles of a plane lattice, cut off where the levels turn positive."""
    from trimesh.intersections import slice_faces_plane

    width = levels.shape[1]
    firsts = np.arange(levels.size).reshape(levels.shape)[:-1, :-1].reshape(-1, 1, 1)
    triangles = (firsts + np.array([[0, width, width + 1], [0, width + 1, 1]])).reshape(-1, 3)
    graph = np.column_stack([*np.indices(levels.shape).reshape(2, -1), levels.ravel()])
    vertices, triangles, _ = slice_faces_plane(graph, triangles, np.r_[0, 0, -1.0], np.zeros(3))
    return vertices[:, :2], triangles
