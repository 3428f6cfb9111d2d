"""What the knots and the status need to know of a shape: its size, holes, corners and gaps."""

from typing import NamedTuple

import numpy as np

from ..._geometry import Grid
from ..._status import Cause
from .oracle import Fault, Oracle
from .quadrature import Quadrature, quadrature
from .samples import CELLS_ACROSS, distances, even_axes, unit
from .thin import OPPOSED, Narrows, together, topology

_TOL = {2: 1e-7, 3: 1e-4}
# The wall turns by at least this angle at a corner that deserves knots.
_LEAST_TURN = 0.3
# Each corner adds knots to every axis, so only the sharpest get them.
_MOST_CORNERS = 12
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
    gaps: Narrows
    """Where walls face each other across a slit or hole."""
    thin_parts: Narrows
    """The same across the shape, where that is thinner than a few samples."""

    def grid(self, spacing: float) -> Grid:
        """Return a grid that fits the shape closely."""
        return Grid(self.box[0], self.box[1], spacing)

    @property
    def gap(self) -> float:
        """The width of the narrowest slit or hole, or infinity."""
        return float(np.min(self.gaps.widths, initial=np.inf))

    @property
    def has_inward_corners(self) -> bool:
        return bool(np.any(self.angles > np.pi))

    @property
    def has_crossing_edges(self) -> bool:
        """Whether a solid has inward edges along more than one axis, as where three walls meet."""
        return bool(np.isnan(self.corners[self.angles > np.pi]).any(axis=0).sum() > 1)


def survey(oracle: Oracle, grid: Grid) -> Survey:
    """Return the survey, unless the shape is empty or leaves the grid."""
    betti, gaps, thin_parts = topology(oracle, grid)
    breaks = even_axes(grid, CELLS_ACROSS[grid.dim])
    rule, cell = (
        quadrature(oracle, breaks, 3, _TOL[grid.dim]),
        [axis[1] - axis[0] for axis in breaks],
    )
    if not len(rule.wall.cell):
        raise Fault(Cause.EMPTY)
    places = np.concatenate([rule.wall.places, thin_parts.places])
    box = np.array([places.min(axis=0), places.max(axis=0)])
    return Survey(
        betti,
        rule.volume.weights.sum() + rule.is_whole.sum() * np.prod(cell),
        rule.wall.weights.sum(),
        np.clip(box + np.outer([-0.5, 0.5], cell), grid.lower, grid.upper),
        *_corners(oracle, rule, min(cell)),
        together([gaps, _wide_gaps(oracle, rule, np.max(box[1] - box[0]) / 2)]),
        thin_parts,
    )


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


def _wide_gaps(oracle: Oracle, rule: Quadrature, longest: float) -> Narrows:
    """Follow normals outwards until they meet a wall that faces them."""
    every = -(-len(rule.slopes) // _RAYS)
    places, normals = rule.wall.places[::every], rule.normals[::every]
    steps = np.geomspace(1e-3, 1, _STEPS_OF_A_RAY) * longest
    values, slopes = oracle.level(places[:, None] + steps[:, None] * normals[:, None])
    ray = np.flatnonzero(np.any(values < 0, axis=1))
    step = np.argmax(values[ray] < 0, axis=1)
    slopes, values = slopes[ray, step], values[ray, step]
    cosines = np.sum(unit(slopes) * normals[ray], axis=1)
    # A ray that is inside at its first step has crossed a gap which the samples have measured.
    is_facing = (cosines < OPPOSED) & (step > 0)
    ray, step, beyond = ray[is_facing], step[is_facing], distances(values, slopes)[is_facing]
    widths = np.maximum(steps[step] - beyond / cosines[is_facing], steps[step - 1])
    return Narrows(places[ray], widths[:, None] * normals[ray])
