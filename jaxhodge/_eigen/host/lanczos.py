"""Block Lanczos on the resolvent T = (L + σM)⁻¹ M, for many pairs from no start.

A block much narrower than the answer reaches a high degree with few vectors, and its products
are still those of matrices (Grimes, Lewis and Simon, 1994). It finds as many copies of a value as
it is wide. So the result stands only if no cluster fills a block.
"""

import math

import numpy as np
import scipy.sparse

from ..._linalg import MixedSystem
from ..pairs import Eigenpairs
from .candidates import Candidates, Task, judged
from .shift_invert import SHIFT_SHARE, is_usable_shift, refined_pairs

# The basis holds at most this many vectors for each pair, and about four for each wanted one do.
_ROOM, _FIRST_LOOK = 6, 2.5
# The recurrence tells residuals down to here. Below it they have to be computed.
_LEAST_TOL = 1e-7
# Values within this many tolerances of each other may stand in for one another.
_CLUSTER_TOLS = 5


def lanczos_width(task: Task) -> int | None:
    """Return the width of a block, or None if this method does not suit the task."""
    # The n-th value of a sphere has about 2√n copies.
    width = 2 * math.isqrt(int(task.request.wanted)) + 4
    is_narrow = task.kernel < width <= task.width // 2
    return (
        width if is_narrow and not task.excluded.size and task.request.tol >= _LEAST_TOL else None
    )


def lanczos_eigenpairs(system: MixedSystem, task: Task, block: np.ndarray) -> Eigenpairs | None:
    """Iterate from a random `block`. A result that is not converged is a start for a wide one."""
    mass, shift, (rows, width) = system.mass, SHIFT_SHARE * task.usual, block.shape
    wanted, room = int(task.request.wanted), min(_ROOM * task.width, rows) // width * width
    resolvent = system.resolvent(shift, task.request.tol**2 / 10)
    basis, projected = np.empty((room, rows)), np.zeros((room, room))
    block, weighted, _ = _normalised(mass, block)
    basis[:width] = block.T
    for step, used in enumerate(range(width, room, width), start=1):
        last, new = slice(used - width, used), slice(used, used + width)
        block, factor = resolvent(weighted), np.eye(width)
        weighted = mass @ block
        try:
            # The recurrence takes out the last two blocks, and a second pass what rounding left.
            for old in (slice(max(used - 2 * width, 0), used), slice(used)):
                overlaps = basis[old] @ weighted
                block -= basis[old].T @ overlaps
                projected[old, last] += overlaps @ factor
                block, weighted, triangle = _normalised(mass, block)
                factor = triangle @ factor
        except np.linalg.LinAlgError:
            # The basis spans an invariant subspace, as when there are few distinct values.
            return None
        basis[new], projected[new, last] = block.T, factor
        is_last = new.stop == room or step >= task.request.max_products
        if used < task.width and is_last:
            return None
        if used >= max(_FIRST_LOOK * wanted, task.width) or is_last:
            pairs = _ritz_pairs(projected[: new.stop, :used], task.width, shift)
            result, _ = judged(pairs._replace(vectors=np.empty((rows, 0))), task, step)
            is_usable = is_usable_shift(shift, pairs.values[-1])
            if result.converged or is_last or not is_usable:
                is_whole = is_usable and not _fills_a_block(pairs.values, task, width)
                vectors = basis[: new.stop].T @ pairs.vectors
                return result._replace(vectors=vectors, converged=result.converged & is_whole)
    return None


def _normalised(mass: scipy.sparse.csr_array, block: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return Q, M Q and R, where Q R is the block and Q is orthonormal under M."""
    weighted = mass @ block
    triangle = np.linalg.cholesky(block.T @ weighted, upper=True)
    inverse = np.linalg.inv(triangle)
    return block @ inverse, weighted @ inverse, triangle


def _ritz_pairs(projected: np.ndarray, count: int, shift: float) -> Candidates:
    """Return the lowest pairs in the coordinates of the basis, in which T is `projected`."""
    rows, used = projected.shape
    vectors = np.linalg.eigh(projected[:used])[1][:, : -count - 1 : -1]
    sources = np.pad(vectors, ((0, rows - used), (0, 0)))
    identity = scipy.sparse.eye_array(rows, format="csr")
    return refined_pairs(identity, sources, projected @ vectors, shift)


def _fills_a_block(values: np.ndarray, task: Task, width: int) -> bool:
    """Return whether `width` of the wanted values are as good as equal."""
    firsts, lasts = values[: 1 - width], values[width - 1 :]
    is_cluster = lasts <= (1 + _CLUSTER_TOLS * task.request.tol) * firsts
    return bool(is_cluster[: int(task.request.wanted)].any())
