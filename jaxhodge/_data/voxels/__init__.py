"""Regions from the voxels of maps, scans and images."""

from .colours import colour_coverage
from .raster import border, raster_region, voxel_sides
from .selection import Coverage, Selection, rounded_labels, select_voxels
