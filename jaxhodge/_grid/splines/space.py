"""The spline forms that a shape keeps, and their Gram matrices.

A cut cell is integrated once, against Legendre's polynomials. Every matrix follows from those
moments, by one small product along each axis.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from .axis import Axis, Kind, is_symmetric
from .cuts import Points
from .quadrature import Quadrature

Component = tuple[int, ...]
"""The axes along which a form's component extends."""
Kinds = tuple[Kind, ...]
Term = tuple[np.ndarray, Kinds, Kinds]
"""The moments of a factor, and the functions that it multiplies."""
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


class Numbering(NamedTuple):
    """The kept functions of one degree, in the order of the layers along the longest axis."""

    ranks: dict[Component, np.ndarray]
    """Each function's row, or −1."""
    layers: np.ndarray

    @property
    def size(self) -> int:
        return len(self.layers)


class Space:
    """The splines whose supports meet a shape."""

    def __init__(self, breaks: Sequence[np.ndarray], degree: int, rule: Quadrature) -> None:
        self.axes, self.degree, self.rule = [Axis(axis, degree) for axis in breaks], degree, rule
        self.dim, self.cells = len(breaks), rule.is_whole.shape
        self.whole = (
            functools.reduce(np.multiply.outer, [a.widths for a in self.axes]) * rule.is_whole
        )
        self.volumes = self.whole + self.sums(rule.volume)
        self.numbering = functools.cache(functools.partial(numbering, self.volumes > 0, degree))

    @property
    def spacing(self) -> float:
        """The usual width of a cell."""
        return max(float(np.median(axis.widths)) for axis in self.axes)

    def kinds(
        self, component: Component, sloped: int | None = None, slope: Kind = Kind.SLOPE
    ) -> Kinds:
        """Return the functions of a component, or of its derivative along an axis."""
        own = [Kind.EDGE if axis in component else Kind.POINT for axis in range(self.dim)]
        return tuple(slope if axis == sloped else kind for axis, kind in enumerate(own))

    def sums(self, points: Points) -> np.ndarray:
        """Return the total weight in each cell."""
        return np.bincount(points.cell, points.weights, self.whole.size).reshape(self.cells)

    def moments(self, points: Points, factors: np.ndarray) -> np.ndarray:
        """Return for each row of `factors` its integrals, by cell and polynomial on each axis."""
        terms = 2 * self.degree + 1
        moments = np.zeros((len(factors), *itertools.chain(*((n, terms) for n in self.cells))))
        weighted = factors * points.weights
        for cell, run, (*others, last) in self._by_cell(points, 2 * self.degree):
            outer = functools.reduce(_outer, others, weighted[:, run])
            own = moments[(slice(None), *itertools.chain(*((c, slice(None)) for c in cell)))]
            own[...] = (outer @ last.T).reshape(own.shape)
        return moments

    def volume_moments(self, factors: np.ndarray | None) -> np.ndarray:
        """Return the `moments` over the shape, of some factors or of 1."""
        if factors is not None:
            return self.moments(self.rule.volume, factors)
        moments = self.moments(self.rule.volume, np.ones((1, 1)))
        moments[(0, *(slice(None), 0) * self.dim)] += self.whole
        return moments

    def entries(
        self, terms: Sequence[Term], left: np.ndarray, right: np.ndarray, half: bool
    ) -> Entries:
        """Return the rows, columns and values of a sum between functions with these ranks.

        With `half`, a symmetric block gives one entry of each pair.
        """
        degree, kept = self.degree, np.nonzero(left >= 0)
        band = functools.reduce(np.ndarray.__iadd__, itertools.starmap(self._band, terms))
        offsets = np.indices((2 * degree + 1,) * self.dim).reshape(self.dim, -1)
        offsets = offsets[:, : offsets.shape[1] // 2 + 1] if half else offsets
        padded = np.pad(right, degree, constant_values=-1)
        near = (np.ravel_multi_index(tuple(part), padded.shape) for part in (kept, offsets))
        columns = padded.ravel()[np.add.outer(*near)]
        exists = columns >= 0
        is_folded = np.array([*map(is_symmetric, *terms[0][1:])])[:, None]
        widths = np.where(is_folded, degree + 1, 2 * degree + 1)
        folded = np.abs(offsets - degree) + np.minimum(offsets - degree, 0) * widths
        strides = np.cumprod([1, *np.multiply(left.shape, widths[:, 0])[:0:-1]])[::-1]
        own = strides @ (kept * widths), strides @ np.where(is_folded, folded, offsets)
        values = band[np.add.outer(*own)[exists]]
        return left[kept].repeat(exists.sum(axis=1)), columns[exists], values

    def star(self, moments: np.ndarray, degree: int) -> scipy.sparse.csr_array:
        """Return the Gram matrix of the forms of a degree."""
        numbers, parts = self.numbering(degree), []
        for component, ranks in numbers.ranks.items():
            kinds = self.kinds(component)
            parts.append(self.entries([(moments, kinds, kinds)], ranks, ranks, half=False))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        # Each row's entries stand together, so no sorting of single entries is needed.
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        listed = scipy.sparse.csr_array(
            (values, columns, np.append(firsts, len(rows)).astype(np.int32))
        )
        return listed[np.argsort(rows[firsts])]

    def uncut_star(self, degree: int) -> np.ndarray:
        """Return the diagonal that `star` would have if the shape filled every support."""
        numbers = self.numbering(degree)
        diagonal = np.empty(numbers.size)
        for component, ranks in numbers.ranks.items():
            squares = map(Axis.squares, self.axes, self.kinds(component))
            diagonal[ranks[ranks >= 0]] = functools.reduce(np.multiply.outer, squares)[ranks >= 0]
        return diagonal

    def coboundary(self, degree: int) -> scipy.sparse.csr_array:
        """Return D_k."""
        lower, upper, parts = self.numbering(degree), self.numbering(degree + 1), []
        for target, ranks in upper.ranks.items():
            is_kept = ranks >= 0
            for (sign, source, axis), step in itertools.product(faces(target), (0, 1)):
                columns = np.roll(lower.ranks[source], -step, axis)[is_kept]
                parts.append(
                    (ranks[is_kept], columns, np.full(len(columns), sign * (2.0 * step - 1)))
                )
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return scipy.sparse.csr_array((values, (rows, columns)), (upper.size, lower.size))

    def _band(self, moments: np.ndarray, left: Kinds, right: Kinds) -> np.ndarray:
        """Return the integrals of products, by left function and offset on each axis."""
        band = moments
        for axis, pair in zip(self.axes, zip(left, right, strict=True), strict=True):
            band = axis.integrals(band, *pair)
        return band.ravel()

    def _by_cell(self, points: Points, degree: int) -> Iterator[tuple[tuple, slice, list]]:
        """Yield each cell's index, its run of points, and the polynomials there on each axis."""
        bounds = np.flatnonzero(np.diff(points.cell, prepend=-1, append=-1))
        # The polynomials of so many points stay in the cache.
        for group in np.array_split(np.arange(len(bounds) - 1), len(points.cell) // 2**13 + 1):
            if not len(group):
                continue
            first, end = bounds[group[0]], bounds[group[-1] + 1]
            index = np.array(np.unravel_index(points.cell[first:end], self.cells))
            places = zip(self.axes, index, points.places[first:end].T, strict=True)
            polynomials = [axis.local(cells, own, degree) for axis, cells, own in places]
            for start, stop in itertools.pairwise(bounds[group[0] : group[-1] + 2].tolist()):
                own = [rows[:, start - first : stop - first] for rows in polynomials]
                yield tuple(index[:, start - first].tolist()), slice(start, stop), own


def faces(component: Component) -> list[tuple[int, Component, int]]:
    """Return the sign, component and axis of each derivative that adds to a component."""
    return [((-1) ** i, component[:i] + component[i + 1 :], a) for i, a in enumerate(component)]


def numbering(is_active: np.ndarray, order: int, degree: int) -> Numbering:
    """Return the forms of a degree that are nonzero in some active cell."""
    dim, kept = is_active.ndim, []
    components = list(itertools.combinations(range(dim), degree))
    for component in components:
        mask = np.pad(is_active, (0, order))
        for axis in range(dim):
            for _ in range(order - (axis in component)):
                mask |= np.roll(mask, 1, axis)
        kept.append(mask)
    longest = int(np.argmax([np.ptp(index) for index in np.nonzero(is_active)]))
    stack = np.moveaxis(np.array(kept), 1 + longest, 0)
    ranks = np.where(stack, np.cumsum(stack, dtype=np.int32).reshape(stack.shape) - 1, -1)
    by_component = zip(components, np.moveaxis(ranks, 0, 1 + longest), strict=True)
    return Numbering(dict(by_component), np.nonzero(stack)[0])


def _outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, None] * second).reshape(-1, second.shape[1])
