"""The way from a pencil to the host and back."""

from typing import Any

import numpy as np

from ..._jax import on_host
from ..._linalg import one_blas_thread
from ..guess import Guess
from ..pairs import Eigenpairs, Exclusion, Request
from ..pencil import Pencil
from ..solver import Eigensolver
from .candidates import Task, eigenpairs, orthonormal

# Fewer rows than the block is wide, and this many times softer than the rest, do not set the scale.
_OUTLYING = 10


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
    local = np.sort(system.local_values())
    # The largest cells decide the low end of the spectrum, here by Weyl's law for a surface.
    softest = np.min(local[local > local[min(width, size) - 1] / _OUTLYING], initial=local[-1]) or 1
    excluded = (
        np.empty((size, 0)) if exclusion is None else np.asarray(exclusion.vectors[:size], float)
    )
    with one_blas_thread():
        lengths = np.sqrt(np.sum(excluded * (system.mass @ excluded), axis=0))
        excluded = excluded[:, lengths > 0] / lengths[lengths > 0]
        excluded = excluded @ orthonormal(excluded, system.mass @ excluded)
        task = Task(request, width, int(pencil.kernel), softest * width / size, excluded)
        start = None if guess.vectors is None else np.asarray(guess.vectors[:size])
        pairs = eigenpairs(lowest_pairs(system, task, start), task)
    vectors: Any = np.pad(pairs.vectors, ((0, pencil.rows - size), (0, 0)))
    return pairs._replace(vectors=vectors)
