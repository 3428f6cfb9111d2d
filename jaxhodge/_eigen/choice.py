"""Which solver suits a pencil."""

import numpy as np

from .._jax import default_float
from .dense import DenseSolver
from .filtered import FilteredSolver
from .host import HostSolver
from .pencil import Pencil
from .preconditioned import PreconditionedSolver
from .solver import Eigensolver

# Up to here `eigh` is as quick as an iteration, and compiles sooner. With twice the rows it takes
# two to five times as long as one.
_DENSE_ROWS, _DENSE_ROWS_PER_VECTOR = 128, 4
# Rounding in float32 too often holds a residual above a tighter tolerance than this.
_LEAST_FLOAT32_TOL = 5e-4


def default_solver(pencil: Pencil, width: int, tol: float) -> Eigensolver:
    """Return the solver for `width` pairs of `pencil`."""
    if not pencil.can_assemble:
        return HostSolver()
    if pencil.is_stiff:
        return PreconditionedSolver()
    if pencil.rows <= max(_DENSE_ROWS, _DENSE_ROWS_PER_VECTOR * width):
        return DenseSolver()
    return FilteredSolver(default_float() if tol < _LEAST_FLOAT32_TOL else np.dtype(np.float32))


def precise_solver(solver: Eigensolver) -> Eigensolver | None:
    """Return the solver that can finish what rounding kept `solver` from, if there is one."""
    return None if solver.dtype == default_float() else FilteredSolver(default_float())
