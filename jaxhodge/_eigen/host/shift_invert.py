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
from .candidates import Candidates, Outcome, Task, has_stalled, judged, orthonormal, random_block

# The basis holds at most this many blocks, and restarts from this many.
_MOST_BLOCKS, _KEPT_BLOCKS = 6, 2
# A solve usually ends within so many steps, and one that gains nothing in these never will.
_USUAL_STEPS, _PATIENCE = 10, 40
# A block that spans less than this share of its distance from the shift is a cluster.
_TIGHT = 0.1
# The shift aims at this share of the block's highest value. Less gains no speed, and loses digits.
SHIFT_SHARE = 1e-2
# A shift that proves to be outside these shares is worth another factorisation.
_USABLE_SHARES = 1e-6, 2.0
# Ritz values tell the scale of the spectrum after this many steps.
_SETTLING_STEPS = 3
# Spare pairs higher than this times the last wanted value are not worth their solves.
_PURSUED = 1.1


def shift_invert_eigenpairs(
    system: MixedSystem, task: Task, block: np.ndarray, products: int = 0
) -> Outcome:
    """Iterate from `block`, after so many `products` of other methods."""
    wanted, most_steps = int(task.request.wanted), int(task.request.max_products)
    width, accuracy, shift = task.width, task.request.tol**2 / 10, SHIFT_SHARE * task.usual
    locked, excluded = Candidates(np.empty(0), block[:, :0], np.empty(0)), task.excluded
    space, excesses, age = None, [], 0
    while True:
        if space is None:
            resolvent, free = system.resolvent(shift, accuracy), width - len(locked.values)
            space, age = _Space(system.mass, resolvent, _MOST_BLOCKS * free, excluded), 0
        has_grown, age, products = space.extend(block), age + 1, products + 1
        if age < _SETTLING_STEPS and products < most_steps and space.used == age * free:
            block = space.images[:, space.used - free : space.used]
            continue
        inverses, vectors, images = space.ritz_pairs(free)
        pairs = refined_pairs(system.mass, vectors, images, shift)
        pairs = pairs._replace(noise=resolvent.error * abs(shift))
        pairs = pairs.after(locked) if free < width else pairs
        result = judged(pairs, task, products)
        excesses.append(result.excess)
        if result.converged or products >= most_steps or has_stalled(excesses, _PATIENCE):
            return result
        top, first = pairs.values[-1], int(np.argmax(result.is_open))
        margin = max(top - pairs.values[first], pairs.norms[first])
        if shift > 0 and task.kernel < width and top > 0 and not is_usable_shift(shift, top):
            # At a poor shift the Ritz vectors can lose modes altogether, so they are no start.
            shift, block, space = SHIFT_SHARE * top, random_block(system, width), None
        elif age >= _USUAL_STEPS and margin < _TIGHT * (pairs.values[first] + shift):
            # Seen from just below, a cluster is as well spread as the low end of a spectrum.
            shift, space = margin - pairs.values[first], None
            locked = pairs.first(int(np.searchsorted(pairs.values, -shift)))
            block = random_block(system, width - len(locked.values))
            excluded = np.hstack([task.excluded, locked.vectors])
        elif has_grown:
            is_pursued = pairs.values <= _PURSUED * max(pairs.values[wanted - 1], shift)
            block = (images - vectors * inverses)[:, (result.is_open & is_pursued)[-free:]]
        else:
            return result


def is_usable_shift(shift: float, top: float) -> bool:
    """Return whether a shift suits a block whose highest value is `top`."""
    return bool(_USABLE_SHARES[0] * top <= shift <= _USABLE_SHARES[1] * top)


class _Space:
    """An M-orthonormal basis Q that is orthogonal to `excluded`, with T Q and Qᵀ M T Q."""

    def __init__(
        self,
        mass: scipy.sparse.csr_array,
        resolvent: Callable[[np.ndarray], np.ndarray],
        room: int,
        excluded: np.ndarray,
    ) -> None:
        self.mass, self.resolvent, self.excluded, self.used = mass, resolvent, excluded, 0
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
            if self.excluded.size:
                block = block - self.excluded @ (self.excluded.T @ weighted)
            block = (block - old @ (old.T @ weighted)) / np.where(lengths > 0, lengths, 1)
            weighted = self.mass @ block
            rotation = orthonormal(block, weighted)
            block, weighted = block @ rotation, weighted @ rotation
        if not block.shape[1]:
            return False
        new = slice(self.used, self.used + block.shape[1])
        self.basis[:, new], self.images[:, new] = block, self.resolvent(weighted)
        if self.excluded.size:
            overlaps = self.excluded.T @ (self.mass @ self.images[:, new])
            self.images[:, new] -= self.excluded @ overlaps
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
