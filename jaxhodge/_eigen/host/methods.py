"""Choosing how to solve a system on the host: densely, by LOBPCG, or by a factorisation."""

import numpy as np
import scipy.linalg

from ..._linalg import MixedSystem, widest_front
from .candidates import Candidates, Outcome, Task, judged, least_resolved, random_block
from .lanczos import lanczos_eigenpairs, lanczos_width
from .lobpcg import lobpcg_eigenpairs
from .preconditioner import WIDEST_FRONT
from .shift_invert import shift_invert_eigenpairs

# With no more rows than this for each vector, a Krylov basis would fill the space.
_DENSE_ROWS_PER_VECTOR = 6
# The factors of a dense block of this size take 4 GB.
_LARGEST_FRONT = 15_000
# A row is dense if it has this many times the root of the rows, as in the ordering AMD.
_HUB = 10
# Noise in a warm start keeps a mode that the start lacks from being missed.
_START_NOISE = 3e-2
# No eigenvalue is this many times the highest of a mode that sits in one row.
_ABOVE_ALL = 1e3
# LAPACK's values are good to about this share of the highest.
_DENSE_ROUNDING = 1e-15
# Values up to this many times the unresolved ones are solved with them, which opens a gap.
_GUARD = 30


def lowest_pairs(system: MixedSystem, task: Task, start: np.ndarray | None) -> Outcome:
    """Return the lowest pairs, with vectors that are orthonormal under M."""
    try:
        return _with_low_end(system, task, _at_one_scale(system, task, start))
    except np.linalg.LinAlgError:
        # Rounding has made a definite matrix singular.
        zeros = np.zeros(task.width)
        nothing = Candidates(zeros, np.zeros((system.mass.shape[0], task.width)), zeros)
        return Outcome(nothing, 1, zeros == 0, np.inf)


def _at_one_scale(system: MixedSystem, task: Task, start: np.ndarray | None) -> Outcome:
    rows, width = system.mass.shape[0], task.width
    is_small = rows - task.excluded.shape[1] <= _DENSE_ROWS_PER_VECTOR * width
    # A mass that is nearly singular spoils a dense solve.
    if is_small and (result := judged(_dense_pairs(system, task), task, 1)).converged:
        return result

    would_fill = not is_small and system.has_diagonal_masses() and _would_fill(system)
    narrow = None if is_small or would_fill or start is not None else lanczos_width(task)
    products = 0
    if narrow and (found := lanczos_eigenpairs(system, task, random_block(system, narrow))):
        if found.converged or found.products >= task.request.max_products:
            return found
        start, products = found.pairs.vectors, found.products
    block = random_block(system, width)
    if start is not None:
        shared = min(width, start.shape[1])
        block[:, :shared] = _START_NOISE * block[:, :shared] + start[:, :shared]
    if would_fill:
        found = lobpcg_eigenpairs(system, task, block)
        if found.converged or found.products >= task.request.max_products:
            return found
        if widest_front(system.bordered(1.0)) > _LARGEST_FRONT:
            return found
        products = found.products
    return shift_invert_eigenpairs(system, task, block, products)


def _would_fill(system: MixedSystem) -> bool:
    """Return whether the factors would be dense. The bandwidth tells quickly, but for a hub."""
    if system.bandwidth() <= WIDEST_FRONT:
        return False
    matrix = system.bordered(1.0)
    has_hub = np.diff(matrix.indptr).max() > _HUB * np.sqrt(matrix.shape[0])
    return not has_hub or widest_front(matrix) > WIDEST_FRONT


def _with_low_end(system: MixedSystem, task: Task, whole: Outcome) -> Outcome:
    """Solve at their own scale for the values that lie in the rounding of the higher ones."""
    (values, vectors, norms, noise), least = whole.pairs, least_resolved(whole.pairs, task)
    low, width = np.searchsorted(values, [least, _GUARD * least])
    if not whole.converged or low <= task.kernel:
        return whole
    top = max(values[width - 1], noise)
    # Old and new vectors meet at the widest gap, across which they hardly mix.
    ends = np.append(np.maximum(values[low - 1 : width], noise), values[width : width + 1])
    cut = width if width == len(values) else low + np.argmax(ends[1:] / ends[:-1])
    wanted = min(cut, max(task.request.wanted, task.kernel + 1))
    part = task._replace(request=task.request._replace(wanted=wanted), width=int(width), usual=top)
    found = shift_invert_eigenpairs(system, part, random_block(system, part.width), whole.products)
    if not found.pairs.noise < noise / 2:
        return whole._replace(products=found.products, excess=least / max(values[low - 1], noise))
    found = _with_low_end(system, part, found)
    higher = Candidates(values[cut:], vectors[:, cut:], norms[cut:])
    pairs = higher.after(found.pairs.first(int(cut)))
    lower = np.linalg.cholesky(pairs.vectors.T @ (system.mass @ pairs.vectors))
    vectors = scipy.linalg.solve_triangular(lower, pairs.vectors.T, lower=True).T
    return found._replace(pairs=pairs._replace(vectors=vectors))


def _dense_pairs(system: MixedSystem, task: Task) -> Candidates:
    matrix, mass = system.matrix().toarray(), system.mass.toarray()
    if task.excluded.size:
        weighted = mass @ task.excluded
        matrix = matrix + _ABOVE_ALL * np.max(system.local_values()) * weighted @ weighted.T
    values, vectors = scipy.linalg.eigh(matrix, mass)
    noise, values, vectors = (
        _DENSE_ROUNDING * values[-1],
        values[: task.width],
        vectors[:, : task.width],
    )
    residuals = matrix @ vectors - mass @ vectors * values
    whitened = scipy.linalg.solve_triangular(np.linalg.cholesky(mass), residuals, lower=True)
    return Candidates(values, vectors, np.linalg.norm(whitened, axis=0), noise)
