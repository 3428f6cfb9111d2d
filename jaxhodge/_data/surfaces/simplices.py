"""Which simplices of a list touch, and where."""

import itertools

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

Simplices = NDArray[np.int64]


def component_labels(cells: Simplices) -> NDArray[np.int32]:
    """Return for each cell a number that it shares with the cells that it is connected to."""
    return vertex_labels(int(cells.max()) + 1, cells)[cells[:, 0]]


def vertex_labels(count: int, cells: Simplices) -> NDArray[np.int32]:
    """Return for each of `count` vertices the number of its connected component."""
    ends = np.repeat(cells[:, 0], cells.shape[1]), cells.ravel()
    links = scipy.sparse.coo_array((np.ones(cells.size, bool), ends), shape=(count, count))
    return connected_components(links, directed=False)[1]


def faces(cells: Simplices, corners: int) -> tuple[Simplices, Simplices]:
    """Return the distinct faces with this many corners, and those of each cell by number.

    A cell lists its faces in the order of `itertools.combinations`.
    """
    subsets = list(itertools.combinations(range(cells.shape[1]), corners))
    listed = np.sort(cells[:, subsets], axis=2).reshape(-1, corners)
    # Far faster than `np.unique` over rows, which compares them as bytes.
    order = np.lexsort(listed.T[::-1])
    is_new = np.r_[True, np.any(np.diff(listed[order], axis=0), axis=1)]
    numbers = np.empty(len(listed), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return listed[order][is_new], numbers.reshape(len(cells), -1)


def boundary(cells: Simplices) -> Simplices:
    """Return the facets that belong to an odd number of cells."""
    facets, numbers = faces(cells, cells.shape[1] - 1)
    return facets[np.bincount(numbers.ravel()) % 2 == 1]


def measures(vertices: NDArray[np.float64], cells: Simplices) -> NDArray[np.float64]:
    """Return the area of each triangle, or the volume of each tetrahedron."""
    sides = vertices[cells[:, 1:]] - vertices[cells[:, :1]]
    sides = np.pad(sides, ((0, 0), (0, 0), (0, 3 - sides.shape[2])))
    normals = np.cross(sides[:, 0], sides[:, 1])
    if cells.shape[1] == 3:
        return np.linalg.norm(normals, axis=1) / 2
    return np.abs(np.sum(normals * sides[:, 2], axis=1)) / 6
