"""The eigensolver for problems small enough to store whole."""

import jax
import jax.numpy as jnp

from .._jax import default_float, matmul
from .blocks import projector
from .convergence import judge
from .guess import Guess
from .pairs import Eigenpairs, Exclusion, Request
from .pencil import Pencil
from .solver import Eigensolver


class DenseSolver(Eigensolver):
    """All the eigenpairs of an assembled pencil, by `eigh`."""

    @jax.jit
    def solve(
        self, pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None = None
    ) -> Eigenpairs:
        form, width = pencil.assembled(self.dtype), jnp.size(guess.values)
        identity = jnp.eye(pencil.rows, dtype=default_float())
        is_used = jnp.arange(pencil.rows)[:, None] < pencil.size
        unwanted = identity - projector(form, exclusion)(identity * is_used)
        matrix = form.matrix @ identity
        values, vectors = jnp.linalg.eigh(matrix + (2 * jnp.max(form.row_bounds()) + 1) * unwanted)
        values, vectors = values[:width], vectors[:, :width] * is_used
        norms = jnp.linalg.norm(matmul(matrix, vectors) - vectors * values[None], axis=0)
        residuals = judge(values, norms, request, pencil.size, pencil.kernel, usual=1).residuals
        values, converged = values * form.unit, jnp.all(jnp.isfinite(residuals))
        return Eigenpairs(values, vectors, residuals, jnp.int32(1), converged, jnp.array(False))
