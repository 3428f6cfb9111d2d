"""Working through the few samples near a boundary in batches, as the terms of `summed`."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._jax import rows_of
from ..cells import listed


class Batches(NamedTuple):
    """Flat places in rows of one length. Those past `size` are padding."""

    places: Int[Array, "batches length"]
    size: Int[Array, ""]

    @property
    def used(self) -> Int[Array, ""]:
        """How many rows have a place that is no padding."""
        length = self.places.shape[1]
        return (self.size + length - 1) // length

    def row(self, batch: Array) -> tuple[Int[Array, " length"], Bool[Array, " length"]]:
        """Return the places of one batch, and which of them are no padding."""
        own = rows_of(self.places, batch)
        return own, batch * len(own) + np.arange(len(own), dtype=np.int32) < self.size


def in_batches(mask: Bool[Array, "..."], longest: int) -> Batches:
    """Return the places at which `mask` is true."""
    length = min(longest, mask.size)
    places, _, size = listed(mask.ravel(), length * math.ceil(mask.size / length))
    return Batches(places.reshape(-1, length), size)


def spread(shares: Array, places: Array, size: int) -> Float[Array, " size"]:
    """Return the sum of the `shares` at each of `size` flat places."""
    zeros = jnp.zeros(size, shares.dtype).at[places]
    return zeros.add(shares, mode="promise_in_bounds", wrap_negative_indices=False)
