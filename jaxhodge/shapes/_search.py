"""The start of a loop that looks for the least of many levels."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int


def search_start(*inputs: Any) -> tuple[Int[Array, ""], Float[Array, ""]]:
    """Return the index 0 and an infinite level, for a loop that reads the arrays in `inputs`.

    Under `shard_map` a loop's state must vary over the same devices at its start as at its end.
    Plain constants vary over none, so these take their type from the inputs.
    """
    like = jnp.asarray(sum(jnp.sum(leaf) for leaf in jax.tree.leaves(inputs)))
    return jnp.zeros_like(like, int), jnp.full_like(like, jnp.inf)
