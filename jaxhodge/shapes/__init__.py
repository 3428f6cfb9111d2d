"""Shapes as level sets: functions of one point that are negative inside.

A shape is a pytree of its parameters, so `jax.grad(f)(Ball())` is a `Ball` of derivatives.
Parameters are checked where their values are known. Traced ones are taken on trust.
"""

from ._atoms import Atoms
from ._atoms import nearest_ball as nearest_ball
from ._balls import Balls
from ._boolean import Difference, Intersection, Union
from ._function import as_shape
from ._function import is_built_in as is_built_in
from ._harmonic import Harmonic
from ._neural import Neural
from ._norm import norm as norm
from ._polygon import Polygon
from ._primitives import Ball, Box, Cylinder, Shell, Torus
from ._radial import LEAST_RADIUS as LEAST_RADIUS
from ._radial import Ellipsoid, Star
from ._sampled import Sampled
from ._shape import LevelSet, Shape
from ._spline import Spline
from ._transforms import Rotate, Scale, Translate

# The names imported `as` themselves serve the package's other folders, and are not public.
__all__ = [
    "Atoms",
    "Ball",
    "Balls",
    "Box",
    "Cylinder",
    "Difference",
    "Ellipsoid",
    "Harmonic",
    "Intersection",
    "LevelSet",
    "Neural",
    "Polygon",
    "Rotate",
    "Sampled",
    "Scale",
    "Shape",
    "Shell",
    "Spline",
    "Star",
    "Torus",
    "Translate",
    "Union",
    "as_shape",
]
