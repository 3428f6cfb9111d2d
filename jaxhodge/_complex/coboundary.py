"""The matrix that takes a form to its exterior derivative."""

import equinox as eqx
import jax.numpy as jnp
import scipy.sparse
from jaxtyping import Array, ArrayLike, Float

from .._errors import InputError
from .._jax import default_float
from .._linalg import SparseMatrix, TripletMatrix


class Coboundary(eqx.Module):
    """The matrix D_k from k-forms to (k+1)-forms. It has `@`, `.T` and `to_scipy()`."""

    # Keeping both makes each product a gather. A scatter is many times slower.
    matrix: SparseMatrix
    transposed: SparseMatrix

    @classmethod
    def from_scipy(cls, matrix: scipy.sparse.sparray) -> "Coboundary":
        """Return `matrix` with products that JAX can trace."""
        return cls(*(TripletMatrix.from_scipy(m, default_float()) for m in (matrix, matrix.T)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.matrix.shape

    @property
    def T(self) -> "Coboundary":
        """The transpose."""
        return Coboundary(self.transposed, self.matrix)

    def __matmul__(self, form: ArrayLike) -> Float[Array, "rows *forms"]:
        form = jnp.asarray(form)
        if form.shape[:1] != self.shape[1:]:
            raise InputError(
                f"The form has shape {form.shape}, but the matrix has {self.shape[1]} columns. "
                "Give one row for each cell."
            )
        return self.matrix @ (form if form.dtype.kind == "f" else form * 1.0)

    def scaled(self, left: Float[Array, " rows"], right: Float[Array, " columns"]) -> "Coboundary":
        """Return diag(left) D diag(right)."""
        return Coboundary(self.matrix.scaled(left, right), self.transposed.scaled(right, left))

    def to_scipy(self) -> scipy.sparse.csr_array:
        """Return the matrix in float64."""
        return self.matrix.to_scipy()
