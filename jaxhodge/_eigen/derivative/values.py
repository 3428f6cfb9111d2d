"""The derivative of eigenvalues: dλ = xᵀ (dL − λ dM) x. Only a second one needs that of x."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..._jax import change_of, matmul
from ..pencil import Pencil
from .solution import Solution, quotients_of, same_cluster
from .subspace import invariant_subspace


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def rayleigh_quotients(pencil: Pencil, solution: Solution, throw: bool) -> Float[Array, " width"]:
    """Return the values of `solution`, whose sum over each cluster has every derivative."""
    return quotients_of(pencil, solution.pairs)


@functools.partial(rayleigh_quotients.defjvp, symbolic_zeros=True)
def _quotients_jvp(throw: bool, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    pencil, solution = primals
    vectors, reduced = invariant_subspace(pencil, solution, True, throw)

    def inertia(pencil: Pencil) -> Array:
        return jnp.sum(matmul(vectors, reduced.astype(vectors.dtype)) * pencil.mass(vectors), 0)

    values, index = rayleigh_quotients(pencil, solution, throw), jnp.arange(len(reduced))
    changes = pencil.energy_changes(tangents[0], vectors) - change_of(inertia, pencil, tangents[0])
    changes = changes.astype(values.dtype)
    return values, jnp.where((pencil.kernel <= index) & (index < pencil.size), changes, 0)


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
    together = same_cluster(constants, tol) & is_mode[None]
    is_cut = (together[wanted - 1, -1] & (len(values) < size)).astype(values.dtype)
    # A product picks the quotients of each cluster, since the reverse of a sort takes five kernels.
    is_same = constants[:, None] == jax.lax.stop_gradient(primals[0])[None]
    members = matmul(together.astype(values.dtype), is_same.astype(values.dtype)) > 0
    members = members.astype(values.dtype)
    copies = jnp.maximum(matmul(members, np.ones(len(values), values.dtype)), 1)
    return (values, is_cut), (matmul(members, tangents[0]) / copies, jnp.zeros_like(is_cut))
