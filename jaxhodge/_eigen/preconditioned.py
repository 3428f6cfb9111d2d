"""LOBPCG (Knyazev, 2001), for pencils whose rows differ in stiffness by orders of magnitude.

A polynomial filter would need a degree of the root of that contrast. Here each row is scaled by its
own stiffness, in a preconditioner. The wanted values can lie below the rounding of the stiffest
rows in 32-bit floats, so the matrix is assembled and used in 64, whatever JAX is set to.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._jax import matmul, varying_like
from .._linalg import Extent, inner_products
from .blocks import project, projector
from .chebyshev import rough_solution
from .convergence import ROUNDING_FLOOR, judge
from .guess import Guess
from .pairs import Eigenpairs, Exclusion, Request
from .pencil import Pencil
from .ritz import orthonormal_basis, ritz_rotation
from .solver import Eigensolver

# The preconditioner's first degree, for each cell across the shape. The optimum is flat.
_DEGREE_PER_CELL = 0.4
# Its steps reach down to the eigenvalue at which they leave a tenth of the error.
_REACH = 0.75
# Stiff inclusions have modes far below that. So the degree doubles, up to so many times, whenever
# so many iterations have not left this share of the residual.
_MOST_DOUBLINGS, _PATIENCE, _GAIN = 10, 6, 0.1


class PreconditionedSolver(Eigensolver):
    """Iterates on a pencil that it assembles itself."""

    def prepared(self, pencil: Pencil) -> Pencil:
        return pencil

    @jax.jit
    def solve(
        self, pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None = None
    ) -> Eigenpairs:
        # Solves differ in length, so a batch of them runs one by one.
        each = jax.custom_batching.sequential_vmap(functools.partial(_in_float64, self.dtype))
        return each(pencil, request, guess, exclusion)


def _in_float64(dtype: np.dtype, *arguments: Any) -> Eigenpairs:
    def converted(tree: Any, floats: np.dtype) -> Any:
        return jax.tree.map(
            lambda leaf: leaf.astype(floats) if jnp.issubdtype(leaf.dtype, jnp.floating) else leaf,
            tree,
        )

    with jax.enable_x64(True):
        return converted(_iterate(*converted(arguments, np.dtype(np.float64))), dtype)


class _State(NamedTuple):
    vectors: Array
    steps: Array
    """What the last iteration added to each vector."""
    load: Array
    """The residual of each vector."""
    values: Array
    residuals: Array
    excess: Array
    """How many times too large the worst residual is."""
    mark: Array
    """The excess when the solve last made progress, or last doubled its degree."""
    waited: Array
    """The iterations since then."""
    doublings: Array
    products: Array


def _iterate(
    pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None
) -> Eigenpairs:
    assert guess.vectors is not None
    form, size, width = pencil.assembled(np.dtype(np.float64)), pencil.size, len(guess.values)
    matrix, extent, row_sums = form.matrix, form.extent, form.row_bounds()
    damping = jnp.where(row_sums > 0, 1 / row_sums, 0)
    without = projector(form, exclusion)
    first_turns = jnp.ceil(_DEGREE_PER_CELL / 2 * size ** (1 / form.dim)).astype(jnp.int32)
    floor = ROUNDING_FLOOR * float(np.finfo(np.float64).eps)

    def iteration(state: _State) -> _State:
        old, turns = state.vectors, first_turns << state.doublings
        interval = (_REACH / turns) ** 2, jnp.ones(())
        corrections = rough_solution(form, damping, jnp.zeros(1), interval, turns, state.load)
        new = jnp.concatenate([corrections, state.steps], axis=1)
        # Rounding in the stiff rows would swamp the values unless the basis is truly orthonormal.
        new = jax.lax.fori_loop(0, 2, lambda _, new: _beyond(old, without(new), extent), new)
        basis = jnp.concatenate([old, new], axis=1)
        values, rotation, _ = ritz_rotation(*project(matrix, basis, extent), jnp.max(row_sums))
        values, steps = values[:width], matmul(new, rotation[width:, :width])
        vectors = matmul(old, rotation[:width, :width]) + steps
        # The excluded vectors are not exact, and what lies along them cannot be reduced.
        load = without(matrix @ vectors - vectors * values[None])
        norms, terms = (jnp.linalg.norm(a, axis=0) for a in (load, row_sums[:, None] * vectors))
        usual = jnp.min(jnp.where(row_sums > 0, row_sums, 1)) * width / size
        verdict = judge(values, norms, request, size, pencil.kernel, usual, floor * terms)
        excess = jnp.max(jnp.where(verdict.is_wanted, verdict.excess, 0))
        has_gained = excess < _GAIN * state.mark
        doubles = ~has_gained & (state.waited >= _PATIENCE)
        return _State(
            vectors=vectors,
            steps=steps,
            load=load,
            values=values,
            residuals=verdict.residuals,
            excess=excess,
            mark=jnp.where(has_gained | doubles, excess, state.mark),
            waited=jnp.where(has_gained | doubles, 0, state.waited + 1),
            doublings=state.doublings + doubles,
            products=state.products + 2 * turns + 5,
        )

    def goes_on(state: _State) -> Array:
        has_budget = (state.products < request.max_products) & (size > 0)
        return (state.excess > 1) & has_budget & (state.doublings <= _MOST_DOUBLINGS)

    start = without(guess.vectors)
    values, rotation, _ = ritz_rotation(*project(matrix, start, extent), jnp.max(row_sums))
    far, none = jnp.array(jnp.inf), jnp.int32(0)
    start = matmul(start, rotation)
    load = without(matrix @ start - start * values[None])
    first = _State(start, 0 * start, load, values, values + far, far, far, none, none, none)
    last = jax.lax.while_loop(goes_on, iteration, varying_like(first, size))
    pairs = last.values * form.unit, last.vectors, last.residuals, last.products
    return Eigenpairs(*pairs, converged=last.excess <= 1, is_rounded=jnp.array(False))


def _beyond(
    old: Float[Array, "rows width"], new: Float[Array, "rows any"], extent: Extent
) -> Float[Array, "rows any"]:
    """Return an orthonormal basis of what `new` adds to the orthonormal `old`, or zero columns."""
    new -= matmul(old, inner_products(extent, old, new))
    basis, is_lost, _ = orthonormal_basis(inner_products(extent, new, new), new.dtype)
    return matmul(new, basis * ~is_lost[None])
