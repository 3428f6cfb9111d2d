"""The rules of boxes that the wall cuts: where it is a graph, and where two of its faces meet."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .kinks import corners_in
from .lines import Lines, gauss, lines_through
from .oracle import Oracle
from .samples import unit

# Just inside the box, so that a kink on its face does not count.
SAMPLES = (1e-6, 0.5, 1 - 1e-6)
# The wall is a graph along an axis if its normal has at least this component there.
_LEAST_TILT = 0.25
# Beside an edge, a flat face is still crossed well by lines that it has this component along.
_LEAST_FLAT_TILT, _MOST_TILT_RATIO = 1e-3, 3.0
# At a kink the second difference of three normals is the whole change, and on a bend far less.
_UNEVEN_SHARE = 0.4
# A smaller component than this is rounding.
NO_TILT = 1e-9


class Points(NamedTuple):
    """A rule, in the order of the cells' flat indices."""

    cell: np.ndarray
    places: np.ndarray
    weights: np.ndarray


class Boxes(NamedTuple):
    """Cells, or parts of them."""

    cell: np.ndarray
    corners: np.ndarray
    sides: np.ndarray

    def where(self, chosen: np.ndarray) -> "Boxes":
        """Return some of the boxes."""
        return Boxes._make(part[chosen] for part in self)


def cut_as_graph(
    oracle: Oracle, count: int, tol: float, boxes: Boxes, normals: np.ndarray, is_last: np.ndarray
) -> tuple[np.ndarray, Points, Points, np.ndarray]:
    """Return which boxes have a rule that will do, their two rules, and their errors."""
    dim = boxes.sides.shape[1]
    tilts = np.maximum(normals.min(axis=1), -normals.max(axis=1))
    order = np.argsort(tilts + NO_TILT * np.abs(normals.mean(axis=1)), axis=1)
    is_graph = tilts.max(axis=1, initial=-1) > _LEAST_TILT
    # At an edge along the grid no one direction sees both faces. Then each sees its share n².
    is_shared = ~is_graph & (is_last | np.all(tilts > -NO_TILT, axis=1))
    box, turn = np.nonzero(is_shared[:, None] | (is_graph[:, None] & (np.arange(dim) == 0)))
    if not len(box):
        return is_graph, no_points(dim), no_points(dim), np.empty(0)
    # The best direction is the innermost, and the next best the one before it.
    turns = np.array([[*np.delete(np.arange(dim), last), last] for last in range(dim)[::-1]])
    edges = np.eye(dim)[order[box[:, None], turns[turn]]] * boxes.sides[box, None]
    lines, misses = lines_through(oracle, boxes.corners[box], edges, count)
    found = lines.volumes(len(box))
    spread = np.abs(found - found[np.searchsorted(box, box)])
    is_done = is_graph | is_shared
    is_done[box[(np.maximum(np.abs(misses), spread) > tol) & ~is_last[box]]] = False
    lines, is_first = lines.where(is_done[box[lines.box]]), turn == 0
    volume = _along(lines.where(is_first[lines.box]), boxes.cell[box], count)
    lines = lines.where(lines.is_cut)
    across = np.abs(edges[lines.box, -1]) > 0
    tilt = np.abs(unit(oracle.level(lines.starts)[1])[across])
    areas = np.where(is_shared[box[lines.box]], tilt, 1 / np.maximum(tilt, _LEAST_TILT / 10))
    wall = Points(boxes.cell[box[lines.box]], lines.starts, lines.weights * areas)
    return is_done, volume, wall, misses[is_first & is_done[box]]


def may_be_kinked(normals: np.ndarray) -> np.ndarray:
    """Return in which boxes the normal changes much more in one half of a line than the other."""
    dim = normals.shape[2]
    cubes, changes = normals.reshape(-1, *[len(SAMPLES)] * dim, dim), []
    for axis in range(1, dim + 1):
        low, middle, high = np.moveaxis(cubes, axis, 0)
        changes.append(np.abs([high - low, high + low - 2 * middle]).max(tuple(range(2, dim + 2))))
    whole, uneven = np.max(changes, axis=0)
    return uneven > _UNEVEN_SHARE * whole + NO_TILT


def cut_at_edge(
    oracle: Oracle, count: int, tol: float, boxes: Boxes
) -> tuple[np.ndarray, Points, Points, np.ndarray]:
    """Return what `cut_as_graph` does, for the boxes in which two faces of the wall meet."""
    total, dim = boxes.sides.shape
    axes, spans = np.eye(dim), np.eye(dim) * boxes.sides[:, None]
    planes = np.array(list(itertools.combinations(range(dim), 2))).repeat(dim - 1, axis=0)
    is_far = np.arange(len(planes))[:, None] % (dim - 1) * (1 - axes[planes].sum(axis=1))
    origins = boxes.corners[:, None] + is_far * boxes.sides[:, None]
    tips, normals = corners_in(
        oracle, origins.reshape(-1, dim), spans[:, planes].reshape(-1, 2, dim)
    )
    has_tip, normals = ~np.isnan(tips[:, 0]).reshape(total, -1), normals.reshape(total, -1, 2, dim)
    tilts = np.abs(normals).min(axis=(1, 2), where=normals.any(axis=3, keepdims=True), initial=1)
    box = np.flatnonzero(normals.any(axis=(1, 2, 3)) & (tilts.max(axis=1) > _LEAST_FLAT_TILT))
    is_done = np.zeros(total, bool)
    # The level set of a smooth shape has kinks too, far from the wall.
    if not len(box) or not has_tip.any():
        return is_done, no_points(dim), no_points(dim), np.empty(0)
    # The innermost lines cross both faces, and the outermost follows the edge.
    one, other = np.moveaxis(normals[box, has_tip[box].argmax(axis=1)], 1, 0)
    along = np.abs(np.cross(one, other)) if dim == 3 else 0 * one
    order = np.argsort(2 * axes[tilts[box].argmax(axis=1)] - along, axis=1)
    edges = axes[order] * boxes.sides[box, None]
    lines, misses = lines_through(oracle, boxes.corners[box], edges, count, has_kinks=True)
    cut = lines.where(lines.is_cut)
    tilt = np.abs(unit(oracle.level(cut.starts)[1])[axes[order[cut.box, -1]] > 0])
    # A face may be steep if it is nearly flat. Else the area over the tilt is far from smooth.
    least = np.ones(len(box))
    np.minimum.at(least, cut.box, tilt)
    is_steep = (tilt < _LEAST_TILT) & (tilt > _MOST_TILT_RATIO * least[cut.box])
    is_good = (np.abs(misses) <= tol) & (np.bincount(cut.box, is_steep, len(box)) == 0)
    is_done[box], kept = is_good, is_good[cut.box]
    wall = Points(boxes.cell[box[cut.box[kept]]], cut.starts[kept], cut.weights[kept] / tilt[kept])
    volume = _along(lines.where(is_good[lines.box]), boxes.cell[box], count)
    return is_done, volume, wall, misses[is_good]


def no_points(dim: int) -> Points:
    """Return an empty rule."""
    return Points(np.empty(0, int), np.empty((0, dim)), np.empty(0))


def joined(rules: Sequence[Points]) -> Points:
    """Return several rules as one, without the points that have no weight."""
    whole = Points._make(map(np.concatenate, zip(*rules, strict=True)))
    order = np.argsort(whole.cell, kind="stable")
    order = order[whole.weights[order] > 0]
    return Points._make(part[order] for part in whole)


def _along(lines: Lines, cells: np.ndarray, count: int) -> Points:
    nodes, weights = gauss(count)
    places = lines.starts[:, None] + nodes[:, None] * lines.spans[:, None]
    sizes = np.outer(lines.weights * np.abs(lines.spans.sum(axis=1)), weights)
    return Points(
        cells[lines.box].repeat(count), places.reshape(-1, places.shape[2]), sizes.ravel()
    )
