"""Sparse matrices whose shapes are static, so that they can be built under `jit`."""

import abc
import math
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jax.typing import DTypeLike
from jaxtyping import Array, Float, Int

from .._jax.indexing import rows_of
from .ritz import matmul

# A sum over the rows is taken in up to this many pieces, which then fit in the cache.
_PIECES = 32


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

    def image_products(
        self,
        block: Float[Array, "columns width"],
        weights: Float[Array, " rows"],
        others: Float[Array, "rows width"] | None = None,
    ) -> Float[Array, " width"]:
        """Return Σ weights · image · others for each column, where image is A `block`.

        Without `others`, the image is squared.
        """
        image = self @ block
        products = image * (image if others is None else others)
        return matmul(weights.astype(block.dtype), products)


class RowMatrix(SparseMatrix):
    """A matrix with the same number of slots in every row (the ELLPACK format).

    A product is a sum of gathers, which XLA fuses with the arithmetic around it. That makes a
    step of a polynomial filter one pass over memory, and about twice as fast as with `BCSR`.
    An unused slot holds zero and any valid column.
    """

    entries: Float[Array, "slots rows"]
    columns: Int[Array, "slots rows"]
    column_count: int = eqx.field(static=True)

    @classmethod
    def layout(cls, slots: int, rows: int, columns: int, dtype: DTypeLike) -> "RowMatrix":
        """Return the shapes and types of such a matrix, for one that is built on the host."""
        parts: Any = [jax.ShapeDtypeStruct((slots, rows), kind) for kind in (dtype, np.int32)]
        return cls(parts[0], parts[1], columns)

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
        entries = self.entries * left * rows_of(right, self.columns)
        return RowMatrix(entries, self.columns, self.column_count)

    def image_products(
        self,
        block: Float[Array, "columns width"],
        weights: Float[Array, " rows"],
        others: Float[Array, "rows width"] | None = None,
    ) -> Float[Array, " width"]:
        # Fresh memory for the whole image would cost more than the arithmetic.
        pieces = math.gcd(self.shape[0], _PIECES)

        def cut(array: Array, axis: int, piece: Array) -> Array:
            length = array.shape[axis] // pieces
            return jax.lax.dynamic_slice_in_dim(array, piece * length, length, axis)

        @jax.checkpoint
        def on_piece(arguments: tuple[Array, Array]) -> Array:
            piece, its_weights = arguments
            part = RowMatrix(cut(self.entries, 1, piece), cut(self.columns, 1, piece), len(block))
            its_others = None if others is None else cut(others, 0, piece)
            return SparseMatrix.image_products(part, block, its_weights, its_others)

        return jnp.sum(jax.lax.map(on_piece, (jnp.arange(pieces), weights.reshape(pieces, -1))), 0)

    def cropped(self, rows: int, columns: int) -> "RowMatrix":
        """Return the upper left block, given that the rest is zero."""
        return RowMatrix(
            self.entries[:, :rows], jnp.minimum(self.columns[:, :rows], columns - 1), columns
        )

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

    @classmethod
    def of(cls, matrix: RowMatrix, dtype: DTypeLike) -> "InterleavedMatrix":
        """Return a copy of `matrix` in the given precision."""
        return cls(matrix.entries.T.astype(dtype), matrix.columns.T)

    def __matmul__(self, block: Float[Array, "columns width"]) -> Float[Array, "rows width"]:
        return RowMatrix(self.entries.T, self.columns.T, len(block)) @ block
