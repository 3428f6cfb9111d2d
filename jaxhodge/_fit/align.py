"""Laying one shape over another, since a spectrum tells no position, rotation or reflection."""

import dataclasses
import itertools

import jax.numpy as jnp
import numpy as np
import scipy.ndimage
import scipy.optimize
from jaxtyping import Array, Float
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from .._geometry import Grid
from ..shapes import LevelSet, Shape, as_shape
from .field import boundary_points, distances, equivalent_radius

Matrix = NDArray[np.float64]

# Orientations tried, each also mirrored: 3° apart in 2D, and about 20° in 3D.
_ANGLES, _ROTATIONS = 120, 600
# How many of the best are refined, and on how many points of the boundary.
_REFINED, _PROBES = 8, 1000
# φ / |∇φ| is trusted as a distance up to this share of the shape's radius.
_TRUSTED_DISTANCE = 0.3


class Placed(Shape):
    """A shape with each point p moved to `matrix @ p + offset`, for an orthogonal matrix."""

    shape: Shape
    matrix: Float[Array, "n n"]
    offset: Float[Array, " n"]

    def __call__(self, x: Float[Array, " n"]) -> Float[Array, ""]:
        return self.shape((jnp.asarray(x) - self.offset) @ self.matrix)


@dataclasses.dataclass(frozen=True, eq=False)
class Alignment:
    """The result of `align`.

    Attributes:
        iou: The volume of the two shapes' intersection over that of their union.
        shape: The first shape, moved onto the second.
        matrix: The orthogonal matrix of the motion, which takes p to `matrix @ p + offset`.
        offset: Its translation.
    """

    iou: float
    shape: Shape
    matrix: Matrix
    offset: NDArray[np.float64]


def align(shape: LevelSet, reference: LevelSet, grid: Grid) -> Alignment:
    """Move, turn and perhaps mirror `shape` to overlap `reference` best. Its size is kept.

    Orientations are scanned with the centroids together, and the best few are refined. The
    overlap is measured to second order in the spacing. It is a lower bound, to that accuracy, on
    the best one.

    Args:
        shape: The level set to move.
        reference: The level set that stays.
        grid: A grid that holds each of the two where it lies now.
    """
    moving, fixed = _Body(shape, grid), _Body(reference, grid)
    probes = boundary_points(fixed.distance, grid, _PROBES) - fixed.centroid

    def gaps(matrix: Matrix, shift: NDArray) -> NDArray:
        return moving.distance_at((probes - shift) @ matrix) / moving.radius

    def refined(matrix: Matrix) -> tuple[Matrix, NDArray]:
        def motion(change: NDArray) -> tuple[Matrix, NDArray]:
            return _rotation(change[grid.dim :]) @ matrix, moving.radius * change[: grid.dim]

        # A loss that grows linearly with the gap measures the volume between the boundaries.
        change = scipy.optimize.least_squares(
            lambda change: gaps(*motion(change)),
            np.zeros(3 * (grid.dim - 1)),
            loss="soft_l1",
            f_scale=min(grid.spacing) / moving.radius / 4,
            max_nfev=30,
        ).x
        return motion(change)

    def iou(matrix: Matrix, shift: NDArray) -> float:
        moved = moving.filling(moving.distance_at((fixed.points - shift) @ matrix, order=3))
        common = np.minimum(moved, fixed.fractions).sum()
        return float(min(common / (moving.fractions.sum() + fixed.fractions.sum() - common), 1))

    still = np.zeros(grid.dim)
    scan = sorted(_orientations(moving, fixed), key=lambda m: np.abs(gaps(m, still)).mean())
    motions = [(scan[0], still), *map(refined, scan[:_REFINED])]
    overlap, (matrix, shift) = max(((iou(*m), m) for m in motions), key=lambda pair: pair[0])
    offset = fixed.centroid + shift - matrix @ moving.centroid
    placed = Placed(as_shape(shape), jnp.asarray(matrix), jnp.asarray(offset))
    return Alignment(overlap, placed, matrix, offset)


class _Body:
    """A shape sampled on a grid, with coordinates taken from its centroid."""

    def __init__(self, shape: LevelSet, grid: Grid) -> None:
        self._grid = grid
        distance = distances(shape, grid)
        self.radius = equivalent_radius(distance, grid)
        self._far = max(_TRUSTED_DISTANCE * self.radius, 2 * max(grid.spacing))
        self.distance = np.clip(distance, -self._far, self._far)
        self._spline = scipy.ndimage.spline_filter(self.distance, mode="constant")
        filling = self.filling(self.distance)
        self.fractions, points = filling[filling > 0], grid.points()[filling > 0]
        self.centroid = np.average(points, axis=0, weights=self.fractions)
        self.points = points - self.centroid
        self.axes = np.linalg.eigh(self.points.T * self.fractions @ self.points).eigenvectors

    def filling(self, distance: NDArray) -> NDArray:
        """Return the inside fraction of a cell whose centre is at this signed distance."""
        return np.clip(0.5 - distance / max(self._grid.spacing), 0, 1)

    def distance_at(self, points: NDArray, order: int = 1) -> NDArray:
        """Interpolate. Linear interpolation is quick, but shrinks a convex shape."""
        index = (points + self.centroid - self._grid.lower) / self._grid.spacing
        samples = self._spline if order == 3 else self.distance
        return scipy.ndimage.map_coordinates(
            samples, index.T, order=order, cval=self._far, prefilter=False
        )


def _orientations(moving: _Body, fixed: _Body) -> list[Matrix]:
    """Return the matchings of the principal axes, and a net for shapes that have no clear ones."""
    dim = len(fixed.centroid)
    if dim == 2:
        net = [_rotation(angle) for angle in 2 * np.pi * np.arange(_ANGLES)[:, None] / _ANGLES]
    else:
        net = list(Rotation.random(_ROTATIONS, rng=np.random.default_rng(0)).as_matrix())
    mirror = np.diag([-1] + [1] * (dim - 1))
    flips = [np.diag(signs) for signs in itertools.product((1, -1), repeat=dim)]
    return [fixed.axes @ turn @ moving.axes.T for turn in flips + net + [mirror @ m for m in net]]


def _rotation(vector: NDArray) -> Matrix:
    """Return the matrix of a rotation vector, or in 2D of a vector that holds one angle."""
    if len(vector) == 1:
        return Rotation.from_rotvec([0, 0, vector[0]]).as_matrix()[:2, :2]
    return Rotation.from_rotvec(vector).as_matrix()
