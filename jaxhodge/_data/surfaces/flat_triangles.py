"""Removing triangles on three points in a line, without opening a slit."""

import heapq
import itertools
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ..._jax import default_float
from .simplices import Simplices, measures

# `mesh_complex` refuses a triangle that is no higher than this many roundings of its coordinates.
_ROUNDINGS = 8
# A triangle that is higher than this share of its length is small, and not flat.
_MOST_ASPECT = 1e-3
# Needles can pass their flatness round for ever, so each flat triangle gets this many steps.
_STEPS = 20


def without_flat(
    vertices: NDArray[np.float64], triangles: Simplices, tolerance: float
) -> tuple[Simplices, int]:
    """Return the triangles without those lower than `tolerance`, and how many those were.

    A flat triangle joins one long edge to two short ones. So whatever lies across the long edge
    is split at the middle corner, and then meets the short ones itself.
    """
    rounding = _ROUNDINGS * float(np.finfo(default_float()).eps)

    def flat(cells: Simplices) -> list[tuple[float, int, int]]:
        """Return the negated length, the row and the middle corner of each flat one."""
        corners = vertices[cells]
        sides = np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=2)
        lengths = sides.max(axis=1)
        noise = np.maximum(tolerance, rounding * np.abs(corners).max(axis=(1, 2)))
        heights = 2 * measures(vertices, cells) / lengths
        rows = np.flatnonzero(heights <= np.minimum(noise, _MOST_ASPECT * lengths))
        return [(-lengths[row], int(row), int(cells[row, sides[row].argmax()])) for row in rows]

    queue = sorted(flat(triangles))
    if not (count := len(queue)):
        return triangles, 0
    cells = dict(enumerate(triangles.tolist()))
    around = defaultdict(set)
    for number, cell in cells.items():
        for vertex in cell:
            around[vertex].add(number)
    numbers = itertools.count(len(cells))

    def remove(number: int) -> list[int]:
        for vertex in cells[number]:
            around[vertex].remove(number)
        return cells.pop(number)

    def add(cell: list[int]) -> None:
        if len(set(cell)) < 3 or set.intersection(*(around[vertex] for vertex in cell)):
            return
        cells[number := next(numbers)] = cell
        for vertex in cell:
            around[vertex].add(number)
        for length, _, middle in flat(np.array([cell])):
            heapq.heappush(queue, (length, number, middle))

    for _ in range(_STEPS * count):
        if not queue:
            break
        _, number, middle = heapq.heappop(queue)
        if number in cells:
            ends = [vertex for vertex in remove(number) if vertex != middle]
            for neighbour in map(remove, sorted(around[ends[0]] & around[ends[1]])):
                for end in ends:
                    add([middle if vertex == end else vertex for vertex in neighbour])
    return np.array(list(cells.values()), np.int64).reshape(-1, 3), count
