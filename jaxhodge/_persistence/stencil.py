"""The integer part of a persistent Laplacian: two coboundaries, and the size of its kernel."""

import functools

import numpy as np
import scipy.sparse

from .._complex import Coboundary, HostData
from .._complex.rank import independent_rows
from .._jax.transforms import default_float
from .._solvers import TripletMatrix
from .inclusion import Inclusion


class PairIncidence(HostData):
    """The coboundaries of a pair K ⊂ L. Each is worked out when first asked for."""

    def __init__(self, inclusion: Inclusion) -> None:
        self.inclusion = inclusion
        self._stencils: dict[int, Stencil] = {}

    def __repr__(self) -> str:
        return f"PairIncidence({self.inclusion.smaller.sizes} in {self.inclusion.larger.sizes})"

    def stencil(self, degree: int) -> "Stencil":
        """Return the part that one degree needs."""
        if degree not in self._stencils:
            self._stencils[degree] = Stencil(self.inclusion, degree)
        return self._stencils[degree]

    def _contents(self) -> list[np.ndarray]:
        smaller, larger, places, is_reversed = self.inclusion
        return [*smaller._contents(), *larger._contents(), *places, np.array(is_reversed)]


class Stencil(HostData):
    """The coboundaries next to degree k of a pair K ⊂ L.

    Attributes:
        down: D_{k-1} of K.
        old: The columns of L's D_k that belong to K.
        new: A basis of its other columns. The rest would extend a form without changing its
            coboundary, and leaving them out turns the Schur complement's pseudoinverse into
            an inverse.
        kernel: The persistent Betti number, from exact ranks.
    """

    def __init__(self, inclusion: Inclusion, degree: int) -> None:
        smaller, larger, places, self.is_reversed = inclusion
        is_new = [np.ones(size, bool) for size in larger.sizes]
        for flags, shared in zip(is_new, places, strict=True):
            flags[shared] = False
        # Since D_k D_{k-1} = 0, the columns of a basis of the degree below add no rank.
        basis_below = larger.restricted(is_new)._basis(degree - 1)
        candidates = np.delete(np.flatnonzero(is_new[degree]), basis_below)
        up = larger.matrix(degree)
        basis = np.sort(independent_rows(up[:, candidates].T.tocsr()))
        self.down = smaller.matrix(degree - 1)
        self.old, self.new = up[:, places[degree]], up[:, candidates[basis]]
        schur_rank = len(larger._basis(degree)) - len(basis)
        self.kernel = smaller.sizes[degree] - len(smaller._basis(degree - 1)) - schur_rank

    def for_jax(self) -> tuple[Coboundary, ...]:
        """Return `down`, `old` and `new` with products that JAX can trace."""
        convert = functools.partial(TripletMatrix.from_scipy, dtype=default_float())
        return tuple(Coboundary(convert(part), convert(part.T)) for part in self._parts())

    def _parts(self) -> tuple[scipy.sparse.csr_array, ...]:
        return self.down, self.old, self.new

    def _contents(self) -> list[np.ndarray]:
        arrays = [(np.array(m.shape), m.indptr, m.indices, m.data) for m in self._parts()]
        return [np.array(self.is_reversed), *(array for group in arrays for array in group)]
