"""A block Krylov method on the resolvent T = (L + σM)⁻¹ M, in float64 on the host.

The block is as wide as the answer, so every copy of a repeated value is found. The basis grows
by the residuals of the pairs that have not converged, and restarts from its best Ritz vectors
(Stathopoulos, Saad and Wu, 1998).
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse

from ..._linalg import MixedSystem
from ..pairs import Eigenpairs
from .candidates import Candidates, Task, judged

# The basis holds at most this many blocks, and restarts from this many.
_MOST_BLOCKS, _KEPT_BLOCKS = 6, 2
# Ten steps are usual. A solve that takes this many is being held up by rounding.
_MOST_STEPS = 300
# The shift aims at this share of the block's highest value. Less gains no speed, and loses digits.
SHIFT_SHARE = 1e-2
# A shift that proves to be outside these shares is worth another factorisation.
_USABLE_SHARES = 1e-6, 2.0
# Ritz values tell the scale of the spectrum after this many steps.
_SETTLING_STEPS = 3
# Spare pairs higher than this times the last wanted value are not worth their solves.
_PURSUED = 1.1
# Unit vectors whose Gram matrix has an eigenvalue below this are dependent, to rounding.
_DEPENDENT = 1e-13


def shift_invert_eigenpairs(system: MixedSystem, task: Task, block: np.ndarray) -> Eigenpairs:
    """Iterate from `block`."""
    wanted, most_steps = int(task.request.wanted), int(task.request.max_products)
    width, accuracy, shift = task.width, task.request.tol**2 / 10, SHIFT_SHARE * task.usual
    space = _Space(system.mass, system.resolvent(shift, accuracy), _MOST_BLOCKS * width)
    settled_at = _SETTLING_STEPS
    for step in range(1, min(most_steps, _MOST_STEPS) + 1):
        has_grown = space.extend(
            block - task.excluded @ (task.excluded.T @ (system.mass @ block))
            if task.excluded.size
            else block
        )
        if step < min(_SETTLING_STEPS, most_steps) and space.used == step * width:
            block = space.images[:, space.used - width : space.used]
            continue
        inverses, vectors, images = space.ritz_pairs(width)
        pairs = refined_pairs(system.mass, vectors, images, shift)
        result, is_open = judged(pairs, task, step)
        if result.converged:
            break
        top = pairs.values[-1]
        is_usable = is_usable_shift(shift, top)
        if step >= settled_at and task.kernel < width and top > 0 and not is_usable:
            shift, settled_at, block = SHIFT_SHARE * top, step + _SETTLING_STEPS, pairs.vectors
            del space
            space = _Space(system.mass, system.resolvent(shift, accuracy), _MOST_BLOCKS * width)
        elif has_grown:
            is_open &= pairs.values <= _PURSUED * max(pairs.values[wanted - 1], shift)
            block = (images - vectors * inverses)[:, is_open]
        else:
            break
    return result


def is_usable_shift(shift: float, top: float) -> bool:
    """Return whether a shift suits a block whose highest value is `top`."""
    return bool(_USABLE_SHARES[0] * top <= shift <= _USABLE_SHARES[1] * top)


class _Space:
    """An M-orthonormal basis Q, with T Q and Qᵀ M T Q."""

    def __init__(
        self, mass: scipy.sparse.csr_array, resolvent: Callable[[np.ndarray], np.ndarray], room: int
    ) -> None:
        self.mass, self.resolvent, self.used = mass, resolvent, 0
        self.basis, self.images = (np.empty((mass.shape[0], room), order="F") for _ in range(2))
        self.projected = np.zeros((room, room))

    def extend(self, block: np.ndarray) -> bool:
        """Add the directions of `block` that are new, and return whether there were any."""
        room = len(self.projected)
        if self.used + block.shape[1] > room:
            kept = room // _MOST_BLOCKS * _KEPT_BLOCKS
            inverses, self.basis[:, :kept], self.images[:, :kept] = self.ritz_pairs(kept)
            self.projected[:kept, :kept], self.used = np.diag(inverses), kept
        old = self.basis[:, : self.used]
        weighted = self.mass @ block
        for _ in range(2):
            lengths = np.sqrt(_dots(block, weighted))
            block = (block - old @ (old.T @ weighted)) / np.where(lengths > 0, lengths, 1)
            weighted = self.mass @ block
            spread, directions = np.linalg.eigh(block.T @ weighted)
            is_new = spread > _DEPENDENT
            rotation = directions[:, is_new] / np.sqrt(spread[is_new])
            block, weighted = block @ rotation, weighted @ rotation
        if not block.shape[1]:
            return False
        new = slice(self.used, self.used + block.shape[1])
        self.basis[:, new], self.images[:, new] = block, self.resolvent(weighted)
        self.used = new.stop
        self.projected[new, : self.used] = weighted.T @ self.images[:, : self.used]
        return True

    def ritz_pairs(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the largest Ritz values of T, their vectors Y, and T Y."""
        inverses, rotation = np.linalg.eigh(self.projected[: self.used, : self.used], UPLO="L")
        rotation = np.ascontiguousarray(rotation[:, ::-1][:, :count])
        used = slice(self.used)
        return (
            inverses[::-1][:count],
            self.basis[:, used] @ rotation,
            self.images[:, used] @ rotation,
        )


def refined_pairs(
    mass: scipy.sparse.csr_array, sources: np.ndarray, images: np.ndarray, shift: float
) -> Candidates:
    """Return the Ritz pairs of L in the span of X = T Y.

    Since (L + σM) X = M Y, neither they nor their residuals need L or an inverse of M.
    """
    weighted = mass @ images
    gram, projected = images.T @ weighted, weighted.T @ sources
    scales = 1 / np.sqrt(np.diag(gram))
    both = np.outer(scales, scales)
    values, rotation = scipy.linalg.eigh(both * (projected + projected.T) / 2, both * gram)
    rotation *= scales[:, None]
    vectors = images @ rotation
    residuals = sources @ rotation - vectors * values
    return Candidates(values - shift, vectors, np.sqrt(_dots(residuals, mass @ residuals)))


def _dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("rw,rw->w", left, right)
