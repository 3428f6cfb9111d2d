"""Any callable as a shape."""

import functools
from collections.abc import Hashable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from .._errors import InputError
from ._arguments import read_point
from ._shape import LevelSet, PointLike, Scalar, Shape


class Function(Shape):
    """A callable, split into its arrays and the rest, which `jit` and `grad` must not see."""

    arrays: Any
    rest: Any = eqx.field(static=True)

    def __call__(self, x: PointLike) -> Scalar:
        function = eqx.combine(self.arrays, self.rest)
        level = jnp.asarray(function(read_point("A level set", x, None)), dtype=float)
        if level.size != 1:
            raise InputError(
                f"The level set returned an array of shape {level.shape} for one point. "
                "Return one number, negative inside."
            )
        return level.reshape(())


def as_shape(level_set: LevelSet) -> Shape:
    """Return `level_set` as a `Shape`, which has the operators and can be an argument of `jit`.

    Args:
        level_set: A function of one point, negative inside. A shape is returned as it is. If it
            is a pytree, such as a neural network, its arrays remain parameters, under `.arrays`.
    """
    if isinstance(level_set, Shape):
        return level_set
    if not callable(level_set):
        raise InputError(
            f"An object of type {type(level_set).__name__} is not a level set. Give a shape, or "
            "a function of one point that is negative inside."
        )
    if jax.tree_util.all_leaves([level_set]) and not isinstance(level_set, Hashable):
        # Static data must be hashable, and a partial is, by its identity.
        level_set = functools.partial(level_set)
    return Function(*eqx.partition(level_set, eqx.is_array))


def is_built_in(level_set: LevelSet) -> bool:
    """Return whether a level set is made of shapes alone, with no plain function inside."""
    parts = jax.tree.leaves(level_set, is_leaf=lambda part: isinstance(part, Function))
    return isinstance(level_set, Shape) and not any(isinstance(part, Function) for part in parts)
