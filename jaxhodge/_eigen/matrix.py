"""A pencil that is one assembled matrix, as the solvers within a compiled program take it."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, Bool, Float, Int

from .._jax import matmul
from .._linalg import Extent, InterleavedMatrix, MixedSystem, RowMatrix
from .pencil import Pencil


class MatrixPencil(Pencil):
    """A symmetric matrix A with the identity for its mass, and what a filter needs to know of it.

    It is stored in units of its usual row sum, in which nothing overflows float32. Rows with a
    larger sum should be few, and carry little of any low mode.
    """

    matrix: InterleavedMatrix
    unit: Float[Array, ""]
    size: Int[Array, ""]
    kernel: Int[Array, ""]
    typical: Float[Array, " rows"]
    """The size of each entry of a low mode."""
    weyl: Float[Array, ""]
    """The j-th eigenvalue is roughly this times (j / size) to the power 2 / `dim`."""
    is_narrow: Bool[Array, ""]
    """Whether all entries lie in the first `narrow_slots` slots."""
    narrow_slots: int = eqx.field(static=True)
    dim: int = eqx.field(static=True)
    is_snug: bool = eqx.field(static=True)

    @property
    def extent(self) -> Extent:
        """Which rows are in use."""
        return Extent(self.rows, self.size, self.is_snug)

    @property
    def rows(self) -> int:
        return len(self.typical)

    @property
    def can_assemble(self) -> bool:
        return True

    def assembled(self, dtype: np.dtype) -> "MatrixPencil":
        return self

    def row_bounds(self) -> Float[Array, " rows"]:
        """Return the sum of magnitudes in each row."""
        entries = jnp.abs(self.matrix.entries)
        return matmul(entries, np.ones(entries.shape[1], entries.dtype))

    def mass(self, block: Array) -> Array:
        return block

    def stiffness(self, block: Array) -> Array:
        return self.unit.astype(block.dtype) * (self.matrix @ block)

    def mixed_system(self) -> MixedSystem:
        size = int(self.size)
        entries, columns = self.matrix
        matrix = RowMatrix(entries.T, columns.T, self.rows).to_scipy()
        matrix, nothing = float(self.unit) * matrix[:size, :size], scipy.sparse.csr_array((size, 0))
        identity = scipy.sparse.eye_array(size, format="csr")
        return MixedSystem(((matrix + matrix.T) / 2).tocsr(), identity, nothing, nothing[:0])
