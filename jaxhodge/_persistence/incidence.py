"""The integer part of a persistent Laplacian: two coboundaries, and the size of its kernel."""

import numpy as np

from .._complex import HostData, independent_rows
from .inclusion import Inclusion


class PairIncidence(HostData):
    """The coboundaries of a pair K ⊂ L. Each is worked out when first asked for."""

    def __init__(self, inclusion: Inclusion) -> None:
        self.inclusion = inclusion
        self._by_degree: dict[int, PairCoboundaries] = {}

    def __repr__(self) -> str:
        return f"PairIncidence({self.inclusion.smaller.sizes} in {self.inclusion.larger.sizes})"

    def around(self, degree: int) -> "PairCoboundaries":
        """Return the part that one degree needs."""
        if degree not in self._by_degree:
            self._by_degree[degree] = PairCoboundaries(self.inclusion, degree)
        return self._by_degree[degree]

    def contents(self) -> list[np.ndarray]:
        smaller, larger, places, is_reversed = self.inclusion
        return [*smaller.contents(), *larger.contents(), *places, np.array(is_reversed)]


class PairCoboundaries:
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
        smaller, larger, places, _ = inclusion
        is_new = [np.ones(size, bool) for size in larger.sizes]
        for flags, shared in zip(is_new, places, strict=True):
            flags[shared] = False
        # Since D_k D_{k-1} = 0, the columns of a basis of the degree below add no rank.
        basis_below = larger.restricted(is_new).row_basis(degree - 1)
        candidates = np.delete(np.flatnonzero(is_new[degree]), basis_below)
        up = larger.matrix(degree)
        basis = np.sort(independent_rows(up[:, candidates].T.tocsr()))
        self.down = smaller.matrix(degree - 1)
        self.old, self.new = up[:, places[degree]], up[:, candidates[basis]]
        schur_rank = len(larger.row_basis(degree)) - len(basis)
        self.kernel = smaller.sizes[degree] - len(smaller.row_basis(degree - 1)) - schur_rank
