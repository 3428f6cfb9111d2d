"""Points and positive weights for the part of each cell inside a level set, and for its wall.

A box is halved until the wall is a graph in it, and the rule's volume meets a tolerance. That
finds corners and edges by itself, for any level set.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .lines import Lines, gauss, lines_through
from .oracle import Oracle

# Just inside the box, so that a kink on its face does not count.
_SAMPLES = (1e-6, 0.5, 1 - 1e-6)
# Every point of a box is within a quarter of its sides from a sample. The rest allows for bends.
_SURE_DISTANCE = 0.3
# The wall is a graph along an axis if its normal has at least this component there.
_LEAST_TILT = 0.25
# A smaller component than this is rounding.
_NO_TILT = 1e-9
# A wall that leaves less than this share of a cell inside lies along that cell's side.
_NO_DEPTH = 1e-6
# The worst rule is right to about this share of a box.
_CRUDEST_RULE = 0.01
# Past this many boxes at one depth the wall is rough all over, and halving would never end.
_MOST_BOXES = 30_000


class Points(NamedTuple):
    """A rule, in the order of the cells' flat indices."""

    cell: np.ndarray
    places: np.ndarray
    weights: np.ndarray


class Quadrature(NamedTuple):
    """The rules of a shape on a grid."""

    is_whole: np.ndarray
    """Which cells are inside, and have no points."""
    volume: Points
    wall: Points
    slopes: np.ndarray
    """The level set's gradient at the points of the wall."""
    error: float
    """An estimate for the volume."""

    @property
    def normals(self) -> np.ndarray:
        return _unit(self.slopes)

    @property
    def volume_slopes(self) -> np.ndarray:
        """The volume's derivative in the level set at each point of the wall."""
        steepness = np.linalg.norm(self.slopes, axis=1)
        return -self.wall.weights / np.where(steepness > 0, steepness, np.inf)


class _Boxes(NamedTuple):
    cell: np.ndarray
    corners: np.ndarray
    sides: np.ndarray

    def where(self, chosen: np.ndarray) -> "_Boxes":
        return _Boxes._make(part[chosen] for part in self)


def quadrature(
    oracle: Oracle, breaks: Sequence[np.ndarray], nodes: int, tol: float, has_whole: bool = True
) -> Quadrature:
    """Return rules of so many `nodes` on a line. Each box may miss `tol` of the largest cell.

    Without `has_whole` every cell has points.
    """
    dim, shape = len(breaks), [len(axis) - 1 for axis in breaks]
    corners, sides = (
        np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dim)
        for axes in ([axis[:-1] for axis in breaks], map(np.diff, breaks))
    )
    boxes, allowed = _Boxes(np.arange(len(sides)), corners, sides), tol * sides.prod(axis=1).max()
    is_whole = np.zeros(len(sides), bool)
    volumes: list[Points] = []
    walls: list[Points] = []
    errors: list[np.ndarray] = []
    for depth in itertools.count():
        # Polynomials vary less over a small box, of which an edge in 3D has thousands.
        halvings = round(-np.log2(np.max(boxes.sides / sides[boxes.cell])))
        count = nodes if dim == 2 else min(nodes, max(nodes + 1 - halvings, 3))
        is_inside, is_cut, normals = _classified(oracle, boxes)
        if depth == 0 and has_whole:
            is_whole = is_inside
        else:
            volumes.append(_filled(boxes.where(is_inside), count))
        boxes = boxes.where(is_cut)
        is_last = boxes.sides.prod(axis=1) * _CRUDEST_RULE < allowed
        is_last |= len(is_last) > _MOST_BOXES
        is_done, volume, wall, misses = _cut(
            oracle, boxes, normals[is_cut], is_last, count, allowed
        )
        volumes.append(volume)
        walls.append(wall)
        errors.append(misses)
        if is_done.all():
            break
        boxes = _halved(boxes.where(~is_done))
    wall, misses = _joined(walls), np.concatenate(errors)
    error = abs(misses.sum()) + np.linalg.norm(misses)
    wall, slopes = _on_inner_side(wall, oracle.level(wall.places)[1], breaks)
    return Quadrature(is_whole.reshape(shape), _joined(volumes), wall, slopes, float(error))


def _on_inner_side(
    wall: Points, slopes: np.ndarray, breaks: Sequence[np.ndarray]
) -> tuple[Points, np.ndarray]:
    """Give a wall along a break, as at a corner's knots, to the cell that has its volume."""
    shape = [len(axis) - 1 for axis in breaks]
    index = np.array(np.unravel_index(wall.cell, shape))
    for own, axis, places, normals in zip(
        index, breaks, wall.places.T, _unit(slopes).T, strict=True
    ):
        shares = (places - axis[own]) / np.diff(axis)[own]
        is_along = (np.abs(normals) > 1 - _NO_TILT) & (np.abs(shares - (normals < 0)) < _NO_DEPTH)
        own -= is_along * np.sign(normals).astype(int)
    cell = np.ravel_multi_index(tuple(index), shape, mode="clip")
    order = np.argsort(cell, kind="stable")
    return Points(cell[order], wall.places[order], wall.weights[order]), slopes[order]


def _classified(oracle: Oracle, boxes: _Boxes) -> tuple[np.ndarray, ...]:
    """Return which boxes are surely inside, which may be cut, and the normals at their samples."""
    shares = np.array(list(itertools.product(_SAMPLES, repeat=boxes.sides.shape[1])))
    values, slopes = oracle.level(boxes.corners[:, None] + shares * boxes.sides[:, None])
    margins = _SURE_DISTANCE * np.einsum("bsx,bx->bs", np.abs(slopes), boxes.sides)
    is_inside, is_outside = (np.all(sign * values >= margins, axis=1) for sign in (-1, 1))
    return is_inside & ~is_outside, ~is_inside & ~is_outside, _unit(slopes)


def _cut(
    oracle: Oracle, boxes: _Boxes, normals: np.ndarray, is_last: np.ndarray, count: int, tol: float
) -> tuple[np.ndarray, Points, Points, np.ndarray]:
    """Return which boxes have a rule that will do, their two rules, and their errors."""
    dim = boxes.sides.shape[1]
    tilts = np.maximum(normals.min(axis=1), -normals.max(axis=1))
    order = np.argsort(tilts + _NO_TILT * np.abs(normals.mean(axis=1)), axis=1)
    is_graph = tilts.max(axis=1, initial=-1) > _LEAST_TILT
    # At an edge along the grid no one direction sees both faces. Then each sees its share n².
    is_shared = ~is_graph & (is_last | np.all(tilts > -_NO_TILT, axis=1))
    box, turn = np.nonzero(is_shared[:, None] | (is_graph[:, None] & (np.arange(dim) == 0)))
    if not len(box):
        nothing = Points(box, boxes.corners[box], np.empty(0))
        return is_graph, nothing, nothing, np.empty(0)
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
    tilt = np.abs(_unit(oracle.level(lines.starts)[1])[across])
    areas = np.where(is_shared[box[lines.box]], tilt, 1 / np.maximum(tilt, _LEAST_TILT / 10))
    wall = Points(boxes.cell[box[lines.box]], lines.starts, lines.weights * areas)
    return is_done, volume, wall, misses[is_first & is_done[box]]


def _along(lines: Lines, cells: np.ndarray, count: int) -> Points:
    nodes, weights = gauss(count)
    places = lines.starts[:, None] + nodes[:, None] * lines.spans[:, None]
    sizes = np.outer(lines.weights * np.abs(lines.spans.sum(axis=1)), weights)
    return Points(
        cells[lines.box].repeat(count), places.reshape(-1, places.shape[2]), sizes.ravel()
    )


def _filled(boxes: _Boxes, count: int) -> Points:
    dim = boxes.sides.shape[1]
    nodes, weights = (np.array(list(itertools.product(a, repeat=dim))) for a in gauss(count))
    places = boxes.corners[:, None] + nodes * boxes.sides[:, None]
    sizes = np.outer(boxes.sides.prod(axis=1), weights.prod(axis=1))
    return Points(boxes.cell.repeat(len(nodes)), places.reshape(-1, dim), sizes.ravel())


def _halved(boxes: _Boxes) -> _Boxes:
    """Halve each box along its long sides."""
    shares = np.array(list(itertools.product((0, 1), repeat=boxes.sides.shape[1])))
    is_long = boxes.sides > 0.6 * boxes.sides.max(axis=1, keepdims=True)
    parent, child = np.nonzero(np.all(is_long[:, None] >= shares, axis=2))
    sides = (boxes.sides / (1 + is_long))[parent]
    return _Boxes(boxes.cell[parent], boxes.corners[parent] + shares[child] * sides, sides)


def _joined(rules: list[Points]) -> Points:
    whole = Points._make(map(np.concatenate, zip(*rules, strict=True)))
    order = np.argsort(whole.cell, kind="stable")
    order = order[whole.weights[order] > 0]
    return Points._make(part[order] for part in whole)


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("...x,...x->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)
