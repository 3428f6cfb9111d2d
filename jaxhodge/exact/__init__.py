"""Spectra of the shapes whose eigenvalue problems separate, for any size and count.

Everything is computed in 64-bit floats with NumPy and SciPy, whatever JAX is set to.
"""

from ._products import cuboid, cylinder, rectangle
from ._result import ExactSpectra
from ._round import annulus, ball, disk, shell

__all__ = ["ExactSpectra", "annulus", "ball", "cuboid", "cylinder", "disk", "rectangle", "shell"]
