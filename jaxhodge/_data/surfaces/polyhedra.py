"""Splitting hexahedra, wedges and pyramids into tetrahedra that meet face to face."""

import numpy as np
from numpy.typing import NDArray

from .simplices import Simplices

# The faces of a cell by its number of corners, in the order of VTK and Gmsh. All face one way.
_FACES: dict[int, list[tuple[int, ...]]] = {
    5: [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
# A tetrahedron with less than this share of its cell's volume is a sliver. A cube's have 1/6.
_SLIVER = 1e-3


def split_polyhedra(
    vertices: NDArray[np.float64], blocks: list[Simplices]
) -> tuple[NDArray[np.float64], Simplices, int]:
    """Return the vertices with any new ones, the tetrahedra, and the number of tangled cells.

    Each face is cut through its vertex of the lowest number, so two cells cut it alike if their
    vertices are welded (Dompierre and others, 8th International Meshing Roundtable, 1999). In a
    thin, warped cell the cuts of opposite faces can cross. All faces are then cut through their
    centres, which the caller has to weld.
    """
    for at_centres in (False, True):
        points, pieces, tangled = vertices, [], 0
        for cells in blocks:
            if cells.shape[1] > 4:
                points, cells, count = _split(points, cells, at_centres)
                tangled += count
            pieces.append(cells)
        if not tangled:
            break
    return points, np.vstack(pieces), tangled


def _split(
    vertices: NDArray[np.float64], cells: Simplices, at_centres: bool
) -> tuple[NDArray[np.float64], Simplices, int]:
    """Join the faces to the cell's lowest vertex, or to its centre if that would fold some."""
    cuts = []
    for face in _FACES[cells.shape[1]]:
        corners = cells[:, face]
        if at_centres and len(face) == 4:
            # A quadrilateral with a repeated corner is a triangle, and stays whole.
            is_proper = np.all(np.diff(np.sort(corners, axis=1), axis=1), axis=1)
            hubs = np.where(is_proper, len(vertices) + np.arange(len(cells)), corners.min(axis=1))
            vertices = np.vstack([vertices, vertices[corners].mean(axis=1)])
            rims = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)
            cuts.append(np.insert(rims, 0, hubs[:, None], axis=2))
        else:
            cuts.append(_cut(corners))
    triangles = np.concatenate(cuts, axis=1)
    tetrahedra, is_real, least = _cones(vertices, triangles, cells.min(axis=1))
    bent = np.flatnonzero(least < _SLIVER)
    centres = len(vertices) + np.arange(len(bent))
    vertices = np.vstack([vertices, vertices[cells[bent]].mean(axis=1)])
    tetrahedra[bent], is_real[bent], least = _cones(vertices, triangles[bent], centres)
    return vertices, tetrahedra[is_real], int(np.sum(least < 0))


def _cut(faces: Simplices) -> Simplices:
    """Return the triangles of one face of each cell."""
    if faces.shape[1] == 3:
        return faces[:, None]
    turned = np.take_along_axis(faces, (faces.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
    return turned[:, [[0, 1, 2], [0, 2, 3]]]


def _cones(
    vertices: NDArray[np.float64], triangles: Simplices, tips: NDArray
) -> tuple[Simplices, NDArray[np.bool_], NDArray[np.float64]]:
    """Return the tetrahedra, which have four corners, and each cell's least share of volume."""
    tetrahedra = np.insert(triangles, 0, tips[:, None], axis=2)
    is_real = np.all(np.diff(np.sort(tetrahedra, axis=2), axis=2), axis=2)
    volumes = np.linalg.det(vertices[triangles] - vertices[tips][:, None, None]) * is_real
    totals = volumes.sum(axis=1, keepdims=True)
    shares = np.divide(volumes, totals, out=np.zeros_like(volumes), where=totals != 0)
    return tetrahedra, is_real, np.where(is_real, shares, 1).min(axis=1)
