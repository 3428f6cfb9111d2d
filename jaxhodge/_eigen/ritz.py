"""The Rayleigh–Ritz step: the best eigenpairs within the span of a block."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._jax import default_float, matmul

# The vectors are orthonormal to rounding over the Gram matrix's least eigenvalue.
_LEAST_SPREAD = 1e-2


def ritz_rotation(
    gram: Float[Array, "width width"],
    projected: Float[Array, "width width"],
    ceiling: Float[Array, ""],
) -> tuple[Float[Array, " width"], Float[Array, "width width"], Bool[Array, ""]]:
    """From XᵀX and XᵀAX, return the Ritz values, the V that makes XV their vectors, and whether
    those will be truly orthonormal.

    Directions lost to rounding get a value above `ceiling`, so that they never pass for low modes.
    """
    dtype, projected = gram.dtype, projected.astype(default_float())
    basis, is_lost, is_orthonormal = orthonormal_basis(gram.astype(default_float()), dtype)
    identity = np.eye(len(gram), dtype=basis.dtype)
    reduced = matmul(basis.T, matmul(projected, basis)) * jnp.outer(~is_lost, ~is_lost)
    values, rotation = jnp.linalg.eigh(
        reduced + identity * (2 * ceiling * is_lost)[None], symmetrize_input=False
    )
    return values.astype(dtype), matmul(basis, rotation).astype(dtype), is_orthonormal


def orthonormal_basis(
    gram: Float[Array, "width width"], dtype: np.dtype
) -> tuple[Float[Array, "width width"], Bool[Array, " width"], Bool[Array, ""]]:
    """From XᵀX, return the V that makes XV orthonormal, which of its columns are lost to the
    rounding of `dtype`, and whether all are far from that.

    It comes from the Gram matrix's eigenvectors (SVQB; Stathopoulos and Wu, 2002).
    """
    lengths = jnp.sqrt(jnp.sum(gram * np.eye(len(gram), dtype=gram.dtype), axis=0))
    is_used = lengths > 0
    inverse_lengths = jnp.where(is_used, 1 / lengths, 0)
    spread, directions = jnp.linalg.eigh(
        gram * jnp.outer(inverse_lengths, inverse_lengths), symmetrize_input=False
    )
    smallest = 4 * jnp.finfo(dtype).eps * jnp.maximum(spread[-1], 1)
    basis = jnp.outer(inverse_lengths, jax.lax.rsqrt(jnp.maximum(spread, smallest))) * directions
    return basis, spread < smallest, jnp.sum((spread > _LEAST_SPREAD) * 1 - is_used) == 0
