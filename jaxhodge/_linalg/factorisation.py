"""Solving sparse symmetric systems on the host."""

from collections.abc import Callable

import numpy as np
import scipy.sparse

# Scaled by its diagonal, the mass matrix of any but a mesh of slivers needs far fewer.
_MASS_ITERATIONS = 300
_MASS_TOL = 1e-14
# Up to here a factorisation of a mass matrix is quicker than iterating on each column.
_DIRECT_MASS_ROWS = 5000


def factorise(matrix: scipy.sparse.csr_array) -> Callable[[np.ndarray], np.ndarray]:
    """Return the solver of a definite or quasi-definite symmetric matrix.

    On a tetrahedral mesh METIS's nested dissection has 40% less fill than SuperLU's best order.
    """
    # Grids never come here, and should not wait for these imports.
    import pymetis
    from scipy.sparse.linalg import splu

    order = np.arange(matrix.shape[0])
    if not is_diagonal(matrix):
        upper = abs(scipy.sparse.triu(matrix, 1))
        graph = (upper + upper.T).tocsr()
        adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
        order = np.asarray(pymetis.nested_dissection(adjacency)[0])
    factors = splu(
        matrix[order][:, order].tocsc(),
        permc_spec="NATURAL",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    places = np.argsort(order)
    return lambda block: np.ascontiguousarray(factors.solve(block.take(order, 0))).take(places, 0)


def solve_mass(mass: scipy.sparse.csr_array, block: np.ndarray) -> np.ndarray:
    """Return M⁻¹ `block` to rounding, for a mass matrix M."""
    from scipy.sparse.linalg import cg

    block = np.asarray(block, np.float64)
    if is_diagonal(mass):
        return block / mass.diagonal()[:, None]
    if mass.shape[0] > _DIRECT_MASS_ROWS:
        jacobi = scipy.sparse.diags_array(1 / mass.diagonal())
        solutions, failures = zip(
            *(
                cg(mass, column, rtol=_MASS_TOL, maxiter=_MASS_ITERATIONS, M=jacobi)
                for column in block.T
            ),
            strict=True,
        )
        if not any(failures):
            return np.stack(solutions, axis=1)
    return factorise(mass)(block)


def is_diagonal(matrix: scipy.sparse.csr_array) -> bool:
    """Return whether a definite matrix has no entries off its diagonal."""
    return matrix.nnz <= matrix.shape[0]
