"""The connectivity of a complex that is known before anything is traced."""

import functools
import hashlib
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from .._jax.transforms import default_float
from .._solvers import TripletMatrix
from .complex import Coboundary
from .rank import independent_rows, spanning_edges


class HostData:
    """Arrays that stay on the host, as a static field of a pytree.

    Equal contents compare equal, so that compiled code is reused.
    """

    def _contents(self) -> Sequence[np.ndarray]:
        raise NotImplementedError

    @functools.cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256()
        for array in self._contents():
            digest.update(repr((array.shape, array.dtype.str)).encode() + array.tobytes())
        return digest.digest()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, type(self)) and self._digest == other._digest)


class Incidence(HostData):
    """The integer coboundaries of a complex, and their exact ranks."""

    def __init__(self, vertex_count: int, matrices: Sequence[scipy.sparse.csr_array]) -> None:
        self.matrices = tuple(matrix.sorted_indices() for matrix in matrices)
        self.sizes = (vertex_count, *(matrix.shape[0] for matrix in matrices))
        self._bases: dict[int, np.ndarray] = {}

    def __repr__(self) -> str:
        return f"Incidence(sizes={self.sizes})"

    @property
    def dim(self) -> int:
        """The highest degree."""
        return len(self.matrices)

    def matrix(self, degree: int) -> scipy.sparse.csr_array:
        """Return D_k, which is empty for the degrees −1 and `dim`."""
        if 0 <= degree < self.dim:
            return self.matrices[degree]
        return scipy.sparse.csr_array((self.sizes[0], 0) if degree < 0 else (0, self.sizes[-1]))

    def coboundary(self, degree: int) -> Coboundary:
        """Return D_k for use in JAX."""
        matrix, dtype = self.matrices[degree], default_float()
        return Coboundary(*(TripletMatrix.from_scipy(side, dtype) for side in (matrix, matrix.T)))

    def restricted(self, is_kept: Sequence[np.ndarray]) -> "Incidence":
        """Return the complex relative to the subcomplex of the cells that are not kept."""
        matrices = [d[is_kept[k + 1]][:, is_kept[k]] for k, d in enumerate(self.matrices)]
        return Incidence(int(np.sum(is_kept[0])), matrices)

    def kernel(self, degree: int) -> int:
        """Return the dimension of the real cohomology, which is that of the kernel of L_k."""
        return self.sizes[degree] - len(self._basis(degree)) - len(self._basis(degree - 1))

    def betti(self) -> np.ndarray:
        """Return `kernel` for every degree."""
        return np.array([self.kernel(degree) for degree in range(self.dim + 1)], np.int32)

    def _basis(self, degree: int) -> np.ndarray:
        """Return a basis among the rows of D_k."""
        if not 0 <= degree < self.dim:
            return np.empty(0, np.int64)
        if degree not in self._bases:
            # Since D_k D_{k-1} = 0, the columns of a basis of the degree below add no rank.
            is_free = np.ones(self.sizes[degree], bool)
            is_free[self._basis(degree - 1)] = False
            find = independent_rows if degree else spanning_edges
            self._bases[degree] = find(self.matrices[degree][:, is_free])
        return self._bases[degree]

    def _contents(self) -> list[np.ndarray]:
        parts = (part for d in self.matrices for part in (d.indptr, d.indices, d.data))
        return [np.array(self.sizes), *parts]
