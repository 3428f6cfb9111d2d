"""The cells of a grid that a shape keeps: their topology, their lists and their Laplacians.

Cells of all degrees live in one array of twice the grid's resolution (the Khalimsky grid). A cell
extends along the axes on which its index is odd, so its faces and cofaces are its neighbours.
"""

from .halfgrid import following, interleaved, on_axis, orientations, strides, touched_cells
from .lattice import Boundary, Lattice, fraction, inverted, lattice_of, weighted
from .listing import Listing, coboundary, list_cells, listed
from .stencil import StencilPencil, stencil_pencil, without_constants
from .topology import cell_counts, component_labels, unheld_parts, voxel_betti

__all__ = [
    "Boundary",
    "Lattice",
    "Listing",
    "StencilPencil",
    "cell_counts",
    "coboundary",
    "following",
    "fraction",
    "interleaved",
    "inverted",
    "lattice_of",
    "list_cells",
    "listed",
    "on_axis",
    "orientations",
    "stencil_pencil",
    "strides",
    "touched_cells",
    "unheld_parts",
    "voxel_betti",
    "weighted",
]
