"""Nested Gauss rules in boxes where the wall is a graph, after Saye (2015).

The outer integrals break where the wall meets a box's edges and faces. Where the wall has an edge
of its own they also break at that. Their integrands are then smooth, unless the wall turns steep.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..cells import orientations
from .kinks import corners_in
from .oracle import Oracle
from .roots import crossings, dips, sign_changes

# How far Lobatto's ends keep from a root, in units of the largest coordinate.
_END_GAP = 1e-14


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
    oracle: Oracle, corners: np.ndarray, edges: np.ndarray, count: int, has_kinks: bool = False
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
        along, sides = edges[box, axis], orientations(dim - 1 - axis)
        origins = starts[:, None] + sides @ edges[box, axis + 1 :]
        shares = sign_changes(oracle, origins.reshape(-1, dim), along.repeat(len(sides), axis=0))
        parts = [np.zeros((len(box), 1)), shares.reshape(len(box), -1)]
        parts += [_corner_shares(oracle, starts, edges[box, axis:])] if has_kinks else []
        breaks = np.sort(np.hstack(parts), axis=1)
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
    ends, slopes = oracle.level(np.stack([starts, starts + along], axis=1))
    if has_kinks:
        # A line through both faces of an edge becomes two, which cross one each.
        twice, middles, between = dips(oracle, starts, along, ends, slopes)
        order = np.concatenate([np.arange(len(box)), twice])
        box, checks, weights, starts, along, ends = (
            part[order] for part in (box, checks, weights, starts, along, ends)
        )
        second = slice(len(box) - len(twice), None)
        along[twice] *= middles[:, None]
        starts[second] += along[twice]
        along[second] -= along[twice]
        ends[twice, 1] = ends[second, 0] = between
    shares, is_inside = crossings(oracle, starts, along, ends), ends < 0
    is_cut = is_inside[:, 0] != is_inside[:, 1]
    spans = (is_inside[:, 1] - shares)[:, None] * along
    lines = Lines(box, weights, starts + shares[:, None] * along, spans, is_cut)
    found, other = (lines.where(is_inside.any(axis=1) & own) for own in (~checks, checks))
    return found, found.volumes(boxes) - other.volumes(boxes)


def _corner_shares(oracle: Oracle, starts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return where along the first of `edges` the wall has corners, in the faces along that."""
    shares = []
    for other in range(1, edges.shape[1]):
        rest = np.delete(edges, [0, other], axis=1)
        origins = starts[:, None] + orientations(rest.shape[1]) @ rest
        sides = edges[:, [0, other]].repeat(origins.shape[1], axis=0)
        places = corners_in(oracle, origins.reshape(-1, starts.shape[1]), sides)[0]
        shares.append(np.nan_to_num(places[:, 0]).reshape(len(starts), -1))
    return np.hstack(shares)
