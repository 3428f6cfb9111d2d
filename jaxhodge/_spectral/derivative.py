"""The forward derivative rule of eigenvalues: dλ = xᵀ dL x, with x held constant."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._checks import raise_if
from .._complex import Solved
from .._errors import DerivativeError
from .._jax.transforms import without_derivative
from .._solvers import Request, matmul, same_cluster

_NO_SECOND_DERIVATIVE = (
    "Second derivatives of eigenvalues are not available, since they need those of the forms. "
    "Use a first-order or Gauss-Newton method, or take finite differences of the gradient."
)
_CLUSTER_TOO_LARGE = (
    "The last eigenvalue repeats more often than the solver kept track of, so its derivative "
    "would be arbitrary. Raise `count` to take in every copy."
)


@jax.custom_jvp
def eigenvalues(geometry: Any, solved: Solved, request: Request) -> Float[Array, " width"]:
    """Return the values of `solved` as a differentiable function of its Laplacian's `geometry`.

    A repeated value has no derivative of its own. Each copy gets the mean over its cluster,
    which is right for every symmetric function of the cluster and independent of the basis.
    """
    return solved.pairs.values


# Symbolic zeros spare filling a tangent for every vector and index list in `solved`.
@functools.partial(eigenvalues.defjvp, symbolic_zeros=True)
def _eigenvalues_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    _, (laplacian, pairs), request = primals
    values = eigenvalues(*primals)
    pairs = dataclasses.replace(pairs, values=jax.lax.stop_gradient(values))
    averaging, is_cut = _cluster_means(pairs.values, request)
    averaging = raise_if(averaging, is_cut, _CLUSTER_TOO_LARGE, DerivativeError)
    averaging = without_derivative(averaging, values, _NO_SECOND_DERIVATIVE)
    changes = laplacian._first_variation(pairs, jax.tree.map(_filled, tangents[0]))
    return values, matmul(averaging, changes)


def _filled(tangent: Any) -> Array:
    is_zero = isinstance(tangent, jax.custom_derivatives.SymbolicZero)
    return jnp.zeros(tangent.shape, tangent.dtype) if is_zero else tangent


@jax.jit
def _cluster_means(values: Array, request: Request) -> tuple[Float[Array, "width width"], Array]:
    """Return the matrix that averages over clusters, and whether a wanted one leaves the block."""
    index = jnp.arange(len(values))
    together = (
        same_cluster(values, request.tol) & (index >= request.kernel) & (index < request.size)
    )
    is_cut = together[request.wanted - 1, -1] & (len(values) < request.size)
    members = jnp.maximum(jnp.sum(together, axis=1, keepdims=True), 1)
    return together.astype(values.dtype) / members, is_cut
