"""The eigensolver for problems small enough to store whole."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._jax.transforms import default_float
from .pairs import Eigenpairs, Request, residual_scale
from .subspace import Operator


@jax.jit
def dense_eigenpairs(
    operator: Operator, request: Request, excluded: Float[Array, "rows any"] | None = None
) -> Eigenpairs:
    """Return the lowest pairs orthogonal to the orthonormal columns of `excluded`, by `eigh`."""
    identity = jnp.eye(len(operator.row_sums), dtype=default_float())
    is_cell = jnp.arange(len(identity)) < request.size
    unwanted = identity * ~is_cell
    if excluded is not None:
        unwanted += excluded @ excluded.T
    matrix = operator.matrix @ identity
    values, vectors = jnp.linalg.eigh(matrix + (2 * jnp.max(operator.row_sums) + 1) * unwanted)
    values, vectors = values[: request.width], vectors[:, : request.width] * is_cell[:, None]
    scale = jnp.maximum(residual_scale(values, request), jnp.sqrt(jnp.finfo(values.dtype).eps))
    residuals = jnp.linalg.norm(matrix @ vectors - vectors * values, axis=0) / scale
    converged = jnp.all(jnp.isfinite(residuals))
    return Eigenpairs(values * operator.unit, vectors, residuals, jnp.int32(1), converged)
