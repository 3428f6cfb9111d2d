"""The volume and centroid of a shape, from the inside fractions of a grid's cells."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._checks import truth_value
from .._geometry import Grid
from .._status import nan_if_failed, reported
from ..shapes import LevelSet
from .stars import Star, edge_details, inside_fractions, rule_of


def volume(
    shape: LevelSet, grid: Grid, star: Star = "smooth", *, throw: bool = True
) -> Float[Array, ""]:
    """Return the volume of `shape` (its area in 2D), differentiably and to second order.

    Without `throw`, a shape that is empty, is not finite or leaves the grid gives NaN.
    """
    return _moments(shape, grid, star, throw)[0]


def centroid(
    shape: LevelSet, grid: Grid, star: Star = "smooth", *, throw: bool = True
) -> Float[Array, " dim"]:
    """Return the centre of mass of `shape`. The arguments are those of `volume`."""
    return _moments(shape, grid, star, throw)[1]


def _moments(shape: LevelSet, grid: Grid, star: Star, throw: bool) -> tuple[Array, Array]:
    fractions, code, cells = inside_fractions(shape, grid, rule_of(star))
    centres = [axis[:-1] + step / 2 for axis, step in zip(cells.axes(), cells.spacing, strict=True)]
    moments = _summed(fractions, centres, math.prod(grid.spacing), code)
    return reported(moments, code, truth_value("throw", throw), edge_details(grid))


@jax.jit
def _summed(
    fractions: Array, centres: list[Array], whole: Array, code: Array
) -> tuple[Array, Array]:
    voxels = fractions[(slice(1, None, 2),) * fractions.ndim]
    total = nan_if_failed(jnp.sum(voxels), code)
    places = jnp.stack(jnp.meshgrid(*centres, indexing="ij"))
    return total * whole, jnp.sum(voxels[None] * places, axis=tuple(range(1, places.ndim))) / total
