"""The lowest eigenpairs of a pencil of about a thousand rows, in milliseconds.

The general host solver takes blocks as wide as the answer, to find any multiplicity. A plane
region with few parts needs only a narrow block, and so a third of the solves.
"""

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray

from ..._linalg import krylov_spaces
from .curve import Unusable

# A value's relative error is about the square of its relative residual.
_TOL = 3e-3
# The basis is first tested with this many vectors for each pair, and this many blocks more.
_VECTORS_PER_PAIR, _SPARE_BLOCKS = 2.0, 5
_BLOCKS_PER_TEST = 3


def lowest_pairs(
    shifted: scipy.sparse.csr_array, mass: scipy.sparse.csr_array, count: int, width: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return ascending values and vectors of unit mass, by block Lanczos on `shifted`⁻¹ `mass`.

    Args:
        shifted: The stiffness, plus enough of the mass to make it definite.
        mass: The mass matrix.
        count: How many pairs.
        width: The most copies of one value that are sure to be found.
    """
    rows = mass.shape[0]
    first_test = int(_VECTORS_PER_PAIR * count / width) + _SPARE_BLOCKS
    most = 2 * first_test
    if rows < count:
        raise Unusable
    if rows <= (most + 1) * width:
        return scipy.linalg.eigh(shifted.toarray(), mass.toarray(), subset_by_index=(0, count - 1))
    solve = scipy.sparse.linalg.splu(
        shifted.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).solve
    block = solve(mass @ np.random.default_rng(0).standard_normal((rows, width)))
    for step, space in enumerate(krylov_spaces(solve, block, most * width, mass), start=1):
        if step >= first_test and (step - first_test) % _BLOCKS_PER_TEST == 0:
            inverses, rotation, residuals = space.largest(count)
            if np.all(residuals < _TOL * inverses):
                return 1 / inverses, space.basis.T @ rotation
    raise Unusable
