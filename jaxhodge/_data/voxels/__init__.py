"""Regions from the voxels of maps, scans and images."""

from .raster import border, raster_region, voxel_sides
from .selection import Coverage, Selection, select_voxels
