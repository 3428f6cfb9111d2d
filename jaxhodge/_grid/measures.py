"""The volume and centroid of a shape, from the inside fractions of a grid's cells."""

import math

import jax.numpy as jnp
from jaxtyping import Array, Float

from .._geometry import Grid
from ..shapes import LevelSet
from .fractions import Star, inside_fractions


def volume(shape: LevelSet, grid: Grid, star: Star = "smooth") -> Float[Array, ""]:
    """Return the volume of `shape` (its area in 2D), differentiably and to second order."""
    fractions, _ = _voxel_fractions(shape, grid, star)
    return jnp.sum(fractions) * math.prod(grid.spacing)


def centroid(shape: LevelSet, grid: Grid, star: Star = "smooth") -> Float[Array, " dim"]:
    """Return the centre of mass of `shape`, differentiably and to second order."""
    fractions, centres = _voxel_fractions(shape, grid, star)
    moments = [
        jnp.sum(jnp.moveaxis(fractions, axis, -1) * positions)
        for axis, positions in enumerate(centres.axes())
    ]
    return jnp.stack(moments) / jnp.sum(fractions)


def _voxel_fractions(shape: LevelSet, grid: Grid, star: Star) -> tuple[Array, Grid]:
    fractions, tested = inside_fractions(shape, grid, star)
    return fractions[(slice(1, None, 2),) * grid.dim], tested.padded(-0.5)
