"""Nested Gauss rules in boxes where the wall is a graph, after Saye (2015).

The outer integrals break where the wall meets a box's edges and faces. Their integrands are then
smooth, unless the wall has a kink or turns steep.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from .oracle import Oracle

# Bisection alone would reach rounding in fewer.
_ROOT_STEPS = 60
# Each step halves the width of a cap that could still hide.
_DIP_STEPS = 8
# In units of the largest coordinate: a root's accuracy, and how far Lobatto's ends keep from one.
_ROOT_TOL, _END_GAP = 1e-15, 1e-14
# Newton's next step is the square of one that is this share of the line.
_LAST_NEWTON_STEP = 1e-8


class Lines(NamedTuple):
    """The inside parts of the lines of a rule."""

    box: np.ndarray
    weights: np.ndarray
    """The measure across each line."""
    starts: np.ndarray
    spans: np.ndarray
    """From the start, which is on the wall if the line `is_cut`, to the end."""
    is_cut: np.ndarray

    def volumes(self, boxes: int) -> np.ndarray:
        """Return the inside volume of each box."""
        return np.bincount(self.box, self.weights * np.abs(self.spans.sum(axis=1)), boxes)

    def where(self, is_chosen: np.ndarray) -> "Lines":
        """Return some of the lines."""
        return Lines._make(part[is_chosen] for part in self)


@functools.cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Gauss's nodes and weights on the unit interval."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def _lobatto(count: int) -> tuple[np.ndarray, np.ndarray]:
    legendre = np.polynomial.Legendre.basis(count - 1)
    nodes = np.concatenate([[-1], legendre.deriv().roots().real, [1]])
    return (nodes + 1) / 2, 1 / (count * (count - 1) * legendre(nodes) ** 2)


def lines_through(
    oracle: Oracle, corners: np.ndarray, edges: np.ndarray, count: int
) -> tuple[Lines, np.ndarray]:
    """Return the lines along each box's last edge, and the error of the volume that they give.

    That error is the difference from Lobatto's rule, which sees a kink near an interval's end too.
    """
    boxes, dim = corners.shape
    both = np.concatenate([gauss(count), _lobatto(count + 1)], axis=1)
    is_check = np.arange(2 * count + 1) >= count
    box, weights, starts = np.arange(boxes), np.ones(boxes), corners
    checks = np.zeros(boxes, bool)
    for axis in range(dim - 1):
        along, sides = edges[box, axis], list(itertools.product((0, 1), repeat=dim - 1 - axis))
        origins = starts[:, None] + np.array(sides) @ edges[box, axis + 1 :]
        shares = _breaks(oracle, origins.reshape(-1, dim), along.repeat(len(sides), axis=0))
        breaks = np.sort(np.pad(shares.reshape(len(box), -1), ((0, 0), (1, 0))), axis=1)
        widths, lengths = np.diff(breaks, append=1), np.abs(along.sum(axis=1))
        gaps = _END_GAP * oracle.reach / lengths
        is_used = (widths > 2 * gaps[:, None])[:, :, None] & (
            (is_check[None] == checks[:, None]) | (axis == 0)
        )[:, None]
        parent, interval, node = np.nonzero(is_used)
        width, gap = widths[parent, interval], gaps[parent]
        places = breaks[parent, interval] + np.clip(both[0, node] * width, gap, width - gap)
        box, checks = box[parent], is_check[node]
        weights = weights[parent] * both[1, node] * width * lengths[parent]
        starts = starts[parent] + places[:, None] * along[parent]
    along = edges[box, -1]
    ends = oracle.level(np.stack([starts, starts + along], axis=1))[0]
    shares, is_inside = _crossings(oracle, starts, along, ends), ends < 0
    is_cut = is_inside[:, 0] != is_inside[:, 1]
    spans = (is_inside[:, 1] - shares)[:, None] * along
    lines = Lines(box, weights, starts + shares[:, None] * along, spans, is_cut)
    found, other = (lines.where(is_inside.any(axis=1) & own) for own in (~checks, checks))
    return found, found.volumes(boxes) - other.volumes(boxes)


def _breaks(oracle: Oracle, starts: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return for each segment two shares at which its sign changes, or zeros."""
    ends, slopes = oracle.level(np.stack([starts, starts + spans], axis=1))
    rates = np.einsum("pex,px->pe", slopes, spans)
    twice, middles, between = _dips(oracle, starts, spans, ends, rates)
    shares = np.stack([_crossings(oracle, starts, spans, ends), np.zeros(len(starts))], axis=1)
    for end in range(2 * bool(len(twice))):
        inner = starts[twice] + middles[:, None] * spans[twice]
        values, lengths = np.stack([between, ends[twice, end]], axis=1), end - middles
        found = _crossings(oracle, inner, lengths[:, None] * spans[twice], values)
        shares[twice, end] = middles + lengths * found
    return shares


def _dips(
    oracle: Oracle, starts: np.ndarray, spans: np.ndarray, ends: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the segments that a tip or a cap pokes through, with a share and a value within it.

    Such a dip lies above the tangents at both its sides, and the search goes to where they meet.
    """
    signs = np.where(ends[:, :1] < 0, -1, 1)
    heights, rates = signs * ends, signs * rates
    left = np.flatnonzero((heights[:, 1] > 0) & (rates[:, 0] < 0) & (rates[:, 1] > 0))
    places, between = np.tile([0.0, 1.0], (len(starts), 1)), np.zeros(len(starts))
    middles = np.zeros(len(starts))
    for _ in range(_DIP_STEPS):
        bases = heights[left] - rates[left] * places[left]
        meeting = (bases[:, 0] - bases[:, 1]) / (rates[left, 1] - rates[left, 0])
        # The margin serves a dip that is not convex.
        may_dip = bases[:, 0] + rates[left, 0] * meeting < heights[left].min(axis=1) / 2
        left, meeting = left[may_dip], meeting[may_dip]
        if not len(left):
            break
        meeting = np.clip(meeting, *(places[left] @ [[0.95, 0.05], [0.05, 0.95]]).T)
        values, slopes = oracle.level(starts[left] + meeting[:, None] * spans[left])
        middles[left], between[left] = meeting, values
        rate = signs[left, 0] * np.einsum("px,px->p", slopes, spans[left])
        side = left, (rate > 0).astype(int)
        places[side], heights[side], rates[side] = meeting, signs[left, 0] * values, rate
        left = left[heights[side] > 0]
    twice = np.flatnonzero(signs[:, 0] * between < 0)
    return twice, middles[twice], between[twice]


def _crossings(
    oracle: Oracle, starts: np.ndarray, spans: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Return the share of each segment at which the sign changes between its `ends`, or zero."""
    is_inside, shares = ends < 0, np.zeros(len(starts))
    left = np.flatnonzero(is_inside[:, 0] != is_inside[:, 1])
    inner = is_inside[left, 1].astype(float)
    outer, guess = 1 - inner, ends[left, 0] / (ends[left, 0] - ends[left, 1])
    tols = _ROOT_TOL * oracle.reach / np.abs(spans.sum(axis=1))
    for _ in range(_ROOT_STEPS):
        if not len(left):
            break
        values, slopes = oracle.level(starts[left] + guess[:, None] * spans[left])
        inner, outer = np.where(values < 0, guess, inner), np.where(values < 0, outer, guess)
        with np.errstate(all="ignore"):
            newton = guess - values / np.einsum("px,px->p", slopes, spans[left])
            is_safe = (newton - inner) * (newton - outer) <= tols[left] ** 2
        following = np.where(is_safe, newton, (inner + outer) / 2)
        shares[left] = following
        goes_on = np.abs(following - guess) > np.maximum(tols[left], _LAST_NEWTON_STEP * is_safe)
        left, inner, outer, guess = (part[goes_on] for part in (left, inner, outer, following))
    return np.clip(shares, 0, 1)
