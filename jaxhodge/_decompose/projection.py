"""Orthogonal projection onto the range of a sparse matrix, by conjugate gradients."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from .._complex import Coboundary, apply_star
from .._errors import ConvergenceError
from .._jax import matmul, raise_if
from .._linalg import SparseMatrix, noise

Metric = Float[Array, " cells"] | SparseMatrix

# The system is singular, and conjugate gradients diverge if pushed below its rounding.
_TOLERANCE_IN_EPSILONS = {"float32": 10, "float64": 1000}
# The true residual may lag this far behind the recurrence's.
_RESIDUAL_DRIFT = 100
# Random vectors that estimate the diagonal, well enough for a preconditioner.
_PROBES = 16


def project(matrix: Coboundary, metric: Metric, form: Float[Array, " cells"]) -> Array:
    """Return the B y closest to `form` in the norm of `metric`, where B is `matrix`."""
    if 0 in matrix.shape:
        return jnp.zeros_like(form)
    part, converged = _project(matrix, metric, form)
    return raise_if(
        part,
        ~converged,
        "The decomposition did not converge. Turn on 64-bit floats, or improve the worst cells.",
        ConvergenceError,
    )


@jax.jit
def _project(matrix: Coboundary, metric: Metric, form: Array) -> tuple[Array, Bool[Array, ""]]:
    frozen_matrix, frozen_metric = jax.lax.stop_gradient((matrix, metric))
    probes = noise(len(form), _PROBES).astype(form.dtype)
    weights = jnp.max(jnp.abs(apply_star(frozen_metric, probes)), axis=1)
    diagonal = 3 * jnp.mean((frozen_matrix.T @ (jnp.sqrt(weights)[:, None] * probes)) ** 2, axis=1)
    scale = jnp.where(diagonal > 0, jax.lax.rsqrt(diagonal), 0)
    tolerance = _TOLERANCE_IN_EPSILONS[form.dtype.name] * jnp.finfo(form.dtype).eps

    def pull_back(form: Array) -> Array:
        return scale * (matrix.T @ apply_star(metric, form))

    def normal(potential: Array) -> Array:
        return pull_back(matrix @ (scale * potential))

    # Where the form has no such part, the right side is rounding, and only this can end the solve.
    size = jax.lax.stop_gradient(jnp.sqrt(matmul(form, apply_star(metric, form))))
    size = jnp.where(size > 0, size, 1)
    load = pull_back(form / size)
    potential, _ = jax.scipy.sparse.linalg.cg(normal, load, tol=tolerance, atol=tolerance)
    residual = jnp.linalg.norm(normal(potential) - load)
    allowed = _RESIDUAL_DRIFT * tolerance * jnp.maximum(jnp.linalg.norm(potential), 1)
    return size * (matrix @ (scale * potential)), residual <= allowed
