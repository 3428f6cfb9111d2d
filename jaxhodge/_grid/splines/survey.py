"""What the knots and the status need to know of a shape: its size, holes, corners and gaps."""

from typing import NamedTuple

import numpy as np

from ..._geometry import Grid
from ..._status import EDGES, Cause
from ..cells import voxel_betti
from .oracle import Fault, Oracle
from .quadrature import Quadrature, quadrature

# Across the grid: the samples that tell the topology, and the cells that show the wall.
_SAMPLES, _CELLS = {2: 128, 3: 48}, {2: 24, 3: 10}
_TOL = {2: 1e-7, 3: 1e-4}
# A shape may touch the grid's edge, where rounding puts it this share of a sample outside.
_TOUCHING = 1e-6
# The wall turns by at least this angle at a corner that deserves knots.
_LEAST_TURN = 0.3
# Each corner adds knots to every axis, so only the sharpest get them.
_MOST_CORNERS = 12
# Walls face each other if their normals are opposed to within 25°.
_OPPOSED = -0.9
_RAYS, _STEPS_OF_A_RAY = 400, 24


class Survey(NamedTuple):
    """A shape, roughly."""

    betti: tuple[int, ...]
    volume: float
    area: float
    box: np.ndarray
    """The lower and upper corner of a box that holds it."""
    corners: np.ndarray
    """Points in 2D. In 3D they are edges along an axis, which has NaN."""
    angles: np.ndarray
    """Their inner angles."""
    gap: float
    """The width of the narrowest slit or hole, or infinity."""

    def grid(self, spacing: float) -> Grid:
        """Return a grid that fits the shape closely."""
        return Grid(self.box[0], self.box[1], spacing)

    @property
    def has_inward_corners(self) -> bool:
        return bool(np.any(self.angles > np.pi))

    @property
    def has_crossing_edges(self) -> bool:
        """Whether a solid has inward edges along more than one axis, as where three walls meet."""
        return bool(np.isnan(self.corners[self.angles > np.pi]).any(axis=0).sum() > 1)


def survey(oracle: Oracle, grid: Grid) -> Survey:
    """Return the survey, unless the shape is empty or leaves the grid."""
    sides = np.subtract(grid.upper, grid.lower)

    def axes(across: int, least: np.ndarray | int) -> list[np.ndarray]:
        cells = np.maximum(np.ceil(across * sides / sides.prod() ** (1 / grid.dim)), least)
        return [*map(np.linspace, grid.lower, grid.upper, cells.astype(int) + 1)]

    betti = _betti(oracle, axes(_SAMPLES[grid.dim], np.subtract(grid.shape, 1)))
    breaks = axes(_CELLS[grid.dim], 1)
    rule, cell = (
        quadrature(oracle, breaks, 3, _TOL[grid.dim]),
        [axis[1] - axis[0] for axis in breaks],
    )
    if not len(rule.wall.cell):
        raise Fault(Cause.EMPTY)
    box = np.array([rule.wall.places.min(axis=0), rule.wall.places.max(axis=0)])
    return Survey(
        betti,
        rule.volume.weights.sum() + rule.is_whole.sum() * np.prod(cell),
        rule.wall.weights.sum(),
        np.clip(box + np.outer([-0.5, 0.5], cell), grid.lower, grid.upper),
        *_corners(oracle, rule, min(cell)),
        _gap(oracle, rule, np.max(box[1] - box[0]) / 2),
    )


def _betti(oracle: Oracle, axes: list[np.ndarray]) -> tuple[int, ...]:
    from scipy.ndimage import label

    values, slopes = oracle.level(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    lengths = np.linalg.norm(slopes, axis=-1) * max(axis[1] - axis[0] for axis in axes)
    if not np.any(values < 0):
        raise Fault(Cause.EMPTY)
    for index, edge in enumerate(EDGES[: 2 * len(axes)]):
        if np.any(np.take(values < -_TOUCHING * lengths, -(index % 2), axis=index // 2)):
            raise Fault(edge)
    # Samples cut the tip off a sharp corner, and that is no part and no hole of its own.
    is_inside, is_deep = values < 0, np.abs(values) > lengths / 2
    for side in (True, False):
        parts = label(is_inside == side, np.ones((3,) * len(axes)) if side else None)[0]
        is_real = np.isin(parts, np.union1d(parts[is_deep], [0]))
        is_inside ^= ~is_real & np.any(is_deep & (is_inside == side))
    return voxel_betti(is_inside)


def _corners(oracle: Oracle, rule: Quadrature, cell: float) -> tuple[np.ndarray, np.ndarray]:
    """Find where the tangent planes of neighbouring points meet on the wall, at an angle."""
    from scipy.spatial import KDTree

    places, normals, dim = rule.wall.places, rule.normals, rule.wall.places.shape[1]
    near = KDTree(places).query(places, min(4 * dim, len(places)))[1]
    cosines = np.einsum("px,pnx->pn", normals, normals[near])
    first, rank = np.nonzero(np.abs(cosines) < np.cos(_LEAST_TURN))
    second, cosines = near[first, rank], cosines[first, rank]
    chords, (ours, theirs) = places[second] - places[first], normals[[first, second]]
    tangents = (theirs - cosines[:, None] * ours) / (1 - cosines[:, None] ** 2)
    tips = places[first] + np.sum(chords * theirs, axis=1, keepdims=True) * tangents
    values, slopes = oracle.level(tips)
    # Knots go on the true wall, so that the one which is moved in belongs to the inner cells.
    tips += oracle.inset * (ours + theirs) / (1 + cosines[:, None])
    lengths, turns = np.linalg.norm(chords, axis=1), np.arccos(cosines)
    # On a smooth bend the tip would be a quarter of the turn times the chord from the wall.
    is_corner = np.abs(values) <= 0.02 * lengths * turns * np.linalg.norm(slopes, axis=1)
    # Each point of a true pair is behind the other's plane, or each is in front of it.
    behind, other = np.sum(chords * theirs, axis=1), -np.sum(chords * ours, axis=1)
    is_corner &= behind * other > 0
    angles = np.pi - turns * np.sign(behind)
    if dim == 3:
        is_free = np.abs(ours) + np.abs(theirs) < 1e-6
        is_corner &= is_free.any(axis=1)
        tips[is_free] = np.nan
    # At a right angle or less the modes are smooth enough.
    left = np.flatnonzero(is_corner & (angles > 0.55 * np.pi) & (lengths < cell))
    left, chosen = left[np.argsort(lengths[left])], []
    marks = np.nan_to_num(tips, nan=1e9 * cell)
    while len(left):
        is_same = np.linalg.norm(marks[left] - marks[left[0]], axis=1) <= cell / 10
        # At the very tip a distance function has normals between those of the two sides.
        angles[left[0]] = max(angles[left[is_same]], key=lambda angle: abs(angle - np.pi))
        chosen.append(left[0])
        left = left[~is_same]
    chosen = sorted(chosen, key=lambda pair: -angles[pair])[:_MOST_CORNERS]
    return tips[chosen], angles[chosen]


def _gap(oracle: Oracle, rule: Quadrature, longest: float) -> float:
    """Follow normals outwards until they meet a wall that faces them."""
    every = -(-len(rule.slopes) // _RAYS)
    places, normals = rule.wall.places[::every], rule.normals[::every]
    steps = np.geomspace(1e-3, 1, _STEPS_OF_A_RAY) * longest
    values, slopes = oracle.level(places[:, None] + steps[:, None] * normals[:, None])
    ray = np.flatnonzero(np.any(values < 0, axis=1))
    step = np.argmax(values[ray] < 0, axis=1)
    slopes, values = slopes[ray, step], values[ray, step]
    falls = np.sum(slopes * normals[ray], axis=1)
    is_facing = falls < _OPPOSED * np.linalg.norm(slopes, axis=1)
    widths = steps[step][is_facing] - values[is_facing] / falls[is_facing]
    return float(np.min(np.maximum(widths, steps[step][is_facing] / 2), initial=np.inf))
