"""The Rayleigh–Ritz step: the best eigenpairs within the span of a block."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from .._jax.transforms import default_float

# The vectors are orthonormal to rounding over the Gram matrix's least eigenvalue.
_LEAST_SPREAD = 1e-2

# An accelerator would otherwise multiply in fewer bits.
matmul = functools.partial(jnp.matmul, precision="highest")


@jax.jit
def ritz_rotation(
    gram: Float[Array, "width width"],
    projected: Float[Array, "width width"],
    ceiling: Float[Array, ""],
) -> tuple[Float[Array, " width"], Float[Array, "width width"], Bool[Array, ""]]:
    """From XᵀX and XᵀAX, return the Ritz values, the V that makes XV their vectors, and whether
    those will be truly orthonormal.

    The basis comes from the Gram matrix's eigenvectors (SVQB; Stathopoulos and Wu, 2002).
    Directions lost to rounding get a value above `ceiling`, so that they never pass for low modes.
    """
    dtype = gram.dtype
    gram, projected = gram.astype(default_float()), projected.astype(default_float())
    lengths = jnp.sqrt(jnp.diag(gram))
    is_used = lengths > 0
    inverse_lengths = jnp.where(is_used, 1 / lengths, 0)
    spread, directions = jnp.linalg.eigh(gram * jnp.outer(inverse_lengths, inverse_lengths))
    smallest = 4 * jnp.finfo(dtype).eps * spread[-1]
    is_lost = spread < smallest
    basis = inverse_lengths[:, None] * directions * jax.lax.rsqrt(jnp.maximum(spread, smallest))
    reduced = matmul(basis.T, matmul(projected, basis)) * jnp.outer(~is_lost, ~is_lost)
    values, rotation = jnp.linalg.eigh(reduced + jnp.diag(2 * ceiling * is_lost))
    is_orthonormal = spread[jnp.sum(~is_used)] > _LEAST_SPREAD
    return values.astype(dtype), matmul(basis, rotation).astype(dtype), is_orthonormal
