"""Points and positive weights for the part of each cell inside a level set, and for its wall.

A box is halved until the wall is a graph in it, or two faces that meet in an edge, and the rule's
volume meets a tolerance. That serves any level set.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .cuts import (
    NO_TILT,
    SAMPLES,
    Boxes,
    Points,
    cut_as_graph,
    cut_at_edge,
    joined,
    may_be_kinked,
    no_points,
)
from .lines import gauss
from .oracle import Oracle
from .samples import unit

# Every point of a box is within a quarter of its sides from a sample. The rest allows for bends.
_SURE_DISTANCE = 0.3
# A wall that leaves less than this share of a cell inside lies along that cell's side.
_NO_DEPTH = 1e-6
# The worst rule is right to about this share of a box.
_CRUDEST_RULE = 0.01
# A missed tip is about this share of a cell high.
_DEPTH_OF_A_TIP = 0.1
# Past this many boxes at one depth the wall is rough all over, and halving would never end.
_MOST_BOXES = 30_000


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
        return unit(self.slopes)

    @property
    def volume_slopes(self) -> np.ndarray:
        """The volume's derivative in the level set at each point of the wall."""
        steepness = np.linalg.norm(self.slopes, axis=1)
        return -self.wall.weights / np.where(steepness > 0, steepness, np.inf)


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
    boxes, allowed = Boxes(np.arange(len(sides)), corners, sides), tol * sides.prod(axis=1).max()
    is_whole = np.zeros(len(sides), bool)
    filled: list[Points] = []
    cuts: list[Any] = [(no_points(dim), no_points(dim), np.empty(0))]
    for depth in itertools.count():
        # Polynomials vary less over a small box, of which an edge in 3D has thousands.
        halvings = round(-np.log2(np.max(boxes.sides / sides[boxes.cell])))
        count = nodes if dim == 2 else min(nodes, max(nodes + 1 - halvings, 3))
        is_inside, is_cut, normals = _classified(oracle, boxes)
        if depth == 0 and has_whole:
            is_whole = is_inside
        else:
            filled.append(_filled(boxes.where(is_inside), count))
        boxes = boxes.where(is_cut)
        is_last = boxes.sides.prod(axis=1) * _CRUDEST_RULE < allowed
        is_last |= len(is_last) > _MOST_BOXES
        normals, is_done = normals[is_cut], np.zeros(len(is_last), bool)
        if len(own := np.flatnonzero(may_be_kinked(normals))):
            is_done[own], *rules = cut_at_edge(oracle, count, allowed, boxes.where(own))
            cuts.append(rules)
        if len(own := np.flatnonzero(~is_done)):
            left = boxes.where(own), normals[own], is_last[own]
            is_done[own], *rules = cut_as_graph(oracle, count, allowed, *left)
            cuts.append(rules)
        if is_done.all():
            break
        boxes = _halved(boxes.where(~is_done))
    volumes, walls, errors = zip(*cuts, strict=True)
    wall, misses = joined(walls), np.concatenate(errors)
    wall, slopes = _on_inner_side(wall, oracle.given_level(wall.places)[1], breaks)
    # A tip that both of a box's rules miss leaves the wall open.
    opening = np.linalg.norm(wall.weights @ unit(slopes))
    error = abs(misses.sum()) + np.linalg.norm(misses) + _DEPTH_OF_A_TIP * sides.max() * opening
    volume = joined([*filled, *volumes])
    return Quadrature(is_whole.reshape(shape), volume, wall, slopes, float(error))


def _on_inner_side(
    wall: Points, slopes: np.ndarray, breaks: Sequence[np.ndarray]
) -> tuple[Points, np.ndarray]:
    """Give a wall along a break, as at a corner's knots, to the cell that has its volume."""
    shape = [len(axis) - 1 for axis in breaks]
    index = np.array(np.unravel_index(wall.cell, shape))
    for own, axis, places, normals in zip(
        index, breaks, wall.places.T, unit(slopes).T, strict=True
    ):
        shares = (places - axis[own]) / np.diff(axis)[own]
        is_along = (np.abs(normals) > 1 - NO_TILT) & (np.abs(shares - (normals < 0)) < _NO_DEPTH)
        own -= is_along * np.sign(normals).astype(int)
    cell = np.ravel_multi_index(tuple(index), shape, mode="clip")
    order = np.argsort(cell, kind="stable")
    return Points(cell[order], wall.places[order], wall.weights[order]), slopes[order]


def _classified(oracle: Oracle, boxes: Boxes) -> tuple[np.ndarray, ...]:
    """Return which boxes are surely inside, which may be cut, and the normals at their samples."""
    shares = np.array(list(itertools.product(SAMPLES, repeat=boxes.sides.shape[1])))
    values, slopes = oracle.level(boxes.corners[:, None] + shares * boxes.sides[:, None])
    margins = _SURE_DISTANCE * np.einsum("bsx,bx->bs", np.abs(slopes), boxes.sides)
    is_inside, is_outside = (np.all(sign * values >= margins, axis=1) for sign in (-1, 1))
    return is_inside & ~is_outside, ~is_inside & ~is_outside, unit(slopes)


def _filled(boxes: Boxes, count: int) -> Points:
    dim = boxes.sides.shape[1]
    nodes, weights = (np.array(list(itertools.product(a, repeat=dim))) for a in gauss(count))
    places = boxes.corners[:, None] + nodes * boxes.sides[:, None]
    sizes = np.outer(boxes.sides.prod(axis=1), weights.prod(axis=1))
    return Points(boxes.cell.repeat(len(nodes)), places.reshape(-1, dim), sizes.ravel())


def _halved(boxes: Boxes) -> Boxes:
    """Halve each box along its long sides."""
    shares = np.array(list(itertools.product((0, 1), repeat=boxes.sides.shape[1])))
    is_long = boxes.sides > 0.6 * boxes.sides.max(axis=1, keepdims=True)
    parent, child = np.nonzero(np.all(is_long[:, None] >= shares, axis=2))
    sides = (boxes.sides / (1 + is_long))[parent]
    return Boxes(boxes.cell[parent], boxes.corners[parent] + shares[child] * sides, sides)
