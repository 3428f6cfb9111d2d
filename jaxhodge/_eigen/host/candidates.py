"""The approximate eigenpairs of a method on the host, and what they are held to."""

from typing import Any, NamedTuple

import numpy as np

from ..convergence import judge
from ..pairs import Eigenpairs, Request


class Task(NamedTuple):
    """What a method is to find."""

    request: Request
    width: int
    kernel: int
    usual: float
    """The rough size of the highest value that the block will hold."""
    excluded: np.ndarray
    """Vectors to stay orthogonal to, which are orthonormal under M."""


class Candidates(NamedTuple):
    """Ascending approximate eigenvalues, and vectors that are orthonormal under M."""

    values: np.ndarray
    vectors: np.ndarray
    norms: np.ndarray
    """‖L x − λ M x‖ in the norm of M⁻¹."""


def judged(pairs: Candidates, task: Task, products: int) -> tuple[Eigenpairs, np.ndarray]:
    """Return the result so far, and which of its pairs are still short of the tolerance."""
    values = np.maximum(pairs.values, 0)
    verdict = judge(values, pairs.norms, task.request, len(pairs.vectors), task.kernel, task.usual)
    is_open = ~(verdict.excess <= 1)
    converged = ~np.any(is_open & verdict.is_wanted)
    parts: Any = values, pairs.vectors, verdict.residuals, products, converged, False
    return Eigenpairs(*parts), is_open
