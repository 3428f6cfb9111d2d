"""Laplacians whose stars are diagonal, solved in the coordinates that make them symmetric."""

import abc
import dataclasses

import numpy as np
import scipy.sparse
from jaxtyping import Array

from .._solvers import Eigenpairs, Guess, Operator, Request, dense_eigenpairs, filtered_eigenpairs
from .factors import Factors
from .operator import Laplacian, Solved

# Up to here `eigh` is as quick as an iteration, and compiles sooner.
_DENSE_ROWS = 256


class DiagonalLaplacian(Laplacian):
    """A Laplacian with diagonal stars. Its eigenvectors are x = S^{1/2} ω."""

    @property
    @abc.abstractmethod
    def _factors(self) -> Factors:
        """The coboundaries and stars next to this degree."""

    @abc.abstractmethod
    def _operator(self) -> Operator:
        """Return L̃, assembled."""

    @abc.abstractmethod
    def _guess(self, request: Request, start: Solved | None) -> Guess:
        """Return where the iteration starts."""

    @property
    def _rows(self) -> int:
        return len(self._factors.roots[0])

    def _eigenpairs(
        self, request: Request, start: Solved | None, exact: Solved | None
    ) -> Eigenpairs:
        excluded = None if exact is None else self._factors.exact_basis(exact.pairs.vectors)
        if self._rows <= max(_DENSE_ROWS, 4 * request.width):
            pairs = dense_eigenpairs(self._operator(), request, excluded)
        else:
            # In this order the device fills the first vectors while the host assembles.
            guess = self._guess(request, start)
            pairs = filtered_eigenpairs(self._operator(), request, guess, excluded)
        values = self._factors.rayleigh_quotients(pairs.vectors, request.size)
        return dataclasses.replace(pairs, values=values)

    def _geometry(self) -> dict[int, Array]:
        return self._factors.roots

    def _first_variation(self, pairs: Eigenpairs, tangent: dict[int, Array]) -> Array:
        return self._factors.first_variation(pairs, tangent)

    def _apply(self, forms: Array) -> Array:
        return self._factors.apply(forms)

    def _export(self) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
        size = int(self._size)
        root = scipy.sparse.diags_array(np.asarray(self._factors.roots[0], np.float64)[:size])
        matrix = root @ self._factors.to_scipy()[:size, :size] @ root
        return ((matrix + matrix.T) / 2).tocsr(), (root @ root).tocsr()

    def _to_forms(self, vectors: Array) -> Array:
        return vectors / self._factors.roots[0][:, None]
