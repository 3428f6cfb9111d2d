"""The splines along one axis, and the integrals of their products."""

import enum
import functools

import numpy as np
from numpy.polynomial import legendre

from .lines import gauss

# So many functions share one dense product. Fewer make it slow, and more fill it with zeros.
_FUNCTIONS_AT_ONCE = 4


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
    EDGE_SLOPE = 4
    """The derivatives of those of one degree less."""


def is_symmetric(left: Kind, right: Kind) -> bool:
    """Return whether a product stays the same when its functions swap their numbers."""
    return left in (right, Kind.PRODUCT_RULE)


@functools.cache
def _derivative(degree: int) -> np.ndarray:
    """Return the matrix that differentiates a Legendre series."""
    return np.vstack([legendre.legder(np.eye(degree + 1)), np.zeros(degree + 1)])


class Axis:
    """The splines of one degree on some breaks. Function i is nonzero from cell i − degree to i."""

    def __init__(self, breaks: np.ndarray, degree: int) -> None:
        self.breaks, self.degree, self.widths = breaks, degree, np.diff(breaks)
        self.functions = len(self.widths) + degree
        nodes, weights = gauss(2 * degree + 1)
        self._at_nodes = legendre.legvander(2 * nodes - 1, 2 * degree)
        self._projection = (self._at_nodes * weights[:, None] * (2 * np.arange(len(nodes)) + 1)).T
        points = self._projection[: degree + 1] @ self._b_splines(nodes)
        derivative = _derivative(degree) * (2 / self.widths[:, None, None])
        slopes = derivative @ points
        edges = -np.cumsum(slopes, axis=2) * (np.arange(degree + 1) < degree)
        self.tables = np.stack([points, edges, slopes, slopes, derivative @ edges])
        """By kind and cell, the Legendre coefficients of each function that is nonzero there."""
        self._products = functools.cache(self._blocks)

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

    def integrals(self, moments: np.ndarray, left: Kind, right: Kind) -> np.ndarray:
        """Turn the first axes, of cells and their moments, into last ones of functions and offsets.

        Where the product `is_symmetric`, the negative offsets are left out.
        """
        blocks = self._products(left, right)
        moments = moments.reshape(len(self.widths) * (2 * self.degree + 1), -1).T
        result = np.empty((len(moments), blocks[-1][1].stop))
        for rows, columns, block in blocks:
            np.matmul(moments[:, rows], block, out=result[:, columns])
        return result

    def _blocks(self, left: Kind, right: Kind) -> list[tuple[slice, slice, np.ndarray]]:
        """Return the rows, the columns and the entries of the blocks of the matrix for that."""
        degree, terms, cells = self.degree, 2 * self.degree + 1, len(self.widths)
        first, second = (self._at_nodes[:, : degree + 1] @ self.tables[k] for k in (left, right))
        pairs = first[..., None] * second[:, :, None]
        if left == Kind.PRODUCT_RULE:
            pairs = pairs + pairs.mT
        pairs = (self._projection @ pairs.reshape(cells, terms, -1)).reshape(pairs.shape)
        by_offset = np.zeros((cells, terms, degree + 1, terms))
        for own in range(degree + 1):
            by_offset[:, :, own, degree - own : terms - own] = pairs[:, :, own]
        by_offset = by_offset[..., degree * is_symmetric(left, right) :]
        # A margin of `degree` functions on both sides takes those that belong to other blocks.
        width, offsets, blocks = _FUNCTIONS_AT_ONCE, by_offset.shape[3], []
        for start in range(0, self.functions, width):
            stop = min(start + width, self.functions)
            low, high = max(start - degree, 0), min(stop, cells)
            block = np.zeros((high - low, terms, width + 2 * degree, offsets))
            for cell in range(low, high):
                place = cell - start + degree
                block[cell - low, :, place : place + degree + 1] = by_offset[cell]
            kept = block[:, :, degree : degree + stop - start].reshape((high - low) * terms, -1)
            rows, columns = slice(low * terms, high * terms), slice(start * offsets, stop * offsets)
            blocks.append((rows, columns, kept))
        return blocks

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
