"""Meshes from listed cells, and the solids inside closed surfaces."""

from .clean_mesh import clean_mesh, tetrahedra_of, welded
from .polygons import check_indices, split_polygons
from .simplices import Simplices, boundary, component_labels, faces, measures, vertex_labels
from .solid import filled_region, pulled_apart, solid_region
