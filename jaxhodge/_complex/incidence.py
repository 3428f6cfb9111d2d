"""The connectivity of a complex that is known before anything is traced."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from .coboundary import Coboundary
from .hodge import HodgePencil, Stars
from .problem import FixedBasis, Problem
from .rank import independent_rows, spanning_edges


class HostData:
    """Arrays that stay on the host, as a static field of a pytree.

    Equal contents compare equal, so that compiled code is reused.
    """

    def contents(self) -> Sequence[np.ndarray]:
        raise NotImplementedError

    @functools.cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256()
        for array in self.contents():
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
        return Coboundary.from_scipy(self.matrices[degree])

    def problem(self, degree: int, star: Callable[[int], Any]) -> Problem:
        """Return L_k and S_k, given the function from a degree to its star."""
        has_below, has_above = (
            0 <= k <= self.dim and self.sizes[k] > 0 for k in (degree - 1, degree + 1)
        )
        below, above = (
            star(k) if exists else None
            for k, exists in ((degree - 1, has_below), (degree + 1, has_above))
        )
        pencil = HodgePencil(
            self.coboundary(degree - 1) if has_below else None,
            self.coboundary(degree) if has_above else None,
            Stars(below, star(degree), above),
            np.int32(self.sizes[degree]),
            np.int32(self.kernel(degree)),
        )
        return Problem(pencil, FixedBasis(self.sizes[degree]))

    def restricted(self, is_kept: Sequence[np.ndarray]) -> "Incidence":
        """Return the complex relative to the subcomplex of the cells that are not kept."""
        matrices = [d[is_kept[k + 1]][:, is_kept[k]] for k, d in enumerate(self.matrices)]
        return Incidence(int(np.sum(is_kept[0])), matrices)

    def kernel(self, degree: int) -> int:
        """Return the dimension of the real cohomology, which is that of the kernel of L_k."""
        return self.sizes[degree] - len(self.row_basis(degree)) - len(self.row_basis(degree - 1))

    def betti(self) -> np.ndarray:
        """Return `kernel` for every degree."""
        return np.array([self.kernel(degree) for degree in range(self.dim + 1)], np.int32)

    def row_basis(self, degree: int) -> np.ndarray:
        """Return a basis among the rows of D_k."""
        if not 0 <= degree < self.dim:
            return np.empty(0, np.int64)
        if degree not in self._bases:
            # Since D_k D_{k-1} = 0, the columns of a basis of the degree below add no rank.
            is_free = np.ones(self.sizes[degree], bool)
            is_free[self.row_basis(degree - 1)] = False
            find = independent_rows if degree else spanning_edges
            self._bases[degree] = find(self.matrices[degree][:, is_free])
        return self._bases[degree]

    def contents(self) -> list[np.ndarray]:
        parts = (part for d in self.matrices for part in (d.indptr, d.indices, d.data))
        return [np.array(self.sizes), *parts]
