"""Stars of high order: the Gram matrices of tensor-product B-splines over a shape.

The splines form a de Rham complex with the grid's own integer coboundaries (Buffa, Sangalli and
Vázquez, 2010). Quadrature, assembly and solves run on the host, and JAX evaluates the shape.
"""

from .complex import SplineComplex, spline_complex
from .discretisation import Splines, checked_order, is_moving
from .volume import exact_volume

__all__ = [
    "SplineComplex",
    "Splines",
    "checked_order",
    "exact_volume",
    "is_moving",
    "spline_complex",
]
