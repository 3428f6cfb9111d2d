"""How sharply a boundary turns from one voxel to the next, which a grid cannot resolve."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ..._complex import Roughness
from ..cells import following
from .sharp import is_cut

# `snap_to_boundary` moves a wall by several roundings. Far annuli showed up to three.
_SHIFT_ULPS = 4


def roughness_of(values: Float[Array, "*points"], reach: ArrayLike, has_medium: bool) -> Roughness:
    """Return the roughness of a level set that has these values at a grid's vertices.

    The grid lies `reach` cells from the origin.

    Where the normal turns by t from one cut voxel to the next, about t² of a cell is misplaced.
    These shares add up at random, but along an edge of a solid they may be in step. So a corner
    or an edge gives the square of the spacing, and a smooth boundary its power 3.5.
    """
    axes, cut = range(values.ndim), is_cut(values)
    slopes = jnp.stack([_slope(values, axis) for axis in axes])
    # The squares of the slopes themselves could overflow.
    slopes /= jnp.maximum(jnp.max(jnp.abs(slopes), axis=0), jnp.finfo(values.dtype).tiny)[None]
    normals = slopes * jax.lax.rsqrt(jnp.maximum(jnp.sum(slopes**2, axis=0), 1))[None]
    turns = jnp.stack(
        [jnp.where(cut & following(cut, a), following(normals[a], a) - normals[a], 0) for a in axes]
    )
    cells = jnp.maximum(jnp.sum(values < 0, dtype=values.dtype), 1)
    span = cells ** (1 / values.ndim)
    in_step = span ** (values.ndim - 2)
    outward, inward = (jnp.sum(jnp.maximum(t, 0) ** 4) * in_step for t in (turns, -turns))
    shift = _SHIFT_ULPS * reach * jnp.finfo(values.dtype).eps
    rounding = shift * jnp.sum(cut, dtype=values.dtype) / cells
    return Roughness(
        jnp.sqrt(outward) / cells, jnp.sqrt(inward) / cells, span, has_medium, rounding
    )


def _slope(values: Array, axis: int) -> Array:
    """Return the mean difference along `axis` in the voxel that extends from each point."""
    for other in range(values.ndim):
        values = following(values, other) / 2 + values / (-2 if other == axis else 2)
    return values
