"""Knyazev's LOBPCG (2001) on M^{-1/2} L M^{-1/2}, for a graph whose factors would be dense.

The basis stays orthonormal, after Hetmaniuk and Lehoucq (2006), so that residuals can fall as far
as a cluster or a tiny value needs.
"""

import numpy as np
import scipy.linalg
import scipy.sparse

from ..._linalg import MixedSystem
from .candidates import Candidates, Outcome, Task, has_stalled, judged, orthonormal
from .preconditioner import preconditioner

# A solve that does not halve its residuals in so many steps would take thousands.
_PATIENCE = 100
# Products that are carried from step to step keep their rounding, so they are renewed this often.
_FRESH_STEPS = 10
# A cell of this many times the softest rows ties its rows together, which no diagonal can express.
_HEAVY = 100
# A value below this share of the highest keeps under half its digits in the projected matrix.
_LOW_SHARE = 1e-7
# This share of its diagonal outweighs the rounding in the projected matrix, and keeps it definite.
_MARGIN = 1e-13
# A pass of orthogonalisation that magnifies rounding by less than this needs no second one.
_MOST_GROWTH = 100


def lobpcg_eigenpairs(system: MixedSystem, task: Task, block: np.ndarray) -> Outcome:
    """Iterate from `block`."""
    root, width = np.sqrt(system.mass.diagonal())[:, None], task.width
    limit = np.inf if system.cells is None else _HEAVY * task.usual * len(root) / width
    apart, excluded = system.with_cells_apart(limit), (root * task.excluded).T
    precondition, diagonal, rigid = preconditioner(apart, limit, task.usual)
    scale, inner = scipy.sparse.diags_array(1 / root[:, 0]), apart.inner_mass.diagonal()[:, None]
    soft, coupling = (scale @ apart.stiffness @ scale).tocsr(), (scale @ apart.coupling).tocsr()

    def apply(vectors: np.ndarray) -> np.ndarray:
        images = soft @ vectors
        return images + coupling @ (coupling.T @ vectors / inner) if len(inner) else images

    # Rows hold the excluded vectors, the block, its last step and the new directions, in turn.
    basis, images = np.empty((2, len(excluded) + 3 * width, len(root)))
    basis[: len(excluded)], first, used = excluded, len(excluded), len(excluded)
    diagonal, projected = np.minimum(diagonal, limit), np.empty((0, 0))
    excesses: list[float] = []
    directions = np.hstack([precondition(diagonal * root * block), rigid[:, :width]])
    is_open, top = np.ones(width, bool), task.usual
    while True:
        new = _beyond(directions, basis[:used])
        basis[used : used + new.shape[1]], used = new.T, used + new.shape[1]
        if len(excesses) % _FRESH_STEPS == 0:
            projected = np.empty((0, 0))
        added = slice(first + len(projected), used)
        images[added] = apply(basis[added].T).T
        border = basis[first:used] @ images[added].T
        projected = np.block([[projected, border[: len(projected)]], [border.T]])
        rotation = _lowest_and_steps(projected, top, is_open)
        projected, kept = rotation.T @ projected @ rotation, slice(first, first + rotation.shape[1])
        basis[kept], images[kept] = (rotation.T @ part[first:used] for part in (basis, images))
        values, vectors, used = (
            projected.diagonal()[:width].copy(),
            basis[kept][:width].T,
            kept.stop,
        )
        residuals, top = images[kept][:width].T - vectors * values, max(values[-1], task.usual)
        if (low := np.sum(values < _LOW_SHARE * values[-1])) > task.kernel and system.cells:
            values[:low], turn = _by_squares(system, vectors[:, :low] / root)
            vectors = np.hstack([vectors[:, :low] @ turn, vectors[:, low:]])
            residuals[:, :low] = apply(vectors[:, :low]) - vectors[:, :low] * values[:low]
        if first:
            residuals -= excluded.T @ (excluded @ residuals)
        # Across a heavy cell the residual is rounding times the weight, and tells of no error.
        directions = precondition(residuals)
        energies = values[-1] * np.einsum("rw,rw->w", directions, residuals)
        norms = np.sqrt(np.maximum(diagonal[:, 0] ** 2 @ directions**2, energies))
        result = judged(Candidates(values, vectors, norms), task, len(excesses) + 1)
        excesses.append(result.excess)
        is_over = result.products >= task.request.max_products or has_stalled(excesses, _PATIENCE)
        if result.converged or is_over:
            return result._replace(pairs=Candidates(values, vectors / root, norms))
        is_open = result.is_open | ((np.arange(width) < low) & (low > task.kernel))
        directions = directions[:, is_open]


def _lowest_and_steps(projected: np.ndarray, shift: float, is_open: np.ndarray) -> np.ndarray:
    """Return orthonormal coordinates of the lowest Ritz vectors, and of the open ones' steps.

    They come from the inverse, in whose rounding the stiff directions are lost and not the soft.
    """
    identity, width = np.eye(len(projected)), len(is_open)
    definite = projected + np.diag(shift + _MARGIN * abs(projected.diagonal()))
    lowest = scipy.linalg.eigh(identity, definite)[1][:, ::-1][:, :width]
    return np.linalg.qr(np.hstack([lowest, identity[:, :width][:, is_open]]))[0]


def _beyond(block: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return orthonormal columns for what `block` adds to the orthonormal rows of `known`."""
    for _ in range(2):
        lengths = np.sqrt(np.einsum("rw,rw->w", block, block))
        block = (block - known.T @ (known @ block)) / np.where(lengths > 0, lengths, 1)
        rotation = orthonormal(block, block)
        block = block @ rotation
        if np.abs(rotation).max(initial=0) < _MOST_GROWTH:
            break
    return block


def _by_squares(system: MixedSystem, forms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Ritz values of orthonormal forms, from singular values, and their rotation."""
    assert system.cells is not None
    up, weights = system.cells
    upper = np.sqrt(weights)[:, None] * (up @ forms)
    lower = system.coupling.T @ forms / np.sqrt(system.inner_mass.diagonal())[:, None]
    _, roots, turn = np.linalg.svd(np.vstack([upper, lower]), full_matrices=False)
    return roots[::-1] ** 2, turn[::-1].T
