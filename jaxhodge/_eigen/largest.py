"""The largest eigenpairs of a symmetric operator on the host, by the block Lanczos method."""

from collections.abc import Callable

import numpy as np

from .._linalg import krylov_spaces

# Convergence takes at least this many vectors for each pair, so it is not tested sooner.
_FIRST_TEST = 4.5
# Values this close may hide further copies from a block that they fill.
_SAME_VALUE = 1e-7
_MOST_STEPS = 150


def largest_pairs(
    operator: Callable[[np.ndarray], np.ndarray], size: int, wanted: int, width: int, tol: float
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return descending values, their vectors, and whether the relative residuals are below `tol`.

    A block of `width` finds so many copies of a value. If one has as many, the block is widened.
    """
    while True:
        values, vectors, has_converged = _iterate(operator, size, wanted, width, tol)
        spread = values[: max(wanted - width + 1, 0)] - values[width - 1 :]
        if not np.any(spread < _SAME_VALUE * values[width - 1 :]):
            return values, vectors, has_converged
        width *= 2


def _iterate(
    operator: Callable[[np.ndarray], np.ndarray], size: int, wanted: int, width: int, tol: float
) -> tuple[np.ndarray, np.ndarray, bool]:
    room = min(size, (_MOST_STEPS + 10 * wanted // width) * width)
    start, next_test = np.random.default_rng(0).standard_normal((size, width)), _FIRST_TEST * wanted
    for space in krylov_spaces(operator, operator(start), room):
        if (used := len(space.basis)) < min(next_test, room):
            continue
        values, rotation, residuals = space.largest(wanted)
        if (excess := np.max(residuals / np.abs(tol * values))) <= 1:
            break
        # A step gains less than a factor of 30.
        next_test = used + width * np.log(excess) / np.log(30)
    return values, space.basis.T @ rotation, bool(excess <= 1 or used == size)
