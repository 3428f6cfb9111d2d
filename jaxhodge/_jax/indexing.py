"""Stacks of arrays, and indexing without the checks that JAX adds to it."""

from collections.abc import Iterable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

Tree = TypeVar("Tree")


def stacked(trees: Iterable[Tree]) -> Tree:
    """Return like pytrees as one, whose arrays have a new first axis."""
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *trees)


def rows_of(array: ArrayLike, index: ArrayLike) -> Array:
    """Return `array[index]` for indices known to be in range, whose checks would cost time."""
    array, rank = jnp.asarray(array), jnp.ndim(index)
    if not rank:
        return jax.lax.dynamic_index_in_dim(array, index, 0, False, allow_negative_indices=False)
    axes = jax.lax.GatherDimensionNumbers(tuple(range(rank, rank + array.ndim - 1)), (0,), (0,))
    places = jax.lax.expand_dims(index, (rank,))
    return jax.lax.gather(array, places, axes, (1, *array.shape[1:]), mode="promise_in_bounds")
