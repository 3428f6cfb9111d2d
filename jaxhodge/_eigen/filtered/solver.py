"""Polynomial-filtered subspace iteration, after Zhou, Saad, Tiago and Chelikowsky (2006)."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._jax import varying_like
from ..blocks import project, projector, residual_norms, rotated
from ..convergence import ROUNDING_FLOOR, judge
from ..guess import Guess, Origin
from ..pairs import Eigenpairs, Exclusion, Request
from ..pencil import Pencil
from ..ritz import ritz_rotation
from ..solver import Eigensolver
from .polynomial import Filter, apply_filter
from .schedule import first_filter, greatest_strength, next_filter

# A residual that float32 holds up is mostly noise from row to row, which spares the values. Its
# smooth part may be an error, and is accepted up to here.
_FLOAT32_LIMIT = 3e-2
# Noise that is larger than the values themselves leaves them in no order.
_MOST_NOISE = 1.0
# A pass stalls unless the worst residual falls to this share. A sound one leaves a tenth or less.
_STALLED_SHARE = 0.5
# Six stalls end the damping of the stiffest cut cells. Crowded values have taken up to twenty.
_MOST_STALLS = 40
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
    stalls: Array
    excess: Array
    """How many times too large the worst residual is."""
    worst: Array
    """The largest residual that counts, once none can fall further. Until then it is infinite."""
    smooth: Array
    """The same for the smooth parts of the residuals."""


def _iterate(
    dtype: np.dtype, pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None
) -> Eigenpairs:
    assert guess.vectors is not None
    form, size, width = pencil.assembled(dtype), jnp.asarray(pencil.size), guess.vectors.shape[1]
    matrix, row_sums = form.matrix, form.row_bounds()
    stiffest = jnp.max(row_sums)
    has_exclusions = (exclusion is not None and exclusion.size > 0) | (form.deflated > 0)
    strength = greatest_strength(has_exclusions).astype(dtype)
    without = projector(form, exclusion)
    wanted, floor = jnp.asarray(request.wanted), ROUNDING_FLOOR * float(jnp.finfo(dtype).eps)

    limits = (_FLOAT32_LIMIT, _MOST_NOISE) if dtype == jnp.float32 else (0, 0)
    accepted, noisiest = (jnp.maximum(request.tol, limit).astype(dtype) for limit in limits)

    def one_pass(state: _State) -> _State:
        vectors = apply_filter(form, row_sums, state.vectors, state.values, state.filter_)
        vectors = without(vectors)
        values, rotation, is_orthonormal = ritz_rotation(
            *project(matrix, vectors, form.extent), stiffest
        )
        vectors = rotated(vectors, rotation, form.extent)
        norms, smooth, terms = residual_norms(matrix, row_sums, vectors, values, form.extent)
        # A filter that damps fewer rows is longer, and leaves more rounding.
        floors = floor * jnp.maximum(terms, jnp.sqrt(jnp.maximum(state.filter_.bound, 1)))
        verdict = judge(values, norms, request, size, pencil.kernel, _KERNEL_SCALE, floors)
        excess = jnp.where(verdict.is_wanted, verdict.excess, 0)
        # What is excluded from a space that the block nearly fills takes some of its directions.
        is_settled = (excess <= 1) & (is_orthonormal | (size < 2 * width))
        shares = jnp.stack([jnp.ones_like(norms), smooth / jnp.where(norms > 0, norms, 1)])
        counted = shares * (verdict.residuals * verdict.is_wanted)[None]
        worst, worst_smooth = jnp.max(jnp.where(is_settled[None], counted, jnp.inf), axis=1)
        excess = jnp.where(jnp.isinf(worst), excess, counted[1] / accepted)
        stalls = state.stalls + (jnp.max(excess) > jnp.maximum(_STALLED_SHARE * state.excess, 1))
        return _State(
            vectors=vectors,
            values=values,
            residuals=verdict.residuals,
            filter_=next_filter(values, excess, wanted, stiffest, stalls, strength),
            products=state.products + state.filter_.degree + 2,
            stalls=stalls,
            excess=jnp.max(excess),
            worst=worst,
            smooth=worst_smooth,
        )

    def goes_on(state: _State) -> Array:
        has_budget = (state.products < request.max_products) & (size > 0)
        is_hopeless = (state.stalls >= _MOST_STALLS) | ~jnp.isfinite(state.values[-1])
        is_hopeless |= jnp.isfinite(state.worst) & (state.worst > noisiest)
        return (state.smooth > accepted) & has_budget & ~is_hopeless

    values = (guess.values / form.unit).astype(dtype)
    filter_ = first_filter(values[-1], jnp.asarray(guess.origin), stiffest, strength)
    first = _State(
        vectors=guess.vectors.astype(dtype),
        values=jnp.where(guess.origin == Origin.RANDOM, 0, values),
        residuals=jnp.full_like(values, jnp.inf),
        filter_=filter_._replace(degree=filter_.degree * (size > width)),
        products=jnp.int32(0),
        stalls=jnp.int32(0),
        excess=jnp.array(jnp.inf, dtype),
        worst=jnp.array(jnp.inf, dtype),
        smooth=jnp.array(jnp.inf, dtype),
    )
    last = jax.lax.while_loop(goes_on, one_pass, varying_like(first, size))
    return Eigenpairs(
        last.values * form.unit,
        last.vectors,
        last.residuals,
        last.products,
        converged=(last.smooth <= accepted) & (last.worst <= noisiest),
        is_rounded=jnp.isfinite(last.worst) & (last.worst > request.tol),
    )
