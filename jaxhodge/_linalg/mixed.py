"""A stiffness and a mass on the host, in the mixed form that can be factorised."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from .factorisation import factorise, is_diagonal

# Rounding in the residual keeps refinement from doing better than this.
_FINEST_SOLVE = 1e-13
# A cell of this many times the shift takes half the digits of the sums that it enters.
_STIFF = 1e8
_ROUNDING = np.finfo(float).eps

Solve = Callable[[np.ndarray], np.ndarray]


@dataclasses.dataclass(frozen=True)
class Resolvent:
    """The function that applies (L + shift M)⁻¹ to a block."""

    solve: Solve
    error: float
    """How far rounding may move a low eigenvalue, as a share of the shift."""

    def __call__(self, block: np.ndarray) -> np.ndarray:
        return self.solve(block)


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
    cells: tuple[scipy.sparse.csr_array, np.ndarray] | None = None
    """D and the weights W of K = Dᵀ W D, if they are known and W, M and N are diagonal."""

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

    def cell_values(self) -> np.ndarray:
        """Return the eigenvalue that each of the `cells`, and then each column of C, has alone."""
        assert self.cells is not None
        (up, weights), inverse = self.cells, 1 / self.mass.diagonal()
        lower = inverse @ self.coupling.power(2) / self.inner_mass.diagonal()
        return np.concatenate([weights * (up.power(2) @ inverse), lower])

    def with_cells_apart(self, limit: float) -> "MixedSystem":
        """Return the same L, with the cells whose values pass `limit` moved from K into C."""
        if self.cells is None:
            return self
        up, weights = self.cells
        is_moved = self.cell_values()[: len(weights)] > limit
        if not is_moved.any():
            return self
        kept = up[~is_moved]
        inner = np.concatenate([1 / weights[is_moved], self.inner_mass.diagonal()])
        return MixedSystem(
            (kept.T @ scipy.sparse.diags_array(weights[~is_moved]) @ kept).tocsr(),
            self.mass,
            scipy.sparse.hstack([up[is_moved].T, self.coupling], format="csr"),
            scipy.sparse.diags_array(inner, format="csr"),
            (kept, weights[~is_moved]),
        )

    def resolvent(self, shift: float, accuracy: float) -> Resolvent:
        """Return (L + shift M)⁻¹, which is refined where it would lose more than `accuracy`.

        The mixed system is quasi-definite, so it has a factorisation in any symmetric order
        (Vanderbei, 1995). But a cell that is far stiffer than the shift would round away whatever
        it is added to. Such a cell gets its force as an unknown, and pivoting keeps the two apart
        (Björck, 1996, on weighted least squares).
        """
        values = np.empty(0) if self.cells is None else self.cell_values() / abs(shift)
        is_stiff, rows = values > _STIFF, self.mass.shape[0]
        apart = self.with_cells_apart(_STIFF * abs(shift)) if is_stiff.any() else self
        system = apart.bordered(shift)
        inverse = apart._pivoted(system, abs(shift)) if is_stiff.any() else factorise(system)
        # What K has lost to rounding comes back if the residual is summed cell by cell.
        rest = system if apart.cells is None else apart.without_stiffness().bordered(shift)

        def solve(block: np.ndarray, refinements: int) -> np.ndarray:
            right = (
                np.pad(block, ((0, inner), (0, 0))) if (inner := rest.shape[0] - rows) else block
            )
            solution = inverse(right)
            for _ in range(refinements):
                residual = right - rest @ solution
                if apart.cells is not None:
                    up, weights = apart.cells
                    residual[:rows] -= up.T @ (weights[:, None] * (up @ solution[:rows]))
                solution += inverse(residual)
            return np.ascontiguousarray(solution[:rows])

        root = np.sqrt(self.mass.diagonal())[:, None]
        probe = root * np.random.default_rng(0).standard_normal((rows, 1))

        def loss(refinements: int) -> float:
            rough, refined = (root * solve(probe, refinements + more) for more in (0, 1))
            return float(np.linalg.norm(rough - refined) / np.linalg.norm(refined))

        accuracy = max(accuracy, _FINEST_SOLVE)
        summed = _ROUNDING * np.max(values[~is_stiff], initial=0)
        refinements = int(is_stiff.any() or summed > accuracy or loss(0) > accuracy)
        error = max(min(summed, accuracy), _FINEST_SOLVE, loss(1) if is_stiff.any() else 0)
        return Resolvent(functools.partial(solve, refinements=refinements), error)

    def has_diagonal_masses(self) -> bool:
        """Return whether L can be applied without a solve."""
        return is_diagonal(self.mass) and is_diagonal(self.inner_mass)

    def bandwidth(self) -> int:
        """Return a bound on the size of the dense blocks that a factorisation meets."""
        system = self.bordered(1.0)
        places = np.argsort(scipy.sparse.csgraph.reverse_cuthill_mckee(system, True))
        entries = system.tocoo()
        return int(np.max(places[entries.row] - places[entries.col]))

    def without_stiffness(self) -> "MixedSystem":
        """Return the system with K = 0."""
        return self._replace(stiffness=scipy.sparse.csr_array(self.mass.shape), cells=None)

    def bordered(self, shift: float) -> scipy.sparse.csr_array:
        """Return [[K + shift M, C], [Cᵀ, −N]]."""
        upper = [self.stiffness + shift * self.mass, self.coupling]
        return scipy.sparse.block_array([upper, [self.coupling.T, -self.inner_mass]], format="csr")

    def _pivoted(self, system: scipy.sparse.csr_array, shift: float) -> Solve:
        """Factorise in the units in which pivots compare: those of [[σ, A], [Aᵀ, −σ]]."""
        units = np.concatenate([shift * self.mass.diagonal(), self.inner_mass.diagonal()]) ** -0.5
        # A hub's row would fill every row that it is subtracted from, so it is the last resort.
        left = units / np.diff(system.indptr)
        scaled = scipy.sparse.diags_array(left) @ system @ scipy.sparse.diags_array(units)
        inverse = factorise(scaled.tocsr(), pivots=True)
        return lambda block: units[:, None] * inverse(left[:, None] * block)
