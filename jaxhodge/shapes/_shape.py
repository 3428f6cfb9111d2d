"""The base class of shapes."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import equinox as eqx
from jaxtyping import Array, ArrayLike, Float, Real

# The subclasses that the methods build import this module, so they are looked up when called.
from .. import shapes
from ._arguments import Numbers

Point: TypeAlias = Float[Array, " n"]
PointLike: TypeAlias = Real[ArrayLike, " n"] | Sequence[Any]
Scalar: TypeAlias = Float[Array, ""]

LevelSet: TypeAlias = Callable[[Point], Scalar]
"""Any function of one point that is negative inside a shape and positive outside it."""


class Shape(eqx.Module):
    """A level set that is a pytree of its parameters. A subclass defines `__call__`.

    `a | b`, `a & b` and `a - b` are the sharp union, intersection and difference. One of the two
    operands may be a plain function.
    """

    @abc.abstractmethod
    def __call__(self, x: Point) -> Scalar:
        """Return the level at one point, negative inside. Use `jax.vmap` for many points."""

    def translate(self, offset: Numbers) -> "shapes.Translate":
        """Return the shape moved by `offset`."""
        return shapes.Translate(self, offset)

    def rotate(self, rotation: Numbers) -> "shapes.Rotate":
        """Return the shape turned about the origin by an angle (2D) or a rotation vector (3D)."""
        return shapes.Rotate(self, rotation)

    def scale(self, factor: Numbers) -> "shapes.Scale":
        """Return the shape stretched about the origin by one factor, or one for each axis."""
        return shapes.Scale(self, factor)

    def __or__(self, other: LevelSet) -> "shapes.Union":
        return shapes.Union(self, other)

    def __ror__(self, other: LevelSet) -> "shapes.Union":
        return shapes.Union(other, self)

    def __and__(self, other: LevelSet) -> "shapes.Intersection":
        return shapes.Intersection(self, other)

    def __rand__(self, other: LevelSet) -> "shapes.Intersection":
        return shapes.Intersection(other, self)

    def __sub__(self, other: LevelSet) -> "shapes.Difference":
        return shapes.Difference(self, other)

    def __rsub__(self, other: LevelSet) -> "shapes.Difference":
        return shapes.Difference(other, self)
