"""The knots along one axis, and the splines on them."""

import enum
import functools
from typing import Any

import numpy as np
import scipy.sparse
from numpy.polynomial import legendre

from ..._geometry import Grid
from .lines import gauss
from .survey import Survey

# Knots crowd within this share of the shape's size from a corner.
_CROWDED_SHARE = {2: 0.09, 3: 0.12}
# Modes are more singular where inward edges meet. On Fichera's corner, this share makes the first
# C nearly twice as exact as the usual one with as many knots.
_CROWDED_SHARE_AT_CROSSINGS = 0.22
# In 3D, stronger crowding gives cells so flat that rounding hides the curl of a field.
_MOST_ORDER = {2: 12, 3: 6}
# A thinner cell than this share of the spacing would cost more in rounding than it gains.
_THINNEST = 1e-5
# Up to so many columns a dense product is the quicker one.
_DENSE_COLUMNS = 600


class Kind(enum.IntEnum):
    """Which functions stand along an axis."""

    POINT = 0
    """The B-splines, of the full degree."""
    EDGE = 1
    """Those of one degree less, scaled so that a derivative is a difference of coefficients."""
    SLOPE = 2
    """The derivatives of the B-splines."""
    PRODUCT_RULE = 3
    """The same, in the derivative of a product of two B-splines."""


def is_symmetric(left: Kind, right: Kind) -> bool:
    """Return whether a product stays the same when its functions swap their numbers."""
    return left in (right, Kind.PRODUCT_RULE)


def corner_order(degree: int, dim: int) -> int:
    """Return the power of the spacing that errors keep to at corners, where few knots crowd."""
    return degree + 3 - dim


def breaks_of(grid: Grid, found: Survey, degree: int) -> list[np.ndarray]:
    """Return the distinct knots: the points of `grid` round the shape, or crowded at corners.

    At an inner angle ω a mode grows like r^(π/ω). Knots at the powers j^(1/μ) then give an error
    of the order 2π/ωμ in the spacing, and μ makes that the order of a smooth shape.
    """
    share = _CROWDED_SHARE_AT_CROSSINGS if found.has_crossing_edges else _CROWDED_SHARE[grid.dim]
    radius, breaks = share * np.max(found.box[1] - found.box[0]), []
    powers = np.minimum(2 * np.pi / found.angles / min(2 * degree, _MOST_ORDER[grid.dim]), 1)
    for axis, places, spacing in zip(grid.axes(), found.corners.T, grid.spacing, strict=True):
        strongest: dict[float, float] = {}
        for place, power in sorted(zip(places, powers, strict=True), key=lambda pair: pair[1]):
            is_new = all(abs(place - other) > _THINNEST * spacing for other in strongest)
            if axis[0] < place < axis[-1] and power < 1 and is_new:
                strongest[place] = power
        breaks.append(_crowded(axis, strongest, radius) if strongest else axis)
    return [
        own[max(np.searchsorted(own, low, "right") - 1, 0) : np.searchsorted(own, high) + 1]
        for own, low, high in zip(breaks, *found.box, strict=True)
    ]


def _crowded(axis: np.ndarray, powers: dict[float, float], radius: float) -> np.ndarray:
    places, spacing = np.array([*powers]), axis[1] - axis[0]
    exponents = np.array([*powers.values()])

    def cells_up_to(x: np.ndarray) -> np.ndarray:
        offsets = (x[:, None] - places) / radius
        extra = np.sign(offsets) * np.minimum(np.abs(offsets), 1) ** exponents * (1 / exponents - 1)
        return (x + radius * extra.sum(axis=1)) / spacing

    anchors = np.sort([axis[0], *places, axis[-1]])
    counts = cells_up_to(anchors)
    spans = zip(counts[:-1], counts[1:], np.maximum(np.round(np.diff(counts)), 1), strict=True)
    wanted = np.concatenate([np.linspace(a, b, int(n) + 1)[1:-1] for a, b, n in spans])
    low, width = np.full(len(wanted), axis[0]), axis[-1] - axis[0]
    for _ in range(40):
        width /= 2
        low += width * (cells_up_to(low + width) < wanted)
    is_apart = np.min(np.abs(low[:, None] - anchors), axis=1) > _THINNEST * spacing
    return np.sort(np.concatenate([anchors, low[is_apart]]))


class Axis:
    """The splines of one degree on some breaks. Function i is nonzero from cell i − degree to i."""

    def __init__(self, breaks: np.ndarray, degree: int) -> None:
        self.breaks, self.degree, self.widths = breaks, degree, np.diff(breaks)
        self.functions = len(self.widths) + degree
        nodes, weights = gauss(2 * degree + 1)
        self._at_nodes = legendre.legvander(2 * nodes - 1, 2 * degree)
        self._projection = (self._at_nodes * weights[:, None] * (2 * np.arange(len(nodes)) + 1)).T
        points = self._projection[: degree + 1] @ self._b_splines(nodes)
        slopes = np.pad(legendre.legder(points, axis=1), ((0, 0), (0, 1), (0, 0)))
        slopes *= 2 / self.widths[:, None, None]
        edges = -np.cumsum(slopes, axis=2) * (np.arange(degree + 1) < degree)
        self.tables = np.stack([points, edges, slopes, slopes])
        """By kind and cell, the Legendre coefficients of each function that is nonzero there."""
        self.products = functools.cache(self._products)

    def local(self, cell: np.ndarray, places: np.ndarray, degree: int) -> np.ndarray:
        """Return Legendre's polynomials, in rows, at points in these cells."""
        return legendre.legvander(
            2 * (places - self.breaks[cell]) / self.widths[cell] - 1, degree
        ).T

    def squares(self, kind: Kind) -> np.ndarray:
        """Return the integral of each function's square over the whole axis."""
        norms = 1 / (2 * np.arange(self.degree + 1) + 1)
        parts = np.einsum("cmf,m,c->cf", self.tables[kind] ** 2, norms, self.widths)
        # The outermost functions reach past the axis, and count as much as their cell's largest.
        parts[[0, -1]] = parts[[0, -1]].max(axis=1, keepdims=True)
        index = np.add.outer(np.arange(len(parts)), np.arange(self.degree + 1))
        return np.bincount(index.ravel(), parts.ravel())

    def _products(self, left: Kind, right: Kind) -> Any:
        """Return the matrix from each cell's moments to integrals, by left function and offset.

        Where that `is_symmetric`, it leaves out the negative offsets.
        """
        degree, terms = self.degree, 2 * self.degree + 1
        first, second = (self._at_nodes[:, : degree + 1] @ self.tables[k] for k in (left, right))
        pairs = first[..., None] * second[:, :, None]
        if left == Kind.PRODUCT_RULE:
            pairs = pairs + pairs.mT
        cell, term, i, j = np.indices(pairs.shape).reshape(4, -1)
        entries = (self._projection @ pairs.reshape(len(first), terms, -1)).ravel()
        least = 0 if is_symmetric(left, right) else -degree
        is_kept, offsets = j - i >= least, degree + 1 - least
        places = ((cell + i) * offsets + j - i - least)[is_kept], (cell * terms + term)[is_kept]
        entries, shape = entries[is_kept], (self.functions * offsets, len(first) * terms)
        if shape[1] > _DENSE_COLUMNS:
            return scipy.sparse.csr_array((entries, places), shape)
        matrix = np.zeros(shape)
        matrix[places] = entries
        return matrix

    def _b_splines(self, shares: np.ndarray) -> np.ndarray:
        """Return the values in each cell, by the recurrence of Cox and de Boor."""
        degree, beyond = self.degree, np.arange(1, self.degree + 1)
        ends = (
            self.breaks[0] - self.widths[0] * beyond[::-1],
            self.breaks[-1] + self.widths[-1] * beyond,
        )
        knots = np.concatenate([ends[0], self.breaks, ends[1]])
        # Relative to each cell, a thin one keeps its digits.
        near = np.lib.stride_tricks.sliding_window_view(knots, 2 * degree + 2)
        near = ((near - self.breaks[:-1, None]) / self.widths[:, None])[:, None]
        values = np.ones((len(near), len(shares), 1))
        for step in range(1, degree + 1):
            low, high = (
                near[..., degree - step + 1 : degree + 1],
                near[..., degree + 1 :][..., :step],
            )
            rising = values * (shares[:, None] - low) / (high - low)
            values = np.concatenate([values - rising, 0 * rising[..., :1]], axis=2)
            values[..., 1:] += rising
        return values
