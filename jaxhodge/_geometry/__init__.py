"""The regular grid, which both shapes and complexes refer to."""

from .grid import Grid

__all__ = ["Grid"]
