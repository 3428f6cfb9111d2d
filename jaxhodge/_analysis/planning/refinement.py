"""The meshes to solve on: a file's own, parted where it is pinched, and its refinements."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data import Simplices, faces, vertex_labels

# The most cells, by their corners, whose spectra take about ten seconds.
_CELL_BUDGET = {3: 16_000, 4: 12_000}
# A second mesh tells the error, which is worth more triangles than a third.
_FIRST_BUDGET = {3: 50_000, 4: 12_000}

# A cell's corners come first, and then the middles of its edges in the order of `faces`.
_TRIANGLES = [[0, 3, 4], [1, 3, 5], [2, 4, 5], [3, 4, 5]]
_CORNER_TETRAHEDRA = [[0, 4, 5, 6], [1, 4, 7, 8], [2, 5, 7, 9], [3, 6, 8, 9]]
# The octahedron between those splits round any of three diagonals, each with a ring of middles.
_DIAGONALS = {(4, 9): (5, 6, 8, 7), (5, 8): (4, 6, 9, 7), (6, 7): (4, 5, 9, 8)}


class Refinement(NamedTuple):
    """A mesh, or one of its refinements."""

    vertices: NDArray[np.float64]
    cells: Simplices


def growth(cells: Simplices) -> int:
    """Return how many cells each one becomes."""
    return 2 ** (cells.shape[1] - 1)


def is_worth_refining(cells: Simplices, is_first: bool = True) -> bool:
    """Return whether the refined mesh is within the budget."""
    budget = _FIRST_BUDGET if is_first else _CELL_BUDGET
    return len(cells) * growth(cells) <= budget[cells.shape[1]]


def refined(vertices: NDArray[np.float64], cells: Simplices) -> Refinement:
    """Return four triangles for each triangle, or eight tetrahedra for each tetrahedron."""
    edges, numbers = faces(cells, 2)
    nodes = np.hstack([cells, len(vertices) + numbers])
    vertices = np.vstack([vertices, vertices[edges].mean(axis=1)])
    if cells.shape[1] == 3:
        return Refinement(vertices, nodes[:, _TRIANGLES].reshape(-1, 3))
    # The shortest diagonal keeps the cells from growing flatter with each round.
    ends = vertices[nodes[:, list(_DIAGONALS)]]
    shortest = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2).argmin(axis=1)
    children = np.array(
        [
            _CORNER_TETRAHEDRA + [[*diagonal, ring[i - 1], ring[i]] for i in range(4)]
            for diagonal, ring in _DIAGONALS.items()
        ]
    )
    rows = np.arange(len(cells))[:, None, None]
    return Refinement(vertices, nodes[rows, children[shortest]].reshape(-1, 4))


def unpinched(vertices: NDArray[np.float64], cells: Simplices) -> Refinement:
    """Give the cells round a vertex one copy of it for each group that shares facets.

    No wave passes through a point. Finite elements let one through, and refining hardly stops it.
    """
    count = cells.shape[1]
    ordered = np.sort(cells, axis=1)
    # Each corner of a cell is linked with the same corner of each facet that has it.
    of_facets = np.array(list(itertools.combinations(range(count), count - 1)))
    corners = count * np.arange(len(cells))[:, None, None] + of_facets
    shared = (count - 1) * faces(ordered, count - 1)[1][..., None] + np.arange(count - 1)
    links = np.column_stack([corners.ravel(), cells.size + shared.ravel()])
    groups = vertex_labels(int(links.max()) + 1, links)[: cells.size]
    _, firsts, numbers = np.unique(groups, return_index=True, return_inverse=True)
    if len(firsts) == len(np.unique(cells)):
        return Refinement(vertices, cells)
    return Refinement(vertices[ordered.ravel()[firsts]], numbers.reshape(cells.shape))
