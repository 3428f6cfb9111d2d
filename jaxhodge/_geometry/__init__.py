"""The regular grid, which both shapes and complexes refer to, and the contours of samples on it."""

from .contours import within_rim, zero_curves, zero_surface
from .grid import Grid

__all__ = ["Grid", "within_rim", "zero_curves", "zero_surface"]
