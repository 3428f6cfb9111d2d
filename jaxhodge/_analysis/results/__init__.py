"""What `analyse`, `forms` and `persist` return, and how it is stored."""

from .analysis import Analysis
from .curves import Curves
from .forms import Forms, OnCells, OnVertices, check_place
from .record import recorded_spacing
