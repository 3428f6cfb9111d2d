"""From a level set on a grid to a complex."""

from .build import grid_complex
from .cells import voxel_betti
from .complex import GridComplex, cells_of
from .discretisation import discretise
from .measures import centroid, volume
from .sizes import rounded_capacity
from .splines import SplineComplex, Splines, exact_volume, is_moving
from .stars import Star, checked_samples, sample

__all__ = [
    "GridComplex",
    "SplineComplex",
    "Splines",
    "Star",
    "cells_of",
    "centroid",
    "checked_samples",
    "discretise",
    "exact_volume",
    "grid_complex",
    "is_moving",
    "rounded_capacity",
    "sample",
    "volume",
    "voxel_betti",
]
