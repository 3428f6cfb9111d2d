"""Pseudo-random numbers that are cheap, and the same everywhere."""

import jax.numpy as jnp
from jaxtyping import Array, Float


def noise(rows: int, width: int) -> Float[Array, "rows width"]:
    """Return fixed pseudo-random numbers in (−1, 1).

    This is MurmurHash3's finaliser on the index. `jax.random` takes as long as twenty products
    on a CPU, and its numbers depend on settings.
    """
    bits = jnp.arange(1, rows * width + 1, dtype=jnp.uint32).reshape(rows, width)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 0x9E3779B1)):
        bits = (bits ^ (bits >> shift)) * jnp.uint32(factor)
    return bits.astype(jnp.float32) / 2.0**31 - 1
