"""Block Lanczos on the resolvent T = (L + σM)⁻¹ M, for many pairs from no start.

A block much narrower than the answer reaches a high degree with few vectors, and its products
are still those of matrices (Grimes, Lewis and Simon, 1994). It finds as many copies of a value as
it is wide. So the result stands only if no cluster fills a block.
"""

import math

import numpy as np
import scipy.sparse

from ..._linalg import Krylov, MixedSystem, krylov_spaces
from .candidates import Candidates, Outcome, Task, judged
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


def lanczos_eigenpairs(system: MixedSystem, task: Task, block: np.ndarray) -> Outcome | None:
    """Iterate from a random `block`. A result that is not converged is a start for a wide one.

    There is none if the basis comes to span an invariant subspace, as with few distinct values.
    """
    shift, (rows, width) = SHIFT_SHARE * task.usual, block.shape
    wanted, room = int(task.request.wanted), (min(_ROOM * task.width, rows) // width - 1) * width
    resolvent = system.resolvent(shift, task.request.tol**2 / 10)
    for step, space in enumerate(krylov_spaces(resolvent, block, room, system.mass), start=1):
        used = len(space.basis)
        is_last = used == room or step >= task.request.max_products
        if used < task.width and is_last:
            return None
        if used >= max(_FIRST_LOOK * wanted, task.width) or is_last:
            pairs = _ritz_pairs(space, task.width, shift)._replace(noise=resolvent.error * shift)
            result = judged(pairs._replace(vectors=np.empty((rows, 0))), task, step, width)
            is_usable = is_usable_shift(shift, pairs.values[-1])
            if result.converged or is_last or not is_usable:
                is_whole = is_usable and not _fills_a_block(pairs.values + shift, task, width)
                vectors = space.basis.T @ pairs.vectors[:used]
                vectors += space.following @ pairs.vectors[used:]
                excess = result.excess if is_whole else math.inf
                return result._replace(pairs=pairs._replace(vectors=vectors), excess=excess)
    return None


def _ritz_pairs(space: Krylov, count: int, shift: float) -> Candidates:
    """Return the lowest pairs, in the coordinates of the basis and the block that follows it."""
    (rows, used), vectors = space.projected.shape, space.largest(count)[1]
    sources = np.pad(vectors, ((0, rows - used), (0, 0)))
    identity = scipy.sparse.eye_array(rows, format="csr")
    return refined_pairs(identity, sources, space.projected @ vectors, shift)


def _fills_a_block(values: np.ndarray, task: Task, width: int) -> bool:
    """Return whether `width` of the wanted values, with the shift, are as good as equal."""
    firsts, lasts = values[: 1 - width], values[width - 1 :]
    is_cluster = lasts <= (1 + _CLUSTER_TOLS * task.request.tol) * firsts
    return bool(is_cluster[: int(task.request.wanted)].any())
