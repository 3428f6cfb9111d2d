"""The large steps of a Rayleigh–Ritz projection.

Touching a fresh block costs more than a product with it. So each step here works in place, on
pieces that fit in the cache.
"""

import functools
import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._jax import matmul
from .._linalg import Extent, InterleavedMatrix, Piece, inner_products, over_pieces
from .matrix import MatrixPencil
from .pairs import Exclusion

Block = Float[Array, "rows width"]

# A mean over so many rows leaves a sixth of rounding, and all of an error that rounding could hide.
_RUN = 32
# With fewer rows, rounding is far below the values in any shape that the grid resolves.
_NOISY_ROWS = 2**17


def projector(form: MatrixPencil, exclusion: Exclusion | None) -> Callable[[Block], Block]:
    """Return the function that takes from vectors their excluded parts and the form's constants."""
    steps: list[Callable] = [] if form.constants is None else [form.constants.removed]
    if exclusion is not None:
        others = exclusion.vectors.astype(form.matrix.entries.dtype)
        steps.append(_beyond(others, form.extent._replace(size=exclusion.size)))
    return lambda vectors: functools.reduce(lambda block, step: step(block), steps, vectors)


def _beyond(others: Float[Array, "rows any"], extent: Extent) -> Callable[[Block], Block]:
    lengths = jnp.sum(
        inner_products(extent, others, others),
        axis=1,
        keepdims=True,
        where=np.eye(others.shape[1], dtype=bool),
    )

    def without(vectors: Block) -> Block:
        def subtract(piece: Piece, vectors: Array) -> Array:
            return piece.into(vectors, piece.of(vectors) - matmul(piece.of(others), parts))

        parts = inner_products(extent, others, vectors) / jnp.where(lengths > 0, lengths, 1)
        return over_pieces(extent, subtract, vectors)

    return without


def project(
    matrix: InterleavedMatrix, vectors: Block, extent: Extent
) -> tuple[Float[Array, "width width"], Float[Array, "width width"]]:
    """Return XᵀX and XᵀAX."""

    def add(piece: Piece, totals: tuple[Array, Array]) -> tuple[Array, Array]:
        part = piece.of(vectors)
        image = matrix.piece(piece) @ vectors
        return totals[0] + matmul(part.T, part), totals[1] + matmul(part.T, image)

    nothing = jnp.zeros((vectors.shape[1],) * 2, vectors.dtype)
    return over_pieces(extent, add, (nothing, nothing))


def rotated(vectors: Block, rotation: Float[Array, "width width"], extent: Extent) -> Block:
    """Return X V."""

    def rotate(piece: Piece, vectors: Array) -> Array:
        return piece.into(vectors, matmul(piece.of(vectors), rotation))

    return over_pieces(extent, rotate, vectors)


def residual_norms(
    matrix: InterleavedMatrix,
    row_sums: Float[Array, " rows"],
    vectors: Block,
    values: Float[Array, " width"],
    extent: Extent,
) -> Float[Array, "3 width"]:
    """Return ‖A x − λ x‖ for each column, the part of it that is smooth from row to row, and the
    size of the terms that cancel in it."""

    def add(piece: Piece, totals: Array) -> Array:
        part, run = (
            piece.of(vectors),
            _RUN if piece.length % _RUN == 0 and extent.rows >= _NOISY_ROWS else 1,
        )
        residuals = matrix.piece(piece) @ vectors - part * values[None]
        runs = residuals.reshape(-1, run, len(values)).sum(axis=1) / math.sqrt(run)
        sums = [matmul(jnp.ones(len(rows), rows.dtype), rows**2) for rows in (residuals, runs)]
        return totals + jnp.stack([*sums, matmul(piece.of(row_sums) ** 2, part**2)])

    return jnp.sqrt(over_pieces(extent, add, jnp.zeros((3, len(values)), values.dtype)))
