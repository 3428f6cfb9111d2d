"""How sharply a boundary turns from one voxel to the next, which a grid cannot resolve."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..._complex import Roughness
from ..._jax import matmul
from ..cells import following
from .sharp import is_cut

# `snap_to_boundary` moves a wall by several roundings. Far annuli showed up to three.
_SHIFT_ULPS = 4
# A wall counts as flat if it would turn by less than this angle across the whole shape.
_FLAT_TURN = 0.1
# In half cells. One shape in a hundred has its centroid this near such a plane by chance.
_CENTRED = 5e-3
# In cells. A vertex that is nearer to the wall may owe its sign to rounding.
_ON_THE_WALL = 1e-4


def roughness_of(
    values: Float[Array, "*points"], reach: ArrayLike, has_medium: bool, has_steps: bool = False
) -> Roughness:
    """Return the roughness of a level set that has these values at a grid's vertices.

    The grid lies `reach` cells from the origin.

    Where the normal turns by t from one cut voxel to the next, about t² of a cell is misplaced.
    These shares add up at random, but along an edge of a solid they may be in step. So a corner
    or an edge gives the square of the spacing, and a smooth boundary its power 3.5.

    A star that `has_steps` moves each wall to whole cells. That evens out along a wall, unless it
    is flat and lies along the axes. Then all of it may be off by a cell, and on every level.
    """
    axes, cut = range(values.ndim), is_cut(values)
    slopes = [_slope(values, axis) for axis in axes]
    # The squares of the slopes themselves could overflow.
    steepest = functools.reduce(jnp.maximum, map(jnp.abs, slopes))
    slopes = [slope / jnp.maximum(steepest, jnp.finfo(values.dtype).tiny) for slope in slopes]
    inverse = jax.lax.rsqrt(jnp.maximum(sum(slope**2 for slope in slopes), 1))
    normals = [slope * inverse for slope in slopes]
    turns = [
        jnp.where(cut & following(cut, a), following(normals[a], a) - normals[a], 0) for a in axes
    ]
    outward, inward = (sum(jnp.maximum(sign * t, 0) ** 4 for t in turns) for sign in (1, -1))
    totals = jnp.stack([values < 0, cut, outward, inward], dtype=values.dtype)
    # XLA would unroll a sum over all the axes into thousands of lines.
    for side in reversed(values.shape):
        totals = matmul(totals, np.ones(side, values.dtype))
    cells = jnp.maximum(totals[0], 1)
    span = cells ** (1 / values.ndim)
    outward, inward = totals[2:] * span ** (values.ndim - 2)
    rounding = _SHIFT_ULPS * reach * jnp.finfo(values.dtype).eps * totals[1] / cells
    if has_steps:
        is_along = functools.reduce(jnp.maximum, map(jnp.square, normals)) >= 1 - span**-2
        is_flat = sum(map(jnp.abs, turns)) * span < _FLAT_TURN
        rounding += jnp.sum(cut & is_along & is_flat) / cells
    corners = jnp.sqrt(outward) / cells, jnp.sqrt(inward) / cells
    symmetry = _symmetry((values < -_ON_THE_WALL * steepest).astype(values.dtype))
    return Roughness(*corners, span, has_medium, rounding, symmetry=symmetry)


def _symmetry(inside: Array) -> Array:
    """Return the share of the axes on which the centroid lies at a vertex or between two."""
    moments = inside[..., None]
    for side in reversed(inside.shape):
        # Counted from the middle, the terms of a symmetric shape are small and cancel exactly.
        factors = np.stack([np.ones(side), 2 * np.arange(side) - side + 1]).astype(inside.dtype)
        sums = matmul(factors, moments)
        moments = jnp.concatenate([sums[..., 0, :], sums[..., 1, :1]], axis=-1)
    halves = moments[1:] / jnp.maximum(moments[0], 1)
    return jnp.mean(jnp.abs(halves - jnp.round(halves)) < _CENTRED, dtype=inside.dtype)


def _slope(values: Array, axis: int) -> Array:
    """Return the mean difference along `axis` in the voxel that extends from each point."""
    for other in range(values.ndim):
        values = following(values, other) / 2 + values / (-2 if other == axis else 2)
    return values
