"""An eigenproblem whose stiffness is a Schur complement, which is never formed."""

import numpy as np
import scipy.sparse

from .mixed import MixedSystem


class SchurSystem(MixedSystem):
    """The system with K − B E⁻¹ Bᵀ in place of K, where [[K, B], [Bᵀ, E]] is semidefinite.

    B joins the coupling, and −E the inner mass. The mixed system is then quasi-definite as
    before, with E on its positive side, so one sparse factorisation gives the resolvent.
    """

    @classmethod
    def of(
        cls, system: MixedSystem, border: scipy.sparse.csr_array, eliminated: scipy.sparse.csr_array
    ) -> "SchurSystem":
        """Return `system` less the term of B = `border` and a definite E = `eliminated`."""
        return cls(
            system.stiffness,
            system.mass,
            scipy.sparse.hstack([system.coupling, border], format="csr"),
            scipy.sparse.block_diag([system.inner_mass, -eliminated], format="csr"),
        )

    def local_values(self) -> np.ndarray:
        """Return those of the system before the subtraction, which can cancel them to rounding."""
        kept = np.flatnonzero(self.inner_mass.diagonal() > 0)
        inner_mass = self.inner_mass[kept][:, kept]
        return MixedSystem(
            self.stiffness, self.mass, self.coupling[:, kept], inner_mass
        ).local_values()
