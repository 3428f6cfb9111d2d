"""Symmetric eigenproblems, their solvers and their derivatives. Nothing here knows of cells."""

from .choice import default_solver, precise_solver
from .dense import DenseSolver
from .derivative import (
    Solution,
    eigenvalues,
    invariant_subspace,
    kept_pairs,
    matrix_function,
    quotients_of,
    rayleigh_quotients,
)
from .filtered import FilteredSolver
from .guess import Carried, Guess, Origin, first_guess
from .host import HostSolver
from .matrix import Constants, MatrixPencil
from .pairs import Eigenpairs, Exclusion, Request, block_width
from .pencil import Pencil
from .solver import Eigensolver

__all__ = [
    "Carried",
    "Constants",
    "DenseSolver",
    "Eigenpairs",
    "Eigensolver",
    "Exclusion",
    "FilteredSolver",
    "Guess",
    "HostSolver",
    "MatrixPencil",
    "Origin",
    "Pencil",
    "Request",
    "Solution",
    "block_width",
    "default_solver",
    "eigenvalues",
    "first_guess",
    "invariant_subspace",
    "kept_pairs",
    "matrix_function",
    "precise_solver",
    "quotients_of",
    "rayleigh_quotients",
]
