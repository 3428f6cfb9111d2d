"""Choosing how to solve a pencil on the host: densely, by LOBPCG, or by a factorisation."""

import warnings

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from .candidates import Candidates, judged
from .pairs import Eigenpairs, Request
from .pencil import Pencil
from .shift_invert import shift_invert_eigenpairs
from .threads import one_blas_thread

# With no more rows than this for each vector, a Krylov basis would fill the space.
_DENSE_ROWS_PER_VECTOR = 6
# Dense blocks of this size take seconds to factorise. Random graphs have far larger ones.
_WIDEST_BAND = 3000
# LOBPCG is judged after each round of so many steps, and gives way after so many rounds.
_STEPS, _ROUNDS = 30, 25
# Noise in a warm start keeps a mode that the start lacks from being missed.
_START_NOISE = 3e-2


def pencil_eigenpairs(
    pencil: Pencil, request: Request, start: np.ndarray | None = None
) -> Eigenpairs:
    """Return the lowest pairs as NumPy arrays, with vectors that are orthonormal under M."""
    with one_blas_thread():
        return _solve(pencil, request, start)


def _solve(pencil: Pencil, request: Request, start: np.ndarray | None) -> Eigenpairs:
    rows, width = pencil.mass.shape[0], request.width
    local = pencil.local_values()
    # The largest cells decide the low end of the spectrum, here by Weyl's law for a surface.
    usual = (np.min(local[local > 0]) if np.any(local > 0) else 1.0) * width / rows
    is_small = rows <= _DENSE_ROWS_PER_VECTOR * width
    if is_small:
        result, _ = judged(_dense_pairs(pencil, width), request, usual, 1)
        # Grading can leave the low end of a dense solve in the rounding of the high end.
        if result.converged:
            return result

    noise = np.random.default_rng(0).standard_normal((rows, width))
    block = noise / np.sqrt(rows * pencil.mass.diagonal())[:, None]
    if start is not None:
        shared = min(width, start.shape[1])
        block[:, :shared] = _START_NOISE * block[:, :shared] + start[:, :shared]
    if not is_small and pencil.has_diagonal_masses() and pencil.bandwidth() > _WIDEST_BAND:
        result = _lobpcg_eigenpairs(pencil, request, block, usual)
        if result.converged or result.products >= request.max_products:
            return result
    return shift_invert_eigenpairs(pencil, request, block, usual)


def _dense_pairs(pencil: Pencil, width: int) -> Candidates:
    matrix, mass = pencil.matrix().toarray(), pencil.mass.toarray()
    values, vectors = scipy.linalg.eigh(matrix, mass)
    values, vectors = values[:width], vectors[:, :width]
    residuals = matrix @ vectors - mass @ vectors * values
    whitened = scipy.linalg.solve_triangular(np.linalg.cholesky(mass), residuals, lower=True)
    return Candidates(values, vectors, np.linalg.norm(whitened, axis=0))


def _lobpcg_eigenpairs(
    pencil: Pencil, request: Request, block: np.ndarray, usual: float
) -> Eigenpairs:
    """Run Knyazev's method on M^{-1/2} L M^{-1/2}, with its diagonal to even out the hubs."""
    root, inner = np.sqrt(pencil.mass.diagonal())[:, None], pencil.inner_mass.diagonal()[:, None]
    diagonal = pencil.local_values()[:, None] + usual
    # SciPy's thresholds are absolute.
    unit = np.median(diagonal)

    def apply(vectors: np.ndarray) -> np.ndarray:
        forms = vectors / root
        image = pencil.stiffness @ forms + pencil.coupling @ (pencil.coupling.T @ forms / inner)
        return image / (unit * root)

    vectors, products = root * block, 0
    for _ in range(_ROUNDS):
        steps = min(_STEPS, request.max_products - products)
        with warnings.catch_warnings(action="ignore"):
            _, vectors = scipy.sparse.linalg.lobpcg(
                apply,
                vectors,
                M=lambda residuals: residuals * (unit / diagonal),
                tol=request.tol * usual / unit,
                maxiter=steps,
                largest=False,
            )
        images, products = unit * apply(vectors), products + steps
        values, rotation = scipy.linalg.eigh(vectors.T @ images, vectors.T @ vectors)
        vectors = vectors @ rotation
        norms = np.linalg.norm(images @ rotation - vectors * values, axis=0)
        result, _ = judged(Candidates(values, vectors / root, norms), request, usual, products)
        if result.converged or products >= request.max_products:
            break
    return result
