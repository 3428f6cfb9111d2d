"""A pencil that is one assembled matrix, as the solvers within a compiled program take it."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._jax import matmul, rows_of
from .._linalg import Extent, InterleavedMatrix, MixedSystem, RowMatrix
from .pencil import Pencil


class Constants(NamedTuple):
    """Zero modes that share no row, as those of a shape's components. No block holds them."""

    parts: Int[Array, " rows"]
    """To which mode each row belongs. They are numbered below the number of rows."""
    entries: Float[Array, " rows"]
    count: Int[Array, ""]  # type: ignore[assignment]

    def removed(self, block: Float[Array, "rows width"]) -> Float[Array, "rows width"]:
        """Return `block` without its parts along these modes."""
        entries = self.entries.astype(block.dtype)[:, None]

        def remove() -> Array:
            terms = jnp.concatenate([entries * block, entries**2], axis=1)
            sums = rows_of(jax.ops.segment_sum(terms, self.parts, len(block)), self.parts)
            return block - entries * sums[:, :-1] / jnp.where(entries > 0, sums[:, -1:], 1)

        return jax.lax.cond(self.count > 0, remove, lambda: block)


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
    constants: Constants | None = None
    """Zero modes that are no part of the `kernel`, since solvers stay orthogonal to them."""

    @property
    def deflated(self) -> Int[ArrayLike, ""]:
        return np.int32(0) if self.constants is None else self.constants.count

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
