"""The largest eigenpairs of a symmetric operator on the host, by the block Lanczos method."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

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
    room = min(size, _MOST_STEPS * width + 10 * wanted)
    basis, projected = np.empty((room, size)), np.zeros((room, room))
    block = operator(np.random.default_rng(0).standard_normal((size, width))).T
    used, next_test = 0, _FIRST_TEST * wanted
    while True:
        block = _orthonormal(block[: room - used], basis[:used])
        new, used = slice(used, used + len(block)), used + len(block)
        basis[new], images = block, operator(block.T).T
        projected[new, :used] = images @ basis[:used].T
        block = images - projected[new, :used] @ basis[:used]
        if used < min(next_test, room):
            continue
        values, rotation = np.linalg.eigh(projected[:used, :used])
        values, rotation = values[::-1][:wanted], rotation[:, ::-1][:, :wanted]
        excess = np.max(np.linalg.norm(rotation[new].T @ block, axis=1) / np.abs(tol * values))
        if excess <= 1 or used == room:
            return values, basis[:used].T @ rotation, bool(excess <= 1 or used == size)
        # A step gains less than a factor of 30.
        next_test = used + width * np.log(excess) / np.log(30)


def _orthonormal(block: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return orthonormal rows for those of `block`, which are nearly orthogonal to `basis`."""
    block = scipy.linalg.qr(block.T, mode="economic", check_finite=False)[0].T
    for _ in range(2):
        parts = block @ basis.T
        block = block - parts @ basis
        if np.max(np.abs(parts), initial=0) < 1e-8:
            break
        block = scipy.linalg.qr(block.T, mode="economic", check_finite=False)[0].T
    return block
