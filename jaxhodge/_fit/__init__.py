"""From spectra back to shapes: fitting, design and the comparison of the results."""

from .align import Alignment, align
from .boundary import outlines, surface
from .design import Design, design
from .parameters import named_arrays
from .regularisers import distance_defect, perimeter
from .search import Fit, fit, hear
