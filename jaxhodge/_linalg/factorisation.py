"""Solving sparse symmetric systems on the host."""

from collections.abc import Callable

import numpy as np
import scipy.sparse

# Scaled by its diagonal, the mass matrix of any but a mesh of slivers needs far fewer.
_MASS_ITERATIONS = 300
_MASS_TOL = 1e-14
# Up to here a factorisation of a mass matrix is quicker than iterating on each column.
_DIRECT_MASS_ROWS = 5000
# The usual threshold of sparse LU, as in UMFPACK: a pivot is at least this share of its column.
_LEAST_PIVOT = 0.1
# The front is measured at so many stages of the elimination, most of them near its end.
_FRONTS = 12


def factorise(
    matrix: scipy.sparse.csr_array, *, pivots: bool = False
) -> Callable[[np.ndarray], np.ndarray]:
    """Return the solver of a definite or quasi-definite matrix with a symmetric pattern.

    With `pivots`, rows are exchanged where a diagonal entry is small beside its column.
    """
    # Grids never come here, and should not wait for this import.
    from scipy.sparse.linalg import splu

    order = _dissection(matrix)
    try:
        factors = splu(
            matrix[order][:, order].tocsc(),
            permc_spec="NATURAL",
            diag_pivot_thresh=_LEAST_PIVOT * pivots,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    places = np.argsort(order)
    return lambda block: np.ascontiguousarray(factors.solve(block.take(order, 0))).take(places, 0)


def widest_front(matrix: scipy.sparse.csr_array) -> int:
    """Return about the size of the largest dense block that `factorise` meets.

    Eliminating a connected set of rows joins all its neighbours to one another.
    """
    order, widest = _dissection(matrix), 0
    ordered = abs(matrix[order][:, order])
    for done in len(order) - np.unique(np.geomspace(1, len(order) / 2, _FRONTS).astype(int)):
        parts = scipy.sparse.csgraph.connected_components(ordered[:done, :done], False)[1]
        members = scipy.sparse.csr_array((np.ones(done), (parts, np.arange(done))))
        widest = max(widest, np.diff((members @ ordered[:done, done:]).indptr).max())
    return int(widest)


def _dissection(matrix: scipy.sparse.csr_array) -> np.ndarray:
    """Return METIS's order. On a tetrahedral mesh it has 40% less fill than SuperLU's best."""
    import pymetis

    if is_diagonal(matrix):
        return np.arange(matrix.shape[0])
    upper = abs(scipy.sparse.triu(matrix, 1))
    graph = (upper + upper.T).tocsr()
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.asarray(pymetis.nested_dissection(adjacency)[0])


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
