"""Choosing how to solve a system on the host: densely, by LOBPCG, or by a factorisation."""

import warnings

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from ..._linalg import MixedSystem
from ..pairs import Eigenpairs
from .candidates import Candidates, Task, judged
from .lanczos import lanczos_eigenpairs, lanczos_width
from .shift_invert import shift_invert_eigenpairs

# With no more rows than this for each vector, a Krylov basis would fill the space.
_DENSE_ROWS_PER_VECTOR = 6
# Dense blocks of this size take seconds to factorise. Random graphs have far larger ones.
_WIDEST_BAND = 3000
# LOBPCG is judged after each round of so many steps, and gives way after so many rounds.
_STEPS, _ROUNDS = 30, 25
# Noise in a warm start keeps a mode that the start lacks from being missed.
_START_NOISE = 3e-2
# No eigenvalue is this many times the highest of a mode that sits in one row.
_ABOVE_ALL = 1e3


def lowest_pairs(system: MixedSystem, task: Task, start: np.ndarray | None) -> Eigenpairs:
    """Return the lowest pairs as NumPy arrays, with vectors that are orthonormal under M."""
    rows, width = system.mass.shape[0], task.width
    is_small = rows - task.excluded.shape[1] <= _DENSE_ROWS_PER_VECTOR * width
    if is_small:
        result, _ = judged(_dense_pairs(system, task), task, 1)
        # Grading can leave the low end of a dense solve in the rounding of the high end.
        if result.converged:
            return result

    would_fill = not is_small and system.has_diagonal_masses() and system.bandwidth() > _WIDEST_BAND
    narrow = None if is_small or would_fill or start is not None else lanczos_width(task)
    if narrow and (found := lanczos_eigenpairs(system, task, _random_block(system, narrow))):
        if found.converged or found.products >= task.request.max_products:
            return found
        start = np.asarray(found.vectors)
    block = _random_block(system, width)
    if start is not None:
        shared = min(width, start.shape[1])
        block[:, :shared] = _START_NOISE * block[:, :shared] + start[:, :shared]
    if would_fill:
        result = _lobpcg_eigenpairs(system, task, block)
        if result.converged or result.products >= task.request.max_products:
            return result
    return shift_invert_eigenpairs(system, task, block)


def _random_block(system: MixedSystem, width: int) -> np.ndarray:
    rows = system.mass.shape[0]
    noise = np.random.default_rng(0).standard_normal((rows, width))
    return noise / np.sqrt(rows * system.mass.diagonal())[:, None]


def _dense_pairs(system: MixedSystem, task: Task) -> Candidates:
    matrix, mass = system.matrix().toarray(), system.mass.toarray()
    if task.excluded.size:
        weighted = mass @ task.excluded
        matrix = matrix + _ABOVE_ALL * np.max(system.local_values()) * weighted @ weighted.T
    values, vectors = scipy.linalg.eigh(matrix, mass)
    values, vectors = values[: task.width], vectors[:, : task.width]
    residuals = matrix @ vectors - mass @ vectors * values
    whitened = scipy.linalg.solve_triangular(np.linalg.cholesky(mass), residuals, lower=True)
    return Candidates(values, vectors, np.linalg.norm(whitened, axis=0))


def _lobpcg_eigenpairs(system: MixedSystem, task: Task, block: np.ndarray) -> Eigenpairs:
    """Run Knyazev's method on M^{-1/2} L M^{-1/2}, with its diagonal to even out the hubs."""
    request, usual = task.request, task.usual
    root, inner = np.sqrt(system.mass.diagonal())[:, None], system.inner_mass.diagonal()[:, None]
    diagonal = system.local_values()[:, None] + usual
    # SciPy's thresholds are absolute.
    unit = np.median(diagonal)

    def apply(vectors: np.ndarray) -> np.ndarray:
        forms = vectors / root
        image = system.stiffness @ forms + system.coupling @ (system.coupling.T @ forms / inner)
        return image / (unit * root)

    vectors, products = root * block, 0
    for _ in range(_ROUNDS):
        steps = min(_STEPS, int(request.max_products) - products)
        with warnings.catch_warnings(action="ignore"):
            _, vectors = scipy.sparse.linalg.lobpcg(
                apply,
                vectors,
                M=lambda residuals: residuals * (unit / diagonal),
                Y=root * task.excluded if task.excluded.size else None,
                tol=request.tol * usual / unit,
                maxiter=steps,
                largest=False,
            )
        images, products = unit * apply(vectors), products + steps
        values, rotation = scipy.linalg.eigh(vectors.T @ images, vectors.T @ vectors)
        vectors = vectors @ rotation
        norms = np.linalg.norm(images @ rotation - vectors * values, axis=0)
        result, _ = judged(Candidates(values, vectors / root, norms), task, products)
        if result.converged or products >= request.max_products:
            break
    return result
