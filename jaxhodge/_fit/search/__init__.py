"""The search among the parameters of one shape for given eigenvalues."""

from .fit import LEAST_SQUARES_STEPS, fit, report, whole_number
from .holes import with_holes
from .search import Search
