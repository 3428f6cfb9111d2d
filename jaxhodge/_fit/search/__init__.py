"""The search for a shape with given eigenvalues."""

from .fit import fit, whole_number
from .hear import hear
from .result import Fit
from .search import Progress

__all__ = ["Fit", "Progress", "fit", "hear", "whole_number"]
