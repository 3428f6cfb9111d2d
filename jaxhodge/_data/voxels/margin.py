"""The smoothest function that is at least 1 at some voxels and at most -1 at others.

It is a support vector machine with a hard margin (Boser, Guyon and Vapnik, 1992), solved in the
dual by an active set. Few voxels hold it up, so each step is a small dense solve.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

# The iteration ends when every voxel has this share of the margin. The rest moves the boundary by
# less than a hundredth of a voxel.
_ENOUGH_MARGIN = 0.8
# Added to the kernel's diagonal of ones, which keeps every factorisation definite.
_RIDGE = 1e-13
# Fifteen rounds are usual.
_MOST_ROUNDS = 80
# The cost grows with the cube of the support vectors. A smooth patch has about 100.
_MOST_SUPPORT = 250
_ROWS_AT_ONCE = 16

Index = NDArray[np.intp]


class Kernel:
    """Matérn's kernel of order 7/2 between the voxels of a window, as a table of their offsets."""

    def __init__(self, window: NDArray[np.intp], steps: NDArray[np.float64], length: float) -> None:
        offsets = np.moveaxis(np.indices(tuple(2 * window - 1)), 0, -1) - (window - 1)
        r = np.sqrt(7) * np.linalg.norm(offsets @ steps.T, axis=-1) / length
        table = (1 + r + 2 * r**2 / 5 + r**3 / 15) * np.exp(-r)
        self._strides = np.array(table.strides) // table.itemsize
        self._table, self._centre = table.ravel(), table.size // 2
        self._table[self._centre] += _RIDGE

    def codes(self, voxels: NDArray[np.intp]) -> NDArray[np.intp]:
        """Return a number for each row of indices, whose differences tell their offsets."""
        return voxels @ self._strides

    def __call__(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[np.float64]:
        return self._table.take((rows + self._centre)[:, None] - columns, mode="wrap")

    def combined(self, rows: NDArray, weights: NDArray, columns: NDArray) -> NDArray[np.float64]:
        """Return `weights @ self(rows, columns)`, without an array that outgrows the cache."""
        parts = (
            slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(rows), _ROWS_AT_ONCE)
        )
        return np.sum([weights[part] @ self(rows[part], columns) for part in parts], axis=0)


def widest_margin(
    kernel: Kernel, codes: Index, signs: NDArray, groups: Index, is_near: NDArray[np.bool_]
) -> NDArray[np.float64] | None:
    """Return the function at the voxels of these `codes`, or None if it is too rough to find.

    Neighbours share one of the `groups`. Only the worst placed voxel of each joins in a round,
    since it mostly mends the others. Voxels that are not near the boundary seldom matter, and are
    looked at only once the others are settled.
    """
    is_watched, support = is_near.copy(), None
    while True:
        [watched] = np.nonzero(is_watched)
        watched = watched[np.argsort(groups[watched], kind="stable")]
        start = None if support is None else np.flatnonzero(np.isin(watched, support))
        if (
            found := _support(kernel, codes[watched], signs[watched], groups[watched], start)
        ) is None:
            return None
        support = watched[found[0]]
        levels = kernel.combined(codes[support], found[1] * signs[support], codes)
        is_short = (signs * levels < _ENOUGH_MARGIN) & ~is_watched
        if not is_short.any():
            return levels
        is_watched |= np.isin(groups, groups[is_short])


def _support(
    kernel: Kernel, codes: Index, signs: NDArray, groups: Index, start: Index | None
) -> tuple[Index, NDArray[np.float64]] | None:
    """Return the support vectors among voxels that are sorted by group, and their weights."""
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    active, rows, weights = firsts[:0], np.empty((0, len(codes))), np.empty(0)
    new, signs = firsts + sizes // 2 if start is None else start, signs.astype(np.float64)
    for _ in range(_MOST_ROUNDS):
        active = np.concatenate([active, new])
        gram = kernel(codes[active], codes[active])
        gram *= signs[active]
        gram *= signs[active, None]
        kept, weights = _dual_weights(gram, weights.sum())
        if len(kept) > _MOST_SUPPORT:
            return None
        # Copying the rows costs as much as finding them, so each is copied once and only if kept.
        active, known = active[kept], np.searchsorted(kept, len(rows))
        rows, earlier = np.empty((len(kept), len(codes))), rows
        earlier.take(kept[:known], axis=0, out=rows[:known], mode="clip")
        rows[known:] = kernel(codes[active[known:]], codes)
        margins = signs * ((weights * signs[active]) @ rows)
        margins[active] = 1
        is_worst = margins == np.repeat(np.minimum.reduceat(margins, firsts), sizes)
        new = np.flatnonzero(is_worst & (margins < _ENOUGH_MARGIN))
        if not len(new):
            return active, weights
    return None


def _dual_weights(gram: NDArray[np.float64], to_beat: float) -> tuple[NDArray, NDArray]:
    """Return which weights are positive, and their values. Their sum is twice the dual's value."""
    kept, part = np.arange(len(gram)), gram
    while True:
        *_, weights, fault = scipy.linalg.lapack.dposv(part.T, np.ones(len(kept)), lower=True)
        if fault or weights.min() > 0:
            break
        kept = kept[weights > 0]
        part = gram.take(kept, axis=0).take(kept, axis=1)
    if not fault and weights.sum() > to_beat:
        return kept, weights
    # Dropping all negative weights at once is quick, but can cycle. Lawson and Hanson's cannot.
    values, vectors = np.linalg.eigh(gram)
    roots = np.sqrt(np.maximum(values, _RIDGE))
    weights = scipy.optimize.nnls(
        (vectors * roots).T, vectors.sum(axis=0) / roots, maxiter=100 * len(gram)
    )[0]
    return np.flatnonzero(weights), weights[weights > 0]
