"""Eigenvalues of Bessel's equation between two radii, over all angular degrees."""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root

from .._errors import ConvergenceError
from ._phase import Reals, phase
from ._result import Values

# Each step raises the number of values below the cutoff by at most about 1.25³ ≈ 2.
_CUTOFF_GROWTH = 1.25


@dataclasses.dataclass(frozen=True)
class BesselProblem:
    """Modes whose radial parts are Bessel functions with one condition on both walls.

    Attributes:
        orders: The Bessel orders, ascending.
        copies: The multiplicity of each order's values.
        robin: The coefficient c in r f' + c f = 0, or None for f = 0.
    """

    orders: Reals
    copies: NDArray[np.int_]
    robin: float | None = None


def least_eigenvalues(problems: list[BesselProblem], hole: float, count: int) -> Values:
    """Return the `count` least values k² of the problems, on the radii from `hole` to 1.

    Roots are counted and numbered by their phase, not found by a scan, so none can be missed.
    """
    cutoff = 1.0
    while sum(_roots_below(problem, hole, cutoff) @ problem.copies for problem in problems) < count:
        cutoff *= _CUTOFF_GROWTH
    roots = np.concatenate([_solve(problem, hole, cutoff) for problem in problems])
    return np.sort(roots)[:count] ** 2


def _root_number(k: Reals, orders: Reals, hole: float, robin: float | None) -> Reals:
    """Return a continuous function of k that passes each n = 1, 2, … once, at the n-th root."""
    half_turns = (phase(orders, k, robin) - phase(orders, k * hole, robin)) / np.pi
    if np.isnan(half_turns).any():
        raise ConvergenceError(
            f"Bessel functions cannot be evaluated at {np.max(k):.3g}. "
            "Use a thicker wall or a smaller count."
        )
    # Unlike a Dirichlet mode, the first Robin mode does not span half a turn.
    return half_turns if robin is None else half_turns + 1


def _lower_bound(orders: Reals) -> Reals:
    """Return a k below every root, but not so far below that the phase underflows."""
    # The angular term of the Rayleigh quotient gives k² ≥ m² in 2D and k² ≥ l(l + 1) in 3D.
    # The degree 0 has Dirichlet conditions, and so k > 2.4.
    return np.maximum(orders - 1 / 2, 1 / 2)


def _roots_below(problem: BesselProblem, hole: float, cutoff: float) -> NDArray[np.int_]:
    counts = np.zeros_like(problem.copies)
    reached = _lower_bound(problem.orders) < cutoff
    orders = problem.orders[reached]
    numbers = _root_number(np.full_like(orders, cutoff), orders, hole, problem.robin)
    counts[reached] = np.maximum(np.floor(numbers), 0)
    return counts


def _solve(problem: BesselProblem, hole: float, cutoff: float) -> Reals:
    """Return every root below the cutoff, repeated by its multiplicity."""
    counts = _roots_below(problem, hole, cutoff)
    orders = np.repeat(problem.orders, counts)
    numbers = np.arange(1, counts.sum() + 1) - np.repeat(np.cumsum(counts) - counts, counts)
    found = find_root(
        lambda k, order, number: _root_number(k, order, hole, problem.robin) - number,
        (_lower_bound(orders), cutoff),
        args=(orders, numbers),
    )
    if not np.all(found.success):
        raise ConvergenceError("The wall is too thin for 64-bit floats. Use a thicker one.")
    return np.repeat(found.x, np.repeat(problem.copies, counts))
