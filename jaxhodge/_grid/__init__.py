"""From a level set on a grid to a complex."""

from .build import grid_complex
from .cells import voxel_betti
from .complex import GridComplex, cells_of
from .discretisation import STIFF_COST, discretise
from .graded import Graded, Grading, graded, planes_up_to
from .measures import centroid, volume
from .sizes import rounded_capacity
from .splines import SplineComplex, Splines, exact_volume, is_moving
from .stars import Features, Star, checked_samples, sample, thin_features

__all__ = [
    "STIFF_COST",
    "Features",
    "Graded",
    "Grading",
    "GridComplex",
    "SplineComplex",
    "Splines",
    "Star",
    "cells_of",
    "centroid",
    "checked_samples",
    "discretise",
    "exact_volume",
    "graded",
    "grid_complex",
    "is_moving",
    "planes_up_to",
    "rounded_capacity",
    "sample",
    "thin_features",
    "volume",
    "voxel_betti",
]
