"""Indexing without the checks that JAX adds to it."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


def rows_of(array: ArrayLike, index: ArrayLike) -> Array:
    """Return `array[index]` for indices known to be in range, whose checks would cost time."""
    array, rank = jnp.asarray(array), jnp.ndim(index)
    if not rank:
        return jax.lax.dynamic_index_in_dim(array, index, 0, False, allow_negative_indices=False)
    axes = jax.lax.GatherDimensionNumbers(tuple(range(rank, rank + array.ndim - 1)), (0,), (0,))
    places = jax.lax.expand_dims(index, (rank,))
    return jax.lax.gather(array, places, axes, (1, *array.shape[1:]), mode="promise_in_bounds")
