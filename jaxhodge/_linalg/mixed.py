"""A stiffness and a mass on the host, in the mixed form that can be factorised."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from .factorisation import factorise, is_diagonal

# Rounding in the residual keeps refinement from doing better than this.
_FINEST_SOLVE = 1e-13


class MixedSystem(NamedTuple):
    """L x = λ M x with L = K + C N⁻¹ Cᵀ. K is positive semidefinite, and M and N are definite.

    N⁻¹ may be dense, so L itself is never formed for a large problem.
    """

    stiffness: scipy.sparse.csr_array
    """K."""
    mass: scipy.sparse.csr_array
    """M."""
    coupling: scipy.sparse.csr_array
    """C, which may have no columns."""
    inner_mass: scipy.sparse.csr_array
    """N."""

    def matrix(self) -> scipy.sparse.csr_array:
        """Return L."""
        if is_diagonal(self.inner_mass):
            inverse = scipy.sparse.diags_array(1 / self.inner_mass.diagonal())
            lower = self.coupling @ inverse @ self.coupling.T
        else:
            solved = factorise(self.inner_mass)(self.coupling.T.toarray())
            lower = scipy.sparse.csr_array(self.coupling @ solved)
        matrix = self.stiffness + lower
        return ((matrix + matrix.T) / 2).tocsr()

    def dense_entries(self) -> int:
        """Return the size of the dense arrays that `matrix` needs."""
        rows = self.mass.shape[0]
        return 0 if is_diagonal(self.inner_mass) else rows * max(self.coupling.shape)

    def local_values(self) -> np.ndarray:
        """Return roughly L_ii / M_ii: the eigenvalue of a mode that sits in one row."""
        lower = self.coupling.power(2) @ (1 / self.inner_mass.diagonal())
        return (self.stiffness.diagonal() + lower) / self.mass.diagonal()

    def resolvent(self, shift: float, accuracy: float) -> Callable[[np.ndarray], np.ndarray]:
        """Return the function that applies (L + shift M)⁻¹ to a block.

        The mixed system is quasi-definite, so it has a factorisation in any symmetric order
        (Vanderbei, 1995). Where that loses more than `accuracy`, each solve is refined once.
        """
        rows, inner = self.coupling.shape
        system = self._system(shift)
        inverse = factorise(system)

        def solve(block: np.ndarray, refine: bool) -> np.ndarray:
            right = np.pad(block, ((0, inner), (0, 0))) if inner else block
            solution = inverse(right)
            if refine:
                solution += inverse(right - system @ solution)
            return np.ascontiguousarray(solution[:rows])

        probe = np.sqrt(self.mass.diagonal()) * np.random.default_rng(0).standard_normal(rows)
        rough, refined = (solve(probe[:, None], refine) for refine in (False, True))
        error = float(np.linalg.norm(rough - refined) / np.linalg.norm(refined))
        return lambda block: solve(block, error > max(accuracy, _FINEST_SOLVE))

    def has_diagonal_masses(self) -> bool:
        """Return whether L can be applied without a solve."""
        return is_diagonal(self.mass) and is_diagonal(self.inner_mass)

    def bandwidth(self) -> int:
        """Return a bound on the size of the dense blocks that a factorisation meets."""
        system = self._system(1.0)
        places = np.argsort(scipy.sparse.csgraph.reverse_cuthill_mckee(system, True))
        entries = system.tocoo()
        return int(np.max(places[entries.row] - places[entries.col]))

    def _system(self, shift: float) -> scipy.sparse.csr_array:
        upper = [self.stiffness + shift * self.mass, self.coupling]
        return scipy.sparse.block_array([upper, [self.coupling.T, -self.inner_mass]], format="csr")
