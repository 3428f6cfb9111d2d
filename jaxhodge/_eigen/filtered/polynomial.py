"""The polynomial filter that damps everything above a cut in the spectrum."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._jax import rows_of, varying_like
from ..._linalg import InterleavedMatrix, Piece, over_pieces
from ..matrix import MatrixPencil

# XLA spreads a whole block over its threads, but not a piece. With this share of the rows in
# use, the two take equally long on two cores.
_FULL_SHARE = 0.55
GREATEST_DEGREE = 4000
# The exponent of the two polishing steps. They leave a residual of half a machine epsilon.
_POLISHING_ALPHA = 1.5


class Filter(NamedTuple):
    """A Jacobi polynomial P^(α, −1/2) that is small from `cut` up, and grows fast below it."""

    cut: Float[Array, ""]
    bound: Float[Array, ""]
    """Rows whose sums of magnitudes exceed this are damped down to it."""
    degree: Int[Array, ""]
    """An even number."""
    alpha: Float[Array, ""]
    """Above the cut the polynomial falls like λ^-(α/2 + 1/4). Chebyshev's, α = −1/2, is level."""
    is_polished: Bool[Array, ""]
    """Whether the last two steps start anew, to damp the rounding that the others have left."""


def apply_filter(
    form: MatrixPencil,
    row_sums: Float[Array, " rows"],
    vectors: Float[Array, "rows width"],
    values: Float[Array, " width"],
    filter_: Filter,
) -> Float[Array, "rows width"]:
    """Apply the polynomial to each column, by its three-term recurrence.

    Column x with the approximate eigenvalue θ sees the operator θ + damping · (A − θ). Every
    eigenvector of A is a fixed point of that, but a few stiff rows no longer set its bound. It
    is the selective mass scaling of explicit dynamics, used as a preconditioner.
    """
    cut, bound = filter_.cut, filter_.bound
    damping = bound / jnp.maximum(row_sums, bound)
    shifts = jnp.minimum(values, cut)[None]
    (rows, slots), size = form.matrix.entries.shape, form.size

    def advance(
        matrix: InterleavedMatrix,
        piece: Piece,
        factors: Array,
        block: Array,
        before: Array,
    ) -> Array:
        current = piece.of(block)
        shifted = piece.of(damping)[:, None] * (matrix @ block - shifts * current)
        shifted += (shifts - cut) * current
        return current - factors[0] * shifted + factors[1] * (current - piece.of(before))

    def in_pieces(slots: int, factors: Array, block: Array, before: Array) -> Array:
        def step(piece: Piece, before: Array) -> Array:
            matrix = form.matrix.piece(piece).narrowed(slots)
            return piece.into(before, advance(matrix, piece, factors, block, before))

        return over_pieces(form.extent, step, before)

    turns, coefficients = filter_.degree // 2, _coefficients(filter_)

    # With two steps to a turn each result overwrites its own buffer, and XLA copies nothing.
    def two_steps(step: Callable[..., Array], turn: Array, blocks: tuple) -> tuple:
        first, second = rows_of(coefficients, turn)
        between = step(first, *blocks)
        return step(second, between, blocks[0]), between

    # Of these loops all but one are empty. A branch would copy the blocks.
    is_full = size > _FULL_SHARE * rows if form.extent.pieces > 1 else np.True_
    is_narrow = form.is_narrow if form.narrow_slots < slots else np.False_
    routes: list[tuple[Callable[..., Array], Any]] = [
        (functools.partial(advance, form.matrix, Piece(0, rows)), is_full)
    ]
    if form.extent.pieces > 1:
        routes.append((functools.partial(in_pieces, slots), ~is_full & ~is_narrow))
        if form.narrow_slots < slots:
            routes.append((functools.partial(in_pieces, form.narrow_slots), ~is_full & is_narrow))
    # The first step has no momentum, so any finite block may stand before it. Starting from a copy
    # leaves the result in the spare block, from which a whole one is rotated back with no third.
    whole = vectors * (size > 0), vectors
    blocks = varying_like(whole if form.is_snug else (vectors, jnp.zeros_like(vectors)), size)
    for step, is_taken in routes:
        blocks = jax.lax.fori_loop(0, turns * is_taken, functools.partial(two_steps, step), blocks)
    return blocks[0]


def _coefficients(filter_: Filter) -> Float[Array, "turns 2 2"]:
    """Return the slope and the momentum of the two steps of every turn."""
    turn, step, is_momentum = np.indices((GREATEST_DEGREE // 2 + 1, 2, 2), np.int32)
    polishes = filter_.is_polished & (turn == filter_.degree // 2 - 1)
    alpha = jnp.where(polishes, _POLISHING_ALPHA, filter_.alpha)
    k, s = (jnp.where(polishes, 0, 2 * turn) + step).astype(alpha.dtype), alpha - 0.5
    above = jnp.where(is_momentum, k * (k - 0.5), 2 * k + s + 1) * (2 * k + s + 2)
    below = (
        jnp.where(is_momentum, 2 * k + s + (k == 0) * 2, filter_.bound)
        * (k + s + 1)
        * (k + alpha + 1)
    )
    return above / below
