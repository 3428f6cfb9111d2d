"""The Rayleigh–Ritz step: the best eigenpairs within the span of a block."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._jax import default_float, matmul

# The vectors are orthonormal to rounding over the Gram matrix's least eigenvalue.
_LEAST_SPREAD = 1e-2
# `eigh` errs by many roundings in a wide block. A direction that only they keep would have no
# length, and pass for a mode of value zero.
_LEAST_KEPT = 1e-12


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
    identity = np.eye(len(gram), dtype=gram.dtype)
    lengths = jnp.sqrt(jnp.sum(gram * identity, axis=0))
    is_used = lengths > 0
    inverse_lengths = jnp.where(is_used, 1 / lengths, 0)
    # A column of zeros gets the eigenvalue −1, which no rounding can lift above the limit.
    scaled = gram * jnp.outer(inverse_lengths, inverse_lengths) - identity * ~is_used[None]
    spread, directions = jnp.linalg.eigh(scaled, symmetrize_input=False)
    smallest = max(4 * float(jnp.finfo(dtype).eps), _LEAST_KEPT) * jnp.maximum(spread[-1], 1)
    basis = jnp.outer(inverse_lengths, jax.lax.rsqrt(jnp.maximum(spread, smallest))) * directions
    return basis, spread < smallest, jnp.sum((spread > _LEAST_SPREAD) * 1 - is_used) == 0
