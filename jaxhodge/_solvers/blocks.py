"""The large steps of a Rayleigh–Ritz projection, done within the memory of two blocks.

Touching a fresh block costs more than a product with it. So each step here overwrites an array
that it is given.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .ritz import matmul
from .sparse import InterleavedMatrix

# Without `keep_unused`, an argument that is only there to be overwritten would be dropped.
_overwriting_first = functools.partial(jax.jit, donate_argnums=0, keep_unused=True)


class Blocks(NamedTuple):
    """The vectors under iteration, and room for as many more."""

    vectors: Float[Array, "rows width"]
    spare: Float[Array, "rows width"]
    """Any finite numbers."""


@_overwriting_first
def project(
    blocks: Blocks, matrix: InterleavedMatrix, excluded: Float[Array, "rows any"] | None
) -> tuple[Blocks, Float[Array, "width width"], Float[Array, "width width"]]:
    """Return the vectors X without their part along `excluded`, with XᵀX and XᵀAX."""
    vectors = blocks.vectors
    if excluded is not None:
        basis = excluded.astype(vectors.dtype)
        vectors -= matmul(basis, matmul(basis.T, vectors))
    image = matrix @ vectors
    return Blocks(vectors, image), matmul(vectors.T, vectors), matmul(vectors.T, image)


def rotate(
    blocks: Blocks,
    matrix: InterleavedMatrix,
    rotation: Float[Array, "width width"],
    values: Float[Array, " width"],
) -> tuple[Blocks, Float[Array, " width"]]:
    """Return the Ritz vectors and the norms of their residuals."""
    vectors = _rotated(blocks.spare, blocks.vectors, rotation)
    residuals, norms = _residuals(blocks.vectors, matrix, vectors, values)
    return Blocks(vectors, residuals), norms


@_overwriting_first
def _rotated(_: Array, vectors: Array, rotation: Array) -> Array:
    return matmul(vectors, rotation)


@_overwriting_first
def _residuals(
    _: Array, matrix: InterleavedMatrix, vectors: Array, values: Array
) -> tuple[Array, Array]:
    residuals = matrix @ vectors - vectors * values
    return residuals, jnp.linalg.norm(residuals, axis=0)
