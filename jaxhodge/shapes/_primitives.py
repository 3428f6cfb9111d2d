"""Shapes whose signed distance has a closed form."""

import functools

import jax.numpy as jnp
from jaxtyping import Array, Float

from ._arguments import Numbers, axis_count, read_center, read_point, read_positive, require_smaller
from ._norm import length, norm
from ._shape import PointLike, Scalar, Shape


class Ball(Shape):
    """A ball in any dimension, as a signed distance. In 2D it is a disk.

    Args:
        radius: The radius.
        center: A point, or one number for every coordinate.
    """

    radius: Scalar
    center: Float[Array, " *#n"]

    def __init__(self, radius: Numbers = 1.0, center: Numbers = 0.0) -> None:
        self.radius = read_positive("Ball's radius", radius, 0)
        self.center = read_center("Ball", center)

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Ball", x, axis_count(self.center))
        return length(x - self.center) - self.radius


class Shell(Shape):
    """The space between two concentric spheres, as a signed distance. In 2D it is an annulus.

    Args:
        outer: The outer radius.
        inner: The radius of the cavity.
        center: A point, or one number for every coordinate.
    """

    outer: Scalar
    inner: Scalar
    center: Float[Array, " *#n"]

    def __init__(self, outer: Numbers, inner: Numbers, center: Numbers = 0.0) -> None:
        self.outer = read_positive("Shell's outer radius", outer, 0)
        self.inner = read_positive("Shell's inner radius", inner, 0)
        self.center = read_center("Shell", center)
        require_smaller("Shell", inner=self.inner, outer=self.outer)

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Shell", x, axis_count(self.center))
        radius = length(x - self.center)
        return jnp.maximum(radius - self.outer, self.inner - radius)


class Torus(Shape):
    """A solid ring in 3D around an axis parallel to z, as a signed distance.

    Args:
        major: The distance from the axis to the middle of the tube.
        minor: The radius of the tube.
        center: A point, or one number for every coordinate.
    """

    major: Scalar
    minor: Scalar
    center: Float[Array, " *#n"]

    def __init__(self, major: Numbers, minor: Numbers, center: Numbers = 0.0) -> None:
        self.major = read_positive("Torus's major radius", major, 0)
        self.minor = read_positive("Torus's minor radius", minor, 0)
        self.center = read_center("Torus", center, 3)
        require_smaller("Torus", minor=self.minor, major=self.major)

    def __call__(self, x: PointLike) -> Scalar:
        *across, height = read_point("Torus", x, 3) - self.center
        return norm(norm(*across) - self.major, height) - self.minor


class Box(Shape):
    """A box aligned with the axes, in any dimension, as a signed distance.

    Args:
        sides: The full length along each axis, or one number for a cube.
        center: A point, or one number for every coordinate.
    """

    sides: Float[Array, " *#n"]
    center: Float[Array, " *#n"]

    def __init__(self, sides: Numbers, center: Numbers = 0.0) -> None:
        self.sides = read_positive("Box's sides", sides, 0, 1)
        self.center = read_center("Box", center, axis_count(self.sides))

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Box", x, axis_count(self.sides, self.center))
        return _past_walls(jnp.abs(x - self.center) - self.sides / 2)


class Cylinder(Shape):
    """A solid cylinder in 3D whose axis is parallel to z, as a signed distance.

    Args:
        radius: The radius.
        length: The full length.
        center: A point, or one number for every coordinate.
    """

    radius: Scalar
    length: Scalar
    center: Float[Array, " *#n"]

    def __init__(self, radius: Numbers, length: Numbers, center: Numbers = 0.0) -> None:
        self.radius = read_positive("Cylinder's radius", radius, 0)
        self.length = read_positive("Cylinder's length", length, 0)
        self.center = read_center("Cylinder", center, 3)

    def __call__(self, x: PointLike) -> Scalar:
        *across, height = read_point("Cylinder", x, 3) - self.center
        return _past_walls(
            jnp.stack([norm(*across) - self.radius, jnp.abs(height) - self.length / 2])
        )


def _past_walls(excess: Float[Array, " walls"]) -> Scalar:
    """Return the signed distance, given that from each of some walls at right angles."""
    greatest = functools.reduce(jnp.maximum, excess)
    # The usual sum of two clipped terms has the wrong derivative exactly on a face.
    return jnp.where(greatest > 0, norm(*jnp.maximum(excess, 0)), greatest)
