"""From spectra back to shapes: fitting, design and the comparison of the results."""

from .align import Alignment, align
from .boundary import drawing_grid, outlines, surface
from .design import Design, design
from .hearing import hear
from .parameters import named_arrays
from .regularisers import distance_defect, perimeter
from .result import Fit
from .search import fit
