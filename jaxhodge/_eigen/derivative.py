"""The derivative rule of eigenvalues: dλ = xᵀ (dL − λ dM) x, with x held constant."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from .._jax import matmul, rows_of, with_derivative_of, without_derivative
from .pencil import Pencil

_NO_SECOND_DERIVATIVE = (
    "Second derivatives of eigenvalues are not available, since they need those of the forms. "
    "Use a first-order or Gauss-Newton method, or take finite differences of the gradient."
)


def rayleigh_quotients(pencil: Pencil, values: Array, vectors: Array) -> Float[Array, " width"]:
    """Return xᵀ L x / xᵀ M x of constant eigenpairs, which has the derivative of each value.

    It is also more exact than the `values` of an assembled pencil, whose products cancel.
    """
    index = jnp.arange(len(values))
    lengths = jnp.sum(vectors * pencil.mass(vectors), axis=0).astype(values.dtype)
    # A block wider than the problem ends in empty columns.
    is_mode = (lengths > 0.25) & (index < pencil.size)
    quotients = pencil.energies(vectors) / jnp.where(is_mode, lengths, 1)
    quotients = jnp.where(is_mode, quotients, 2 * jnp.max(values))
    quotients = quotients if pencil.can_assemble else with_derivative_of(values, quotients)
    return jnp.where(index < pencil.kernel, 0, quotients)


@jax.custom_jvp
def eigenvalues(
    quotients: Float[Array, " width"], wanted: ArrayLike, size: ArrayLike, tol: ArrayLike
) -> tuple[Float[Array, " width"], Float[Array, ""]]:
    """Return the `rayleigh_quotients` of a pencil of `size` rows as ascending eigenvalues.

    A repeated value has no derivative of its own. Each copy gets the mean over its cluster,
    which is right for every symmetric function of the cluster and independent of the basis.

    The flag is 1 if a derivative is being taken, and a `wanted` cluster runs out of the block.
    """
    # Rounding can swap values that are nearly equal.
    values = jnp.sort(quotients, stable=False)
    # A constant flag would not be batched under `vmap`, as the one in the rule is.
    return values, (values[0] < -jnp.inf).astype(values.dtype)


@eigenvalues.defjvp
def _eigenvalues_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    (values, _), (_, wanted, size, tol) = eigenvalues(*primals), primals
    constants = jax.lax.stop_gradient(values)
    # Topology holds the zeros where they are.
    is_mode = (constants != 0) & (jnp.arange(len(values)) < size)
    together = _same_cluster(constants, tol) & is_mode[None]
    is_cut = (together[wanted - 1, -1] & (len(values) < size)).astype(values.dtype)
    means = together.astype(values.dtype) / jnp.maximum(jnp.sum(together, 1, keepdims=True), 1)
    means = without_derivative(means, values, _NO_SECOND_DERIVATIVE)
    changes = rows_of(tangents[0], jnp.argsort(jax.lax.stop_gradient(primals[0])))
    return (values, is_cut), (matmul(means, changes), jnp.zeros_like(is_cut))


def _same_cluster(values: Float[Array, " width"], tol: ArrayLike) -> Bool[Array, "width width"]:
    """Return which ascending values are one repeated value, as far as a solve to `tol` can tell.

    Two vectors mix by about tol² over their relative gap, and by rounding over that gap.
    """
    resolution = jnp.clip(10 * jnp.square(tol), 1e-10, 1e-5)
    starts_cluster = jnp.diff(values) > resolution * values[1:]
    # As a product, this running sum compiles to one kernel and not to five.
    cluster = matmul(np.tri(len(values), len(values) - 1, -1, np.float32), starts_cluster)
    return cluster[:, None] == cluster[None]
