"""Polynomial-filtered subspace iteration, after Zhou, Saad, Tiago and Chelikowsky (2006)."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._jax import varying_like
from ..convergence import judge
from ..guess import Guess, Origin
from ..pairs import Eigenpairs, Exclusion, Request
from ..pencil import Pencil
from ..solver import Eigensolver
from .blocks import project, projector, residual_norms, rotated
from .polynomial import Filter, apply_filter
from .ritz import ritz_rotation
from .schedule import first_filter, greatest_strength, next_filter

# Rounding leaves a residual of a third of the machine epsilon times the row sum, or a little more.
_ROUNDING_FLOOR = 3
# A residual that float32 holds up is noise from row to row. Up to here it spares the values.
_FLOAT32_LIMIT = 3e-2
# A block inside the kernel has no scale of its own, so it takes this share of the row sum.
_KERNEL_SCALE = 1e-3


class FilteredSolver(Eigensolver):
    """Iterates on an assembled pencil, in the given precision."""

    precision: np.dtype = eqx.field(static=True)

    @property
    def dtype(self) -> np.dtype:
        return self.precision

    def solve(
        self, pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None = None
    ) -> Eigenpairs:
        # Only the vectors are given up. JAX warns of a scalar that no batched result can reuse.
        return _solve(self.precision, guess.vectors, guess[1:], pencil, request, exclusion)


@functools.partial(jax.jit, static_argnums=0, donate_argnums=1)
def _solve(
    dtype: np.dtype,
    vectors: Array,
    rest_of_guess: tuple,
    pencil: Pencil,
    request: Request,
    exclusion: Exclusion | None,
) -> Eigenpairs:
    # Solves differ in length and fill the memory bus, so a batch of them runs one by one.
    return jax.custom_batching.sequential_vmap(functools.partial(_iterate, dtype))(
        pencil, request, Guess(vectors, *rest_of_guess), exclusion
    )


class _State(NamedTuple):
    vectors: Array
    values: Array
    residuals: Array
    filter_: Filter
    products: Array
    passes: Array
    worst: Array
    """The largest residual that counts, once none can fall further. Until then it is infinite."""


def _iterate(
    dtype: np.dtype, pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None
) -> Eigenpairs:
    assert guess.vectors is not None
    form, size, width = pencil.assembled(dtype), jnp.asarray(pencil.size), guess.vectors.shape[1]
    matrix, row_sums = form.matrix, form.row_bounds()
    stiffest = jnp.max(row_sums)
    strength = greatest_strength(exclusion is not None and exclusion.size > 0).astype(dtype)
    without = (
        None
        if exclusion is None
        else projector(exclusion.vectors.astype(dtype), form.extent._replace(size=exclusion.size))
    )
    wanted, floor = jnp.asarray(request.wanted), _ROUNDING_FLOOR * float(jnp.finfo(dtype).eps)

    def one_pass(state: _State) -> _State:
        vectors = apply_filter(form, row_sums, state.vectors, state.values, state.filter_)
        vectors = vectors if without is None else without(vectors)
        values, rotation, is_orthonormal = ritz_rotation(
            *project(matrix, vectors, form.extent), stiffest
        )
        vectors = rotated(vectors, rotation, form.extent)
        norms = residual_norms(matrix, vectors, values, form.extent)
        verdict = judge(values, norms, request, size, pencil.kernel, _KERNEL_SCALE, floor)
        excess = jnp.where(verdict.is_wanted, verdict.excess, 0)
        is_settled = (excess <= 1) & is_orthonormal
        return _State(
            vectors=vectors,
            values=values,
            residuals=verdict.residuals,
            filter_=next_filter(values, excess, wanted, stiffest, state.passes + 1, strength),
            products=state.products + state.filter_.degree + 2,
            passes=state.passes + 1,
            worst=jnp.max(jnp.where(is_settled, verdict.residuals * verdict.is_wanted, jnp.inf)),
        )

    def goes_on(state: _State) -> Array:
        has_budget = (state.products < request.max_products) & (size > 0)
        return jnp.isinf(state.worst) & has_budget & jnp.isfinite(state.values[-1])

    values = (guess.values / form.unit).astype(dtype)
    filter_ = first_filter(values[-1], jnp.asarray(guess.origin), stiffest, strength)
    first = _State(
        vectors=guess.vectors.astype(dtype),
        values=jnp.where(guess.origin == Origin.RANDOM, 0, values),
        residuals=jnp.full_like(values, jnp.inf),
        filter_=filter_._replace(degree=filter_.degree * (size > width)),
        products=jnp.int32(0),
        passes=jnp.int32(0),
        worst=jnp.array(jnp.inf, dtype),
    )
    last = jax.lax.while_loop(goes_on, one_pass, varying_like(first, size))
    accepted = jnp.maximum(request.tol, _FLOAT32_LIMIT if dtype == jnp.float32 else 0)
    return Eigenpairs(
        last.values * form.unit,
        last.vectors,
        last.residuals,
        last.products,
        converged=last.worst <= accepted,
        is_rounded=jnp.isfinite(last.worst) & (last.worst > request.tol),
    )
