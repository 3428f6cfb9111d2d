"""What `analyse`, `forms` and `persist` return, and how it is stored."""

from .analysis import Analysis
from .curves import Curves
from .forms import Forms, Lattice, OnCells, OnVertices, check_place, samples_of
from .record import recorded_spacing
