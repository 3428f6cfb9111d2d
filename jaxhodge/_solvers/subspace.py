"""Polynomial-filtered subspace iteration, after Zhou, Saad, Tiago and Chelikowsky (2006)."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, ArrayLike, Float, Int

from .._checks import is_concrete
from .._jax.transforms import default_float
from .blocks import Blocks, project, rotate
from .convergence import judge
from .pairs import Eigenpairs, Request
from .polynomial import Filter, apply_filter
from .ritz import ritz_rotation
from .schedule import Origin, first_filter, greatest_strength, next_filter
from .sparse import InterleavedMatrix, RowMatrix
from .threads import one_blas_thread

# Where no float64 finish can follow, a residual held up by rounding is accepted up to this size.
_FLOAT32_LIMIT = 3e-2
# A traced solve to a tighter tolerance than this is done in float64.
_LEAST_TRACED_FLOAT32_TOL = 5e-4
# A float32 solve that takes longer is being held up by rounding.
_FLOAT32_PASSES = 20


class Operator(eqx.Module):
    """A symmetric positive semidefinite matrix, with what a filter needs to know of it.

    It is stored in units of its usual row sum, in which nothing overflows float32. Rows with a
    larger sum are damped. They should be few, and carry little of any low mode.
    """

    matrix: RowMatrix
    row_sums: Float[Array, " rows"]
    """Upper bounds on the sum of magnitudes in each row."""
    unit: Float[ArrayLike, ""]


class Guess(eqx.Module):
    """Where an iteration starts: vectors that need not be orthogonal, and their rough values."""

    vectors: Float[Array, "rows width"]
    values: Float[Array, " width"]
    origin: Int[ArrayLike, ""]
    """An `Origin`. Of a random start's values only the last is used, to place the first cut."""


class _Limits(NamedTuple):
    accepted: float
    """The largest relative residual that may be put down to rounding."""
    passes: int
    strength: float


class _State(NamedTuple):
    """Everything of a block but its vectors."""

    values: Array
    residuals: Array
    filter_: Filter
    products: Array
    passes: Array
    goes_on: Array
    converged: Array


def filtered_eigenpairs(
    operator: Operator,
    request: Request,
    guess: Guess,
    excluded: Float[Array, "rows any"] | None = None,
) -> Eigenpairs:
    """Return the lowest pairs orthogonal to the orthonormal columns of `excluded`.

    The work is done in float32, and finished in float64 where rounding stops it short. A traced
    solve has to choose beforehand, and does so by the tolerance.
    """
    is_known = is_concrete((operator, request, guess, excluded))
    has_float64 = default_float() == jnp.float64
    if has_float64 and not is_known and request.tol < _LEAST_TRACED_FLOAT32_TOL:
        return _iterate(operator, request, guess, excluded, jnp.float64, is_last=True)
    can_finish = has_float64 and is_known
    pairs = _iterate(operator, request, guess, excluded, jnp.float32, is_last=not can_finish)
    if not can_finish or pairs.converged:
        return pairs
    guess = Guess(pairs.vectors, pairs.values, np.int32(Origin.NEARBY))
    return _iterate(operator, request, guess, excluded, jnp.float64, True, pairs.products)


def _iterate(
    operator: Operator,
    request: Request,
    guess: Guess,
    excluded: Array | None,
    dtype: DTypeLike,
    is_last: bool,
    products: ArrayLike = 0,
) -> Eigenpairs:
    matrix, row_sums, stiffest, spare = _prepare(operator, dtype, request.width)
    limits = _Limits(
        accepted=max(request.tol, _FLOAT32_LIMIT if is_last and dtype == jnp.float32 else 0),
        passes=request.max_products if is_last else _FLOAT32_PASSES,
        strength=greatest_strength(excluded is not None),
    )

    def one_pass(carried: tuple[Blocks, _State]) -> tuple[Blocks, _State]:
        blocks, state = carried
        blocks = apply_filter(matrix, row_sums, blocks, state.values, state.filter_)
        blocks, gram, projected = project(blocks, matrix, excluded)
        values, rotation, is_orthonormal = ritz_rotation(gram, projected, stiffest)
        blocks, norms = rotate(blocks, matrix, rotation, values)
        return blocks, _advance(state, values, norms, is_orthonormal, stiffest, request, limits)

    state = _begin(guess.values, guess.origin, operator.unit, stiffest, request, limits, products)
    carried = Blocks(guess.vectors.astype(dtype), spare), state
    if is_concrete((matrix, carried, excluded)):
        # Run piece by piece, only the few large kernels are compiled again for each new size.
        with one_blas_thread():
            while carried[1].goes_on:
                carried = one_pass(carried)
    else:
        carried = jax.lax.while_loop(lambda carried: carried[1].goes_on, one_pass, carried)
    (vectors, _), state = carried
    values = state.values * operator.unit
    return Eigenpairs(values, vectors, state.residuals, state.products, state.converged)


@functools.partial(jax.jit, static_argnums=(1, 2))
def _prepare(
    operator: Operator, dtype: DTypeLike, width: int
) -> tuple[InterleavedMatrix, Array, Array, Array]:
    """Return the matrix, its row sums, the largest of them and a spare block, all in `dtype`."""
    row_sums = operator.row_sums.astype(dtype)
    spare = jnp.zeros((len(row_sums), width), dtype)
    return InterleavedMatrix.of(operator.matrix, dtype), row_sums, jnp.max(row_sums), spare


@jax.jit
def _begin(
    values: Array,
    origin: Array,
    unit: Array,
    stiffest: Array,
    request: Request,
    limits: _Limits,
    products: Array,
) -> _State:
    values = (values / unit).astype(stiffest.dtype)
    filter_ = first_filter(values[-1], origin, stiffest, limits.strength)
    return _State(
        values=jnp.where(origin == Origin.RANDOM, 0, values),
        residuals=jnp.full_like(values, jnp.inf),
        filter_=filter_._replace(degree=filter_.degree * (request.size > request.width)),
        products=jnp.int32(products),
        passes=jnp.int32(0),
        goes_on=jnp.array(True),
        converged=jnp.array(False),
    )


@jax.jit
def _advance(
    state: _State,
    values: Array,
    norms: Array,
    is_orthonormal: Array,
    stiffest: Array,
    request: Request,
    limits: _Limits,
) -> _State:
    residuals, excess, worst = judge(values, norms, request)
    finished = jnp.all(excess <= 1) & is_orthonormal
    passes, products = state.passes + 1, state.products + state.filter_.degree + 2
    has_budget = (products < request.max_products) & (passes < limits.passes)
    wanted = jnp.asarray(request.wanted)
    return _State(
        values=values,
        residuals=residuals,
        filter_=next_filter(values, excess, wanted, stiffest, passes, limits.strength),
        products=products,
        passes=passes,
        goes_on=~finished & has_budget & jnp.all(jnp.isfinite(values)),
        converged=finished & (worst <= limits.accepted),
    )
