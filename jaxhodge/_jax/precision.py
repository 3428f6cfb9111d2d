"""The precision of floats and of products."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

# An accelerator would otherwise multiply in fewer bits.
matmul = functools.partial(jnp.matmul, precision="highest")
einsum = functools.partial(jnp.einsum, precision="highest")


def default_float() -> np.dtype:
    """Return float64 if JAX has 64-bit floats turned on, and float32 if not."""
    return jax.dtypes.canonicalize_dtype(np.float64)
