"""Differentiable measures of a shape that keep a fit with many parameters smooth."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._geometry import Grid
from ..shapes import LevelSet, norm
from .field import enclosed_levels

# The half width, in cells, of the cosine that stands for the boundary. With a whole number, its
# samples add up to 1 wherever a flat wall lies along the grid.
_HALF_WIDTH = 2


def perimeter(shape: LevelSet, grid: Grid) -> Float[Array, ""]:
    """Return the length of the boundary in 2D, or its area in 3D, differentiably.

    It is the integral of a smoothed delta function of φ / |∇φ|, and of second order for a smooth
    boundary that keeps two cells from itself and from the edge of `grid`.
    """
    density, _ = _boundary_density(enclosed_levels(shape, grid), grid)
    return jnp.sum(density) * math.prod(grid.spacing)


def distance_defect(shape: LevelSet, grid: Grid) -> Float[Array, ""]:
    """Return the mean of (|∇φ| - 1)² over the boundary, which is 0 for a signed distance.

    As a penalty, it keeps a free level set from growing flat or steep where it crosses zero.
    """
    density, slope = _boundary_density(enclosed_levels(shape, grid), grid)
    return jnp.sum(density * (slope - 1) ** 2) / jnp.sum(density)


@jax.jit
def _boundary_density(values: Float[Array, " *points"], grid: Grid) -> tuple[Array, Array]:
    """Return the boundary's measure per volume at each point, and |∇φ| there."""
    slope = norm(*jnp.gradient(values, *grid.spacing))
    width = _HALF_WIDTH * max(grid.spacing)
    is_near = jnp.abs(values) < width * slope
    phase = jnp.pi * values / jnp.where(is_near, width * slope, 1)
    return jnp.where(is_near, (1 + jnp.cos(phase)) / (2 * width), 0), slope
