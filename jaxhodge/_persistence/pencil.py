"""The persistent Laplacian, as a Schur complement (Mémoli, Wan and Wang, 2022).

For K ⊂ L, the upper energy of a form ω on K is the least ‖dω̃‖² of its extensions ω̃ to L.
The lower energy and the mass are those of K.
"""

from typing import Any

import jax
import numpy as np
import scipy.sparse
from jaxtyping import Array

from .._complex import Coboundary, HodgePencil, apply_star, host_star
from .._jax import on_host
from .._linalg import MixedSystem, SchurSystem, factorise


class PersistentPencil(HodgePencil):
    """L_k of a pair. `up` has the columns of L's D_k that belong to K, and S₊ is that of L."""

    new: Coboundary | None = None
    """A basis of the other columns."""

    def differential(self, block: Array) -> Array:
        """Return dω̃ of the extension of least energy."""
        curls, new, star = super().differential(block), self.new, self.stars.above
        if new is None:
            return curls

        def solve(_: Any, right: Array) -> Array:
            return on_host(
                _solve_new, jax.ShapeDtypeStruct(right.shape, right.dtype), new, star, right
            )

        return curls - new @ jax.lax.custom_linear_solve(
            lambda extension: new.T @ apply_star(star, new @ extension),
            new.T @ apply_star(star, curls),
            solve,
            symmetric=True,
        )

    def mixed_system(self) -> MixedSystem:
        plain = super().mixed_system()
        if self.new is None or self.up is None:
            return plain
        border = self.up.to_scipy().T @ host_star(self.stars.above) @ self.new.to_scipy()
        return SchurSystem.of(plain, border.tocsr(), _new_block(self.new, self.stars.above))


def _new_block(new: Coboundary, star: Any) -> scipy.sparse.csr_array:
    matrix = new.to_scipy()
    return (matrix.T @ host_star(star) @ matrix).tocsr()


def _solve_new(new: Coboundary, star: np.ndarray, right: np.ndarray) -> np.ndarray:
    return factorise(_new_block(new, star))(right.astype(np.float64))
