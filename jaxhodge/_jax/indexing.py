"""Indexing without the checks that JAX adds to it."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


def rows_of(array: ArrayLike, index: ArrayLike) -> Array:
    """Return `array[index]` for indices known to be in range, whose checks would cost time."""
    return jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
