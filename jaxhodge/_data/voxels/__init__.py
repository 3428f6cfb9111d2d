"""Regions from the voxels of maps, scans and images."""

from .raster import border, raster_region, voxel_sides
from .selection import Coverage, Selection, select_voxels

__all__ = ["Coverage", "Selection", "border", "raster_region", "select_voxels", "voxel_sides"]
