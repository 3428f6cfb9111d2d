"""A smooth closed curve through given points."""

import functools

import numpy as np
import scipy
from jaxtyping import Array, Float

from .._errors import InputError
from .._jax import is_concrete, matmul
from ._arguments import Numbers, read_outline, read_point
from ._polygon import signed_distance
from ._shape import PointLike, Scalar, Shape
from ._simple_outline import require_simple

# The chords of a circle through 8 points then lose 4e-4 of its area.
_CHORDS_PER_SPAN = 16


class Spline(Shape):
    """A 2D shape bounded by the periodic cubic spline through some points, as a signed distance.

    Unlike a `Star`, it need not be visible from a centre. The curve is drawn with 16 chords from
    one point to the next, and must not cross itself.

    Args:
        points: Three or more points in order, each listed once.
    """

    points: Float[Array, "points 2"]

    def __init__(self, points: Numbers) -> None:
        self.points = read_outline("Spline's array of points", points)
        if is_concrete(self.points):
            try:
                require_simple(_interpolation(len(self.points)) @ np.asarray(self.points))
            except InputError as error:
                raise InputError(
                    "The spline crosses or touches itself. Give its points in order, each once, "
                    "and more evenly spaced."
                ) from error

    def __call__(self, x: PointLike) -> Scalar:
        vertices = matmul(_interpolation(len(self.points)).astype(self.points.dtype), self.points)
        return signed_distance(vertices, read_point("Spline", x, 2))


@functools.cache
def _interpolation(count: int) -> Float[np.ndarray, "vertices points"]:
    """Return the matrix that takes the points to the ends of the chords."""
    knots = np.arange(count + 1)
    cardinal = scipy.interpolate.CubicSpline(
        knots, np.eye(count)[knots % count], bc_type="periodic"
    )
    return cardinal(np.arange(count * _CHORDS_PER_SPAN) / _CHORDS_PER_SPAN)
