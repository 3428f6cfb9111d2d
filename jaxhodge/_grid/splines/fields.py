"""Spline forms and their derivatives at the points of a rule."""

import functools
import itertools

import numpy as np

from .axis import Kind
from .cuts import Points
from .space import Component, Space, faces

TILE = 16
"""So many points of a cell share one product with its coefficients."""
# The functions and coefficients of so many tiles stay in the cache.
_TILES_AT_ONCE = 64


class Fields:
    """The functions of a space at some points. Results are by component, point and column."""

    def __init__(self, space: Space, points: Points) -> None:
        self._space, index = space, np.arange(len(points.cell))
        is_first = (index - np.searchsorted(points.cell, points.cell)) % TILE == 0
        firsts, tile = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        self._slots = tile * TILE + index - firsts[tile]
        members = firsts.repeat(TILE)
        members[self._slots] = index
        self._cells = np.unravel_index(points.cell[firsts], space.cells)
        self._polynomials = [
            axis.local(cells.repeat(TILE), places, space.degree).T.reshape(len(cells), TILE, -1)
            for axis, cells, places in zip(
                space.axes, self._cells, points.places[members].T, strict=True
            )
        ]
        self._along = functools.cache(self._along_axis)

    def of(self, degree: int, block: np.ndarray) -> np.ndarray:
        """Return the forms of a degree whose coefficients are the columns of `block`."""
        components = self._space.numbering(degree).ranks
        return np.stack([self._component(own, None, block) for own in components])

    def divergence(self, degree: int, block: np.ndarray) -> np.ndarray:
        """Return −δ of those forms."""
        sums = _zeros(self._space.dim, degree - 1, (len(self._slots), block.shape[1]))
        for target in self._space.numbering(degree).ranks:
            for sign, source, axis in faces(target):
                sums[source] += sign * self._component(target, axis, block)
        return np.stack([*sums.values()])

    def _component(self, own: Component, sloped: int | None, block: np.ndarray) -> np.ndarray:
        space, ranks = self._space, self._space.numbering(len(own)).ranks[own]
        window = np.indices((space.degree + 1,) * space.dim).reshape(space.dim, -1)
        firsts, offsets = (
            np.ravel_multi_index((*at,), ranks.shape) for at in (self._cells, window)
        )
        factors = [*map(self._along, range(space.dim), space.kinds(own, sloped, Kind.EDGE_SLOPE))]
        values = np.empty((len(firsts), TILE, block.shape[1]))
        for first in range(0, len(firsts), _TILES_AT_ONCE):
            run = slice(first, first + _TILES_AT_ONCE)
            functions = functools.reduce(_outer, (factor[run] for factor in factors))
            rows = ranks.take(np.add.outer(firsts[run], offsets))
            np.matmul(functions.mT, block.take(rows, axis=0), out=values[run])
        return values.reshape(-1, block.shape[1]).take(self._slots, axis=0)

    def _along_axis(self, axis: int, kind: Kind) -> np.ndarray:
        """Return the values by tile, function and point."""
        return (
            self._space.axes[axis].tables[kind, self._cells[axis]].mT @ self._polynomials[axis].mT
        )


def contracted(vectors: np.ndarray, degree: int, fields: np.ndarray) -> np.ndarray:
    """Return the interior product of a vector at each point with forms of a degree."""
    dim = vectors.shape[1]
    sums = _zeros(dim, degree - 1, fields.shape[1:])
    for target, field in zip(itertools.combinations(range(dim), degree), fields, strict=True):
        for sign, source, axis in faces(target):
            sums[source] += sign * vectors[:, axis, None] * field
    return np.stack([*sums.values()])


def _zeros(dim: int, degree: int, shape: tuple[int, ...]) -> dict[Component, np.ndarray]:
    return {own: np.zeros(shape) for own in itertools.combinations(range(dim), degree)}


def _outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1, TILE)
