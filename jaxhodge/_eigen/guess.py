"""The first vectors of a solve: noise, or the eigenvectors of another pencil."""

import enum
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._linalg import noise
from .pencil import Pencil


class Origin(enum.IntEnum):
    """Where the first vectors come from, which tells what kind of error they have."""

    RANDOM = 0
    INTERPOLATED = 1
    """From another discretisation."""
    NEARBY = 2
    """From a similar problem on the same one."""


class Carried(NamedTuple):
    """The eigenpairs of another pencil, in the rows of this one."""

    vectors: Float[Array, "rows any"]
    values: Float[Array, " any"]
    is_reached: Bool[ArrayLike, "#rows"] = np.ones(1, bool)
    """Which rows they say something of."""
    usable: Int[ArrayLike, ""] = np.int32(2**30)
    """How many of them are worth keeping."""
    origin: Int[ArrayLike, ""] = np.int32(Origin.NEARBY)


class Guess(NamedTuple):
    """Where an iteration starts: vectors that need not be orthogonal, and their rough values."""

    vectors: Float[Array, "rows any"] | None
    """A pencil that can be assembled has one for each value. Others may have fewer, or none."""
    values: Float[Array | np.ndarray, " width"]
    origin: Int[ArrayLike, ""]
    """Of a random start's values only the last is used, to place the first cut."""


def first_guess(pencil: Pencil, width: int, dtype: np.dtype, earlier: Carried | None) -> Guess:
    """Return the `earlier` vectors, and noise in the rows and columns that they say nothing of."""
    if not pencil.can_assemble:
        return Guess(earlier and earlier.vectors, np.zeros(width), np.int32(Origin.NEARBY))
    matrix = pencil.assembled(dtype)
    shares = np.arange(1, width + 1, dtype=np.float32) / jnp.maximum(pencil.size, width)
    field, values = matrix.typical, matrix.weyl * shares ** (2 / matrix.dim)
    vectors, origin = (
        field.astype(dtype)[:, None] * noise(pencil.rows, width),
        jnp.int32(Origin.RANDOM),
    )
    row, column = jnp.arange(pencil.rows)[:, None], jnp.arange(width)[None]
    if earlier is not None:
        shared, is_usable = min(width, len(earlier.values)), jnp.asarray(earlier.usable) > 0
        carried = jnp.pad(earlier.vectors[:, :shared].astype(dtype), ((0, 0), (0, width - shared)))
        carried += jnp.where(jnp.asarray(earlier.is_reached)[:, None], 0, vectors)
        vectors = jnp.where(column < jnp.minimum(shared, earlier.usable), carried, vectors)
        values = jnp.where(
            is_usable, jnp.pad(earlier.values[:shared], (0, width - shared), "edge"), values
        )
        # Where noise fills some columns, their residuals say nothing of the others'.
        origin = jnp.where(
            is_usable, np.int32(Origin.INTERPOLATED) if shared < width else earlier.origin, origin
        )
    # With no more rows than vectors, the start is the whole space.
    whole = (row == column) & (row < pencil.size)
    return Guess(jnp.where(pencil.size <= width, whole, vectors), values, origin)
