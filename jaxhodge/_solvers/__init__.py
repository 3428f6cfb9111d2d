"""Sparse matrices and block eigensolvers. Nothing here knows of shapes or cells."""

from .dense import dense_eigenpairs
from .hashing import noise
from .host import pencil_eigenpairs
from .pairs import Eigenpairs, Request, block_width, same_cluster
from .pencil import Pencil, solve_mass
from .ritz import matmul
from .scattered import ElementMatrix, TripletMatrix
from .schedule import Origin
from .sparse import RowMatrix, SparseMatrix
from .subspace import Guess, Operator, filtered_eigenpairs

__all__ = [
    "Eigenpairs",
    "ElementMatrix",
    "Guess",
    "Operator",
    "Origin",
    "Pencil",
    "Request",
    "RowMatrix",
    "SparseMatrix",
    "TripletMatrix",
    "block_width",
    "dense_eigenpairs",
    "filtered_eigenpairs",
    "matmul",
    "noise",
    "pencil_eigenpairs",
    "same_cluster",
    "solve_mass",
]
