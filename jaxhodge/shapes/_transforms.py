"""Shapes moved, turned and stretched."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from .._errors import InputError
from ._arguments import Numbers, axis_count, read_finite, read_point, read_positive
from ._function import as_shape
from ._shape import LevelSet, Point, PointLike, Scalar, Shape


class Translate(Shape):
    """A shape moved without turning.

    Args:
        shape: Any level set.
        offset: A vector, or one number for every axis.
    """

    shape: Shape
    offset: Float[Array, " *n"]

    def __init__(self, shape: LevelSet, offset: Numbers) -> None:
        self.shape = as_shape(shape)
        self.offset = read_finite("Translate's offset", offset, 0, 1)

    def __call__(self, x: PointLike) -> Scalar:
        return self.shape(read_point("Translate", x, axis_count(self.offset)) - self.offset)


class Rotate(Shape):
    """A shape turned about the origin.

    Args:
        shape: Any level set.
        rotation: In 2D, the counterclockwise angle in radians. In 3D, a vector along the axis
            whose length is the angle, by the right-hand rule.
    """

    shape: Shape
    rotation: Float[Array, " *n"]

    def __init__(self, shape: LevelSet, rotation: Numbers) -> None:
        self.shape = as_shape(shape)
        self.rotation = read_finite("Rotate's rotation", rotation)
        if self.rotation.shape not in ((), (3,)):
            raise InputError(
                f"Rotate's rotation has shape {self.rotation.shape}. "
                "Give one angle in 2D, or a rotation vector of 3 numbers in 3D."
            )

    def __call__(self, x: PointLike) -> Scalar:
        if self.rotation.ndim:
            x = read_point("Rotate by a vector", x, 3)
            return self.shape(_turn_in_space(x, -self.rotation))
        return self.shape(_turn_in_plane(read_point("Rotate by an angle", x, 2), -self.rotation))


class Scale(Shape):
    """A shape stretched about the origin.

    The level is multiplied by the geometric mean of the factors, so a signed distance stays one
    if they are equal.

    Args:
        shape: Any level set.
        factor: One positive number, or one for each axis.
    """

    shape: Shape
    factor: Float[Array, " *n"]

    def __init__(self, shape: LevelSet, factor: Numbers) -> None:
        self.shape = as_shape(shape)
        self.factor = read_positive("Scale's factor", factor, 0, 1)

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Scale", x, axis_count(self.factor))
        return jnp.prod(self.factor ** (1 / self.factor.size)) * self.shape(x / self.factor)


def _turn_in_plane(x: Point, angle: Scalar) -> Point:
    return jnp.cos(angle) * x + jnp.sin(angle) * jnp.stack([-x[1], x[0]])


def _turn_in_space(x: Point, rotation: Float[Array, " 3"]) -> Point:
    """Apply Rodrigues' formula, by Taylor series near the angle 0, where it is 0/0."""
    squared = jnp.sum(rotation**2)
    # The first term left out is of the order of squared³.
    small = squared < jnp.finfo(squared.dtype).eps ** (1 / 3)
    angle = jnp.sqrt(jnp.where(small, 1, squared))
    first = jnp.where(small, 1 - squared / 6 + squared**2 / 120, jnp.sin(angle) / angle)
    second = jnp.where(
        small, 1 / 2 - squared / 24 + squared**2 / 720, 2 * (jnp.sin(angle / 2) / angle) ** 2
    )
    sideways = jnp.cross(rotation, x)
    return x + first * sideways + second * jnp.cross(rotation, sideways)
