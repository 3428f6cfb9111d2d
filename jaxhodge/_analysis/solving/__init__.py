"""The spectra of a region, a mesh or a graph, once the plan is made."""

from .boundary_share import boundary_shares
from .eigenforms import Eigenforms, curl_modes, nonzero_modes
from .grid_notes import note_on_grid, note_on_resolved, warn_of_topology
from .on_graph import solve_graph
from .on_grid import RegionSolver
from .on_mesh import refinements, solve_mesh
from .solution import Solution
from .tunnels import tunnel_basis
