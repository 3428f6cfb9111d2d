"""Working through the rows of a padded block in pieces, and only through those that are in use.

So one compiled program serves problems of many sizes, each at its own cost.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from .._jax import matmul, varying_like

State = TypeVar("State")

# More pieces, or shorter ones, cost more in the loop than they save in padding.
_MOST_PIECES, _LEAST_ROWS = 32, 256


class Piece(NamedTuple):
    """A run of rows."""

    first: ArrayLike
    length: int

    def of(self, array: Array, axis: int = 0) -> Array:
        """Return these rows of `array`."""
        return jax.lax.dynamic_slice_in_dim(
            array, self.first, self.length, axis, allow_negative_indices=False
        )

    def into(self, array: Array, part: Array) -> Array:
        """Return `array` with `part` in these rows."""
        return jax.lax.dynamic_update_slice_in_dim(
            array, part, self.first, 0, allow_negative_indices=False
        )


class Extent(NamedTuple):
    """How many of a block's `rows` are in use."""

    rows: int
    size: Array
    is_snug: bool = False
    """Whether nearly all are. XLA spreads a whole block over its threads, but not a piece."""

    @property
    def pieces(self) -> int:
        """Into how many equal pieces the rows are cut."""
        most = 2 ** (max(self.rows // _LEAST_ROWS, 1).bit_length() - 1)
        return 1 if self.is_snug else math.gcd(self.rows, _MOST_PIECES, most)


def over_pieces(extent: Extent, step: Callable[[Piece, State], State], state: State) -> State:
    """Return `state` after a `step` for each piece that has a row in use."""
    length, size = extent.rows // extent.pieces, extent.size
    if extent.is_snug:
        return step(Piece(0, length), state)

    def advance(carried: tuple[Array, State]) -> tuple[Array, State]:
        first, state = carried
        return first + length, step(Piece(first, length), state)

    first = varying_like((0 * size, state), size)
    return jax.lax.while_loop(lambda carried: carried[0] < size, advance, first)[1]


def inner_products(extent: Extent, left: Array, right: Array) -> Array:
    """Return `left.T @ right`."""

    def add(piece: Piece, total: Array) -> Array:
        return total + matmul(piece.of(left).T, piece.of(right))

    return over_pieces(extent, add, jnp.zeros((left.shape[1], right.shape[1]), right.dtype))
