"""The first vectors of a solve on a grid: noise, or the eigenvectors of another complex."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._solvers import Eigenpairs, Guess, Origin, Request, noise
from .packed import Packed
from .transfer import Transfer, transfer, unit_field


def random_guess(target: Packed, degree: int, request: Request) -> Guess:
    """Return noise, with the values that the shape's volume suggests."""
    vectors = _random_vectors(unit_field(target, degree), request)
    return Guess(vectors, _weyl_values(target.grid.spacing, request), np.int32(Origin.RANDOM))


def carried_guess(
    source: Packed, pairs: Eigenpairs, target: Packed, degree: int, request: Request
) -> Guess:
    """Return the `pairs` of `source` on the cells of `target`."""
    link = transfer(source, target, degree)
    vectors = _carried_vectors(link, pairs.vectors, request)
    estimates = _weyl_values(target.grid.spacing, request)
    origin = Origin.NEARBY if source.grid == target.grid else Origin.INTERPOLATED
    return Guess(vectors, *_start_values(estimates, pairs.values, link.usable, np.int32(origin)))


@jax.jit
def _random_vectors(field: Float[Array, " rows"], request: Request) -> Float[Array, "rows width"]:
    return _or_whole_space(field[:, None] * noise(len(field), request.width), request)


@jax.jit
def _carried_vectors(
    link: Transfer, earlier: Float[Array, "cells any"], request: Request
) -> Float[Array, "rows width"]:
    """Return the earlier vectors, and noise in the rows and columns that they say nothing of."""
    rows, width = len(link.blind), request.width
    shared = min(width, earlier.shape[1])
    carried = jnp.pad(earlier[:, :shared].astype(jnp.float32), ((0, 0), (0, width - shared)))
    random = noise(rows, width)
    vectors = jnp.where(
        jnp.arange(width) < jnp.minimum(shared, link.usable),
        link.blind[:, None] * random + link.matrix @ carried,
        random * (jnp.arange(rows)[:, None] < request.size),
    )
    return _or_whole_space(vectors, request)


def _or_whole_space(vectors: Array, request: Request) -> Float[Array, "rows width"]:
    """Return `vectors`, or the identity if there are no more cells than vectors."""
    row, column = jnp.arange(len(vectors))[:, None], jnp.arange(request.width)
    return jnp.where(request.size <= request.width, (row == column) & (row < request.size), vectors)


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
