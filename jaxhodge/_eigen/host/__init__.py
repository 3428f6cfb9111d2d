"""The eigensolver that works in float64 on the host, mostly by a sparse factorisation."""

from .solver import HostSolver

__all__ = ["HostSolver"]
