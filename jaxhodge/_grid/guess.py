"""The first vectors of a solve on a grid: noise, or the eigenvectors of another complex."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._solvers import Eigenpairs, Guess, Origin, Request, RowMatrix, noise
from .packed import Packed
from .transfer import interpolation, usable_vectors


def random_guess(target: Packed, degree: int, request: Request) -> Guess:
    """Return noise, with the values that the shape's volume suggests."""
    _, blind = interpolation(None, target, degree)
    vectors = _start_vectors(blind, None, None, request)
    return Guess(vectors, _weyl_values(target.grid.spacing, request), np.int32(Origin.RANDOM))


def carried_guess(
    source: Packed, pairs: Eigenpairs, target: Packed, degree: int, request: Request
) -> Guess:
    """Return the `pairs` of `source` on the cells of `target`."""
    matrix, blind = interpolation(source, target, degree)
    usable = usable_vectors(source, target, degree)
    vectors = _start_vectors(blind, matrix, (pairs.vectors, usable), request)
    estimates = _weyl_values(target.grid.spacing, request)
    origin = Origin.NEARBY if source.grid == target.grid else Origin.INTERPOLATED
    return Guess(vectors, *_start_values(estimates, pairs.values, usable, np.int32(origin)))


@jax.jit
def _start_vectors(
    blind: Float[Array, " rows"],
    matrix: RowMatrix | None,
    earlier: tuple[Float[Array, "cells any"], Int[Array, ""]] | None,
    request: Request,
) -> Float[Array, "rows width"]:
    """Return the earlier vectors, and noise in the rows and columns that they say nothing of."""
    rows, width = len(blind), request.width
    row, column = jnp.arange(rows)[:, None], jnp.arange(width)
    vectors = blind[:, None] * noise(rows, width)
    if matrix is not None and earlier is not None:
        block, usable = earlier
        shared = min(width, block.shape[1])
        carried = jnp.pad(block[:, :shared].astype(jnp.float32), ((0, 0), (0, width - shared)))
        vectors += matrix @ carried
        is_new = column >= jnp.minimum(shared, usable)
        vectors = jnp.where(is_new, noise(rows, width) * (row < request.size), vectors)
    # With no more cells than vectors, the whole space is the answer.
    return jnp.where(request.size <= width, (row == column) & (row < request.size), vectors)


@jax.jit
def _start_values(
    estimates: Array, earlier: Array, usable: Array, origin: Array
) -> tuple[Array, Array]:
    """Return the values to start from, and the origin, which may be a random one after all."""
    resized = earlier[np.minimum(np.arange(len(estimates)), len(earlier) - 1)]
    # Where noise fills some columns, their residuals say nothing of the others'.
    origin = jnp.where(len(earlier) < len(estimates), np.int32(Origin.INTERPOLATED), origin)
    is_usable = usable > 0
    return (
        jnp.where(is_usable, resized, estimates),
        jnp.where(is_usable, origin, np.int32(Origin.RANDOM)),
    )


@jax.jit
def _weyl_values(spacing: tuple[float, ...], request: Request) -> Float[Array, " width"]:
    """Return the eigenvalues that Weyl's law gives for a shape of this many cells."""
    dim = len(spacing)
    unit_ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    modes_per_cell = jnp.arange(1, request.width + 1) / jnp.maximum(request.size, request.width)
    squared_spacing = math.prod(step ** (2 / dim) for step in spacing)
    return (2 * math.pi) ** 2 / squared_spacing * (modes_per_cell / unit_ball) ** (2 / dim)
