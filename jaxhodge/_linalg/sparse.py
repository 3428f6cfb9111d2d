"""Sparse matrices whose shapes are static, so that they can be built under `jit`."""

import abc
import functools
from typing import NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, Float, Int, Real

from .._jax import rows_of
from .pieces import Piece


class SparseMatrix(eqx.Module):
    """A sparse matrix that multiplies a vector or a block of column vectors."""

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""

    @abc.abstractmethod
    def __matmul__(self, block: Float[Array, "columns *width"]) -> Float[Array, "rows *width"]:
        """Multiply, in the precision of `block`."""

    @abc.abstractmethod
    def scaled(self, left: Float[Array, " rows"], right: Float[Array, " columns"]) -> Self:
        """Return diag(left) A diag(right)."""

    @abc.abstractmethod
    def to_scipy(self) -> scipy.sparse.csr_array:
        """Return a float64 copy without stored zeros."""


class RowMatrix(SparseMatrix):
    """A matrix with the same number of slots in every row (the ELLPACK format).

    A product is a sum of gathers, which XLA fuses with the arithmetic around it. That makes a
    step of a polynomial filter one pass over memory, and about twice as fast as with `BCSR`.
    An unused slot holds zero and any valid column.
    """

    entries: Real[Array | np.ndarray, "slots rows"]
    columns: Int[Array | np.ndarray, "slots rows"]
    column_count: int = eqx.field(static=True)

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[1], self.column_count

    def __matmul__(self, block: Float[Array, "columns *width"]) -> Float[Array, "rows *width"]:
        trailing = (1,) * (block.ndim - 1)
        entries = self.entries.astype(block.dtype).reshape(self.entries.shape + trailing)
        product = jnp.zeros((self.shape[0], *block.shape[1:]), block.dtype)
        for slot in range(len(entries)):
            product += entries[slot] * rows_of(block, self.columns[slot])
        return product

    def scaled(self, left: Float[Array, " rows"], right: Float[Array, " columns"]) -> "RowMatrix":
        entries = self.entries * left[None] * rows_of(right, self.columns)
        return RowMatrix(entries, self.columns, self.column_count)

    def cropped(self, rows: int, columns: int) -> "RowMatrix":
        """Return the upper left block, given that the rest is zero."""
        places = self.columns[:, :rows]
        return RowMatrix(self.entries[:, :rows], places * (places < columns), columns)

    def to_scipy(self) -> scipy.sparse.csr_array:
        entries, columns = np.asarray(self.entries).T, np.asarray(self.columns).T
        starts = np.arange(len(entries) + 1, dtype=np.int32) * entries.shape[1]
        parts = entries.astype(np.float64, order="C").ravel(), columns.flatten(), starts
        matrix = scipy.sparse.csr_array(parts, shape=self.shape)
        matrix.eliminate_zeros()
        return matrix


class InterleavedMatrix(NamedTuple):
    """A `RowMatrix` with each row's slots side by side in memory, for many products with a block.

    A product then reads two streams and not two for each slot, and takes a fifth less time.
    """

    entries: Float[Array, "rows slots"]
    columns: Int[Array, "rows slots"]

    def piece(self, piece: Piece) -> "InterleavedMatrix":
        """Return some of the rows."""
        return InterleavedMatrix(piece.of(self.entries), piece.of(self.columns))

    def narrowed(self, slots: int) -> "InterleavedMatrix":
        """Return the first slots."""
        return InterleavedMatrix(self.entries[:, :slots], self.columns[:, :slots])

    def __matmul__(self, block: Float[Array, "columns width"]) -> Float[Array, "rows width"]:
        return _product(self, block)


# Traced once for the several steps of a solver that multiply.
@jax.jit
def _product(matrix: InterleavedMatrix, block: Array) -> Array:
    entries = matrix.entries.astype(block.dtype)
    # These trace several times as fast as NumPy's way of indexing.
    column = functools.partial(jax.lax.index_in_dim, axis=1)
    terms = (
        column(entries, slot) * rows_of(block, column(matrix.columns, slot, keepdims=False))
        for slot in range(entries.shape[1])
    )
    return functools.reduce(jnp.add, terms)
