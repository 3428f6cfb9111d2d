"""The approximate eigenpairs of a method on the host, and what they are held to."""

from typing import Any, NamedTuple

import numpy as np

from ..._linalg import MixedSystem
from ..convergence import judge
from ..pairs import Eigenpairs, Request

# A value's relative error is held to this times the square of the tolerance. With the usual gap of
# a third of the value, a residual at the tolerance meets that.
_VALUE_ERROR = 3
# No value is held to less than this, which a thousand times the rounding of a solve would pass.
_FINEST_VALUE = 1e-10
# Unit vectors whose Gram matrix has an eigenvalue below this are dependent, to rounding.
_DEPENDENT = 1e-13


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
    noise: float = 0.0
    """How far rounding may have moved each value."""

    def first(self, count: int) -> "Candidates":
        """Return the lowest pairs."""
        return Candidates(
            self.values[:count], self.vectors[:, :count], self.norms[:count], self.noise
        )

    def after(self, lower: "Candidates") -> "Candidates":
        """Return the `lower` pairs, followed by these."""
        values, vectors, norms = (np.hstack(both) for both in zip(lower[:3], self[:3], strict=True))
        return Candidates(values, vectors, norms, max(self.noise, lower.noise))


class Outcome(NamedTuple):
    """Where a method stands."""

    pairs: Candidates
    products: int
    is_open: np.ndarray
    """Which pairs are short of the tolerance."""
    excess: float
    """How many times too large the worst wanted residual is."""

    @property
    def converged(self) -> bool:
        return self.excess <= 1


def random_block(system: MixedSystem, width: int) -> np.ndarray:
    """Return columns of about unit mass, which lack no mode."""
    rows = system.mass.shape[0]
    noise = np.random.default_rng(0).standard_normal((rows, width))
    return noise / np.sqrt(rows * system.mass.diagonal())[:, None]


def least_resolved(pairs: Candidates, task: Task) -> float:
    """Return the value below which rounding leaves more than the square of the tolerance."""
    return pairs.noise / max(float(task.request.tol) ** 2, _FINEST_VALUE)


def judged(pairs: Candidates, task: Task, products: int, block: int | None = None) -> Outcome:
    """Hold the residuals to `tol`, and the values to about its square.

    A value's error is at most its residual, and at most the square of that over its gap to the
    values past the block (Kato, 1949). In a cluster that gap is small, and so must the residual be.
    A `block` that is narrower than the answer sees only so many values ahead.
    """
    values, tol = np.maximum(pairs.values, 0), float(task.request.tol)
    sizes = len(pairs.vectors), task.kernel, task.usual
    # Rounding can leave a whole block at zero, and nothing to divide by.
    with np.errstate(over="ignore"):
        verdict = judge(values, pairs.norms, task.request, *sizes, floor=pairs.noise)
    errors = max(_VALUE_ERROR * tol**2, _FINEST_VALUE) * values
    gaps = values.take(np.arange(len(values)) + (block or len(values)), mode="clip") - values
    allowed = np.maximum(errors, np.sqrt(errors * np.maximum(gaps, 0)))
    is_held = (np.arange(len(values)) >= task.kernel) & (values > least_resolved(pairs, task))
    excess = np.maximum(verdict.excess, pairs.norms / np.where(is_held, allowed, np.inf))
    excess = np.nan_to_num(excess, nan=np.inf, posinf=np.inf)
    return Outcome(pairs, products, excess > 1, float(np.max(excess[verdict.is_wanted])))


def has_stalled(excesses: list[float], steps: int) -> bool:
    """Return whether the last `steps` steps have failed to halve the least excess."""
    return len(excesses) > steps and not min(excesses[-steps:]) < min(excesses[:-steps]) / 2


def eigenpairs(outcome: Outcome, task: Task) -> Eigenpairs:
    """Return the result. A failure states its residuals in the measure that they failed in."""
    (values, vectors, norms, _), request = outcome.pairs, task.request
    values = np.where(np.arange(len(values)) < task.kernel, 0, np.maximum(values, 0))
    residuals = np.full(len(values), min(float(request.tol) * outcome.excess, 1))
    if outcome.converged:
        residuals = judge(values, norms, request, len(vectors), task.kernel, task.usual).residuals
    has_stopped = not outcome.converged and outcome.products < request.max_products
    parts: Any = values, vectors, residuals, outcome.products, outcome.converged, has_stopped
    return Eigenpairs(*parts)


def orthonormal(block: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """Return the rotation that makes nearly unit columns orthonormal, and drops dependent ones.

    `weighted` is the mass times the block.
    """
    spread, directions = np.linalg.eigh(block.T @ weighted)
    return directions[:, spread > _DEPENDENT] / np.sqrt(spread[spread > _DEPENDENT])
