"""The derivative of an invariant subspace: of X and H in L X = M X H, with Xᵀ M X = I.

Within the span of X it is a small dense formula. Outside, it is a linear solve, which is definite
there. The rule calls itself, and so gives derivatives of every order.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._errors import ConvergenceError, DerivativeError
from ..._jax import change_of, held_constant, matmul, raise_if, without_derivative
from ..pencil import Pencil
from .outside import Deflation, solve_outside
from .solution import Solution, moving_pairs, quotients_of, same_cluster

_CLUSTER_CUT = (
    "The last eigenvalue repeats more often than the solver kept track of, so the derivative of "
    "its forms would be arbitrary. Raise `count` to take in every copy."
)
_NOT_CONVERGED = (
    "The linear solve for the derivative of the eigenforms did not converge. Raise `max_products`. "
    "A larger `count` or 64-bit floats may help too."
)
_NO_THIRD_DERIVATIVE = (
    "C has first and second derivatives only. For more, use `spectrum` of degree 1."
)


@functools.partial(jax.custom_jvp, nondiff_argnums=(2, 3))
def invariant_subspace(
    pencil: Pencil, solution: Solution, rotates: bool, throw: bool
) -> tuple[Float[Array, "rows width"], Float[Array, "width width"]]:
    """Return the vectors X and the diagonal matrix H of `solution`, with their derivatives.

    Those of the spare pairs are not all given. If X `rotates`, H stays diagonal except within
    clusters. If not, X turns as little as it can, and nothing is divided by a gap between the
    wanted values. A derivative that fails raises if `throw`, and is NaN if not.
    """
    return solution.pairs.vectors, jnp.diag(solution.pairs.values)


@functools.partial(invariant_subspace.defjvp, symbolic_zeros=True)
def _subspace_jvp(rotates: bool, throw: bool, primals: tuple, tangents: tuple) -> tuple:
    pencil, solution = primals
    result = invariant_subspace(pencil, solution, rotates, throw)
    values = quotients_of(*held_constant((pencil, solution.pairs)))
    is_moving, is_cut = moving_pairs(values, solution, pencil.size)
    vectors = result[0] * is_moving[None]
    reduced = (result[1] * jnp.outer(is_moving, is_moving)).astype(vectors.dtype)
    excluded = None if solution.excluded is None else _normalised(pencil, solution.excluded()[0])
    frozen = held_constant((pencil, solution.pairs, excluded))
    deflation = Deflation(frozen[1].values, frozen[1].vectors, is_moving, frozen[2])

    def images(pencil: Pencil) -> tuple[Array, Array]:
        return pencil.stiffness(vectors), pencil.mass(vectors)

    stiffer, heavier = change_of(images, pencil, tangents[0])
    stretch = _symmetric(matmul(vectors.T, heavier))
    coupling = _symmetric(matmul(vectors.T, stiffer) - matmul(stretch, reduced))
    load, turn = matmul(heavier, reduced) - stiffer, -stretch / 2
    forced: Any = 0
    if frozen[2] is not None:
        fixed = without_derivative(frozen[2], reduced, _NO_THIRD_DERIVATIVE)
        # The vectors stay orthogonal to these forms. Their values may tie, so no gap can tell.
        drift = change_of(lambda p: p.mass(p.following(fixed)), pencil, tangents[0])
        forced = -matmul(fixed, matmul(drift.T, vectors))
        load -= _sylvester(pencil, forced, reduced)
    load -= matmul(pencil.mass(vectors), matmul(vectors.T, load))

    # The shift makes the operator regular on the span of X too, where the solution is zero.
    shift = 2 * jnp.max(deflation.values).astype(vectors.dtype)

    def operator(block: Array) -> Array:
        inside = matmul(vectors, matmul(vectors.T, pencil.mass(block)))
        return _sylvester(pencil, block, reduced) + shift * pencil.mass(inside)

    def solve(_: Any, right: Array) -> Array:
        right *= is_moving[None]
        outside, has_converged = solve_outside(frozen[0], deflation, solution.request, right)
        if throw:
            outside = raise_if(outside, is_cut, _CLUSTER_CUT, DerivativeError)
            outside = raise_if(outside, ~has_converged, _NOT_CONVERGED, ConvergenceError)
        own = (deflation.values * is_moving).astype(vectors.dtype)
        parts = matmul(deflation.vectors.T, right) * is_moving[:, None]
        inside = matmul(deflation.vectors, parts / (own[:, None] - own[None] + shift))
        return jnp.where(has_converged & ~is_cut, inside + outside, jnp.nan)

    outside = jax.lax.custom_linear_solve(operator, load, solve, symmetric=True)
    is_zero = jnp.arange(len(values)) < pencil.kernel
    coupling = jnp.where(jnp.outer(is_zero, is_zero), 0, coupling)
    if rotates:
        together = same_cluster(values, solution.request.tol) | ~jnp.outer(is_moving, is_moving)
        turn += _rotation(reduced, values.astype(vectors.dtype), together, coupling)
        coupling = jnp.where(together, coupling, 0)
    return result, (outside + forced + matmul(vectors, turn), coupling.astype(result[1].dtype))


def _sylvester(pencil: Pencil, block: Array, reduced: Array) -> Array:
    return pencil.stiffness(block) - matmul(pencil.mass(block), reduced)


def _rotation(reduced: Array, values: Array, together: Array, coupling: Array) -> Array:
    """Return the antisymmetric Ω with which dH + H Ω − Ω H couples no two clusters."""

    def commutator(turn: Array) -> Array:
        return jnp.where(together, turn, matmul(reduced, turn) - matmul(turn, reduced))

    gaps, right = jnp.where(together, 1, values[:, None] - values[None]), -coupling * ~together
    return jax.lax.custom_linear_solve(commutator, right, lambda _, b: b / gaps, symmetric=True)


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def _normalised(pencil: Pencil, vectors: Array) -> Array:
    lengths = jnp.sum(vectors * pencil.mass(vectors), axis=0, keepdims=True)
    return vectors * jax.lax.rsqrt(jnp.where(lengths > 0, lengths, 1))
