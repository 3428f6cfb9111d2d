"""Meshes from listed cells, and the solids inside closed surfaces."""

from .clean_mesh import clean_mesh
from .simplices import Simplices, boundary, component_labels, faces, fans, measures, vertex_labels
from .solid import filled_region, solid_region
