"""The derivatives of eigenpairs, from those of a `Pencil`. No iteration is ever differentiated."""

from .function import matrix_function
from .solution import Solution, kept_pairs, quotients_of
from .subspace import invariant_subspace
from .values import eigenvalues, rayleigh_quotients

__all__ = [
    "Solution",
    "eigenvalues",
    "invariant_subspace",
    "kept_pairs",
    "matrix_function",
    "quotients_of",
    "rayleigh_quotients",
]
