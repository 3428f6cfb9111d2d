"""The block Lanczos recurrence on the host, with full reorthogonalisation."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.linalg import lapack

# Where no vector shrinks below this share in a pass, rounding leaves no need for another.
_LEAST_REMAINDER = 1e-2
# A pass that changes a block by less than this share is not worth a new product with the mass.
_NEGLIGIBLE = 1e-11
_MOST_PASSES = 3


class Krylov(NamedTuple):
    """Orthonormal rows V and columns F beyond them, with T Vᵀ = [Vᵀ F] `projected`."""

    basis: np.ndarray
    following: np.ndarray
    projected: np.ndarray

    def largest(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return descending Ritz values, their coordinates, and the norms of their residuals."""
        square, beyond = np.split(self.projected, [len(self.basis)])
        values, rotation = np.linalg.eigh(square, UPLO="U")
        values, rotation = values[::-1][:count], rotation[:, ::-1][:, :count]
        return values, rotation, np.linalg.norm(beyond @ rotation, axis=0)


def krylov_spaces(
    operator: Callable[[np.ndarray], np.ndarray],
    block: np.ndarray,
    room: int,
    mass: scipy.sparse.csr_array | None = None,
) -> Iterator[Krylov]:
    """Yield the spaces that T = `operator` · `mass` spans from `block`, up to `room` vectors.

    `operator` is symmetric, and lengths are those of the mass. With one, the spaces end early once
    T maps a part of them into itself. Without one, rounding leads on to new directions. `room` is
    a multiple of the block's width, or else the whole space.
    """

    def weigh(block: np.ndarray) -> np.ndarray:
        return block if mass is None else mass @ block

    rows, width = block.shape
    basis, projected = np.empty((room, rows)), np.zeros((room + width, room))
    if (found := _normalised(block, weigh(block))) is None:
        return
    block, weighted, _ = found
    before = weighted[:, :0]
    for first in range(0, room, width):
        used = min(first + width, room)
        basis[first:used], weighted = block[:, : used - first].T, weighted[:, : used - first]
        block, column = operator(weighted), projected[:used, first:used]
        # Taking out the last two blocks first makes one pass over the whole basis enough, mostly.
        recent = slice(first - before.shape[1], used)
        column[recent] = np.concatenate([before.T @ block, weighted.T @ block])
        block = block - basis[recent].T @ column[recent]
        before, factor = weighted, np.eye(used - first)
        weighted = weigh(block)
        for _ in range(_MOST_PASSES):
            overlaps = basis[:used] @ weighted
            column += overlaps @ factor
            block, change = block - basis[:used].T @ overlaps, abs(overlaps).max()
            if mass is None or change**2 > _NEGLIGIBLE**2 * np.vdot(block, weighted):
                weighted = weigh(block)
            if (found := _normalised(block, weighted)) is None:
                return
            block, weighted, triangle = found
            factor, greatest = triangle @ factor, max(abs(triangle).max(), change)
            if abs(triangle.diagonal()).min() > _LEAST_REMAINDER * greatest:
                break
        projected[used : used + len(factor), first:used] = factor
        yield Krylov(basis[:used], block, projected[: used + len(factor), :used])


def _normalised(
    block: np.ndarray, weighted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Return Q, M Q and R, where Q R is the block and Q is orthonormal under M, or else None.

    `weighted` is M times the block: the very same array, if there is no mass.
    """
    if weighted is block:
        block, triangle = scipy.linalg.qr(block, mode="economic", check_finite=False)
        return block, block, triangle
    triangle, failed = lapack.dpotrf(block.T @ weighted)
    if failed:
        return None
    inverse = lapack.dtrtri(triangle)[0]
    return block @ inverse, weighted @ inverse, triangle
