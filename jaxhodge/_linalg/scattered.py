"""Sparse matrices whose rows may be of any length, and whose products end in a scatter."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, Float, Int

from .._jax import einsum
from .sparse import SparseMatrix


class TripletMatrix(SparseMatrix):
    """A list of entries with their rows and columns (the COO format)."""

    entries: Float[Array, " entries"]
    rows: Int[Array, " entries"]
    columns: Int[Array, " entries"]
    _shape: tuple[int, int] = eqx.field(static=True)

    @classmethod
    def from_scipy(cls, matrix: scipy.sparse.sparray, dtype: np.dtype) -> "TripletMatrix":
        """Convert a matrix, with its entries in the order of the rows."""
        listed = matrix.tocsr().tocoo()
        parts = listed.data.astype(dtype), listed.row.astype(np.int32), listed.col.astype(np.int32)
        entries, rows, columns = jax.device_put(parts)
        return cls(entries, rows, columns, matrix.shape)

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @jax.jit
    def __matmul__(self, block: Float[Array, "columns *width"]) -> Float[Array, "rows *width"]:
        product = jnp.zeros((self.shape[0], *block.shape[1:]), block.dtype)
        if not len(self.entries):
            return product
        entries = self.entries.astype(block.dtype).reshape((-1,) + (1,) * (block.ndim - 1))
        return product.at[self.rows].add(entries * block[self.columns])

    def scaled(
        self, left: Float[Array, " rows"], right: Float[Array, " columns"]
    ) -> "TripletMatrix":
        if not len(self.entries):
            return self
        entries = self.entries * left[self.rows] * right[self.columns]
        return TripletMatrix(entries, self.rows, self.columns, self._shape)

    def to_scipy(self) -> scipy.sparse.csr_array:
        return _summed(self.entries, self.rows, self.columns, self.shape)


class ElementMatrix(SparseMatrix):
    """A square matrix that is a sum of small dense blocks, as finite elements give it.

    A row and column of a block that belong nowhere hold zeros and any valid index.
    """

    blocks: Float[Array, "elements local local"]
    index: Int[Array, "elements local"]
    size: int = eqx.field(static=True)

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size

    @jax.jit
    def __matmul__(self, block: Float[Array, "columns *width"]) -> Float[Array, "rows *width"]:
        block = block.astype(jnp.result_type(block, float))
        if not self.size:
            return block
        blocks = self.blocks.astype(block.dtype)
        local = einsum("eij,ej...->ei...", blocks, block[self.index])
        return jnp.zeros_like(block).at[self.index].add(local)

    def scaled(
        self, left: Float[Array, " rows"], right: Float[Array, " columns"]
    ) -> "ElementMatrix":
        if not self.size:
            return self
        blocks = self.blocks * left[self.index][:, :, None] * right[self.index][:, None, :]
        return ElementMatrix(blocks, self.index, self.size)

    def to_scipy(self) -> scipy.sparse.csr_array:
        if not self.size:
            return scipy.sparse.csr_array(self.shape)
        index = np.asarray(self.index)
        local = index.shape[1]
        return _summed(self.blocks, index.repeat(local, axis=1), np.tile(index, local), self.shape)


def _summed(
    entries: Array, rows: Array | np.ndarray, columns: Array | np.ndarray, shape: tuple[int, int]
) -> scipy.sparse.csr_array:
    places = np.asarray(rows).ravel(), np.asarray(columns).ravel()
    matrix = scipy.sparse.csr_array((np.asarray(entries, np.float64).ravel(), places), shape=shape)
    matrix.eliminate_zeros()
    return matrix
