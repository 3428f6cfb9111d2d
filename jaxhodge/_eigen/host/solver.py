"""The way from a pencil to the host and back."""

from typing import Any

import numpy as np

from ..._jax import on_host
from ..._linalg import one_blas_thread
from ..guess import Guess
from ..pairs import Eigenpairs, Exclusion, Request
from ..pencil import Pencil
from ..solver import Eigensolver
from .candidates import Task


class HostSolver(Eigensolver):
    """Solves a pencil's `mixed_system`. Compiled code reaches it through a callback."""

    def solve(
        self, pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None = None
    ) -> Eigenpairs:
        layout = Eigenpairs.layout(pencil.rows, np.size(guess.values), self.dtype)
        return on_host(_solve, layout, pencil, request, guess, exclusion)


def _solve(
    pencil: Pencil, request: Request, guess: Guess, exclusion: Exclusion | None
) -> Eigenpairs:
    # Grids never come here, and should not wait for SciPy's solvers to load.
    from .methods import lowest_pairs

    system, size, width = pencil.mixed_system(), int(pencil.size), np.size(guess.values)
    local = system.local_values()
    # The largest cells decide the low end of the spectrum, here by Weyl's law for a surface.
    usual = (np.min(local[local > 0]) if np.any(local > 0) else 1.0) * width / size
    excluded = (
        np.empty((size, 0)) if exclusion is None else np.asarray(exclusion.vectors[:size], float)
    )
    lengths = np.sqrt(np.sum(excluded * (system.mass @ excluded), axis=0))
    task = Task(
        request, width, int(pencil.kernel), usual, excluded[:, lengths > 0] / lengths[lengths > 0]
    )
    with one_blas_thread():
        pairs = lowest_pairs(
            system, task, None if guess.vectors is None else np.asarray(guess.vectors[:size])
        )
    values: Any = np.where(np.arange(width) < task.kernel, 0, pairs.values)
    vectors: Any = np.pad(pairs.vectors, ((0, pencil.rows - size), (0, 0)))
    return pairs._replace(values=values, vectors=vectors)
