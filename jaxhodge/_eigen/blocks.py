"""The large steps of a Rayleigh–Ritz projection.

Touching a fresh block costs more than a product with it. So each step here works in place, on
pieces that fit in the cache.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._jax import matmul
from .._linalg import Extent, InterleavedMatrix, Piece, inner_products, over_pieces
from .pairs import Exclusion

Block = Float[Array, "rows width"]


def projector(
    exclusion: Exclusion | None, extent: Extent, dtype: np.dtype
) -> Callable[[Block], Block]:
    """Return the function that takes from vectors their parts along the excluded ones."""
    if exclusion is None:
        return lambda vectors: vectors
    others, extent = exclusion.vectors.astype(dtype), extent._replace(size=exclusion.size)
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
) -> Float[Array, "2 width"]:
    """Return ‖A x − λ x‖ for each column, and the size of the terms that cancel in it."""

    def add(piece: Piece, totals: Array) -> Array:
        part = piece.of(vectors)
        squares = (matrix.piece(piece) @ vectors - part * values[None]) ** 2
        sums = matmul(jnp.ones(piece.length, squares.dtype), squares)
        return totals + jnp.stack([sums, matmul(piece.of(row_sums) ** 2, part**2)])

    return jnp.sqrt(over_pieces(extent, add, jnp.zeros((2, len(values)), values.dtype)))
