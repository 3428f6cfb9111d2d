"""Sparse matrices and their factorisations. Nothing here knows of eigenvalues or cells."""

from .factorisation import factorise, solve_mass, widest_front
from .lanczos import Krylov, krylov_spaces
from .mixed import MixedSystem
from .noise import noise
from .pieces import Extent, Piece, inner_products, over_pieces
from .scattered import ElementMatrix, TripletMatrix
from .schur import SchurSystem
from .sparse import InterleavedMatrix, RowMatrix, SparseMatrix
from .threads import one_blas_thread

__all__ = [
    "ElementMatrix",
    "Extent",
    "InterleavedMatrix",
    "Krylov",
    "MixedSystem",
    "Piece",
    "RowMatrix",
    "SchurSystem",
    "SparseMatrix",
    "TripletMatrix",
    "factorise",
    "inner_products",
    "krylov_spaces",
    "noise",
    "one_blas_thread",
    "over_pieces",
    "solve_mass",
    "widest_front",
]
