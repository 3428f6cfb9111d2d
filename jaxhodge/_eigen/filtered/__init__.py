"""The eigensolver that needs only products, and so runs within a compiled program."""

from .solver import FilteredSolver

__all__ = ["FilteredSolver"]
