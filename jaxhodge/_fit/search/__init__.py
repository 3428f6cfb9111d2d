"""The search for a shape with given eigenvalues."""

from .fit import fit, whole_number
from .hear import hear
from .result import Fit
