"""What the samples of a level set hint at, of that which lies between them."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from ..cells import following, on_axis
from .sampling import bounded

# A crease bends the samples by their slope or more, and a wall of radius R cells by 1/R of it.
_LEAST_BEND = 0.5
# A crease is under 0.87 cells from some vertex, where the slope along an axis is 0.58 or more.
_DEEPEST = 1.5
# A level set counts as steep if it is so along this share of the edges that cross the wall.
_STEEP_SHARE = 0.1
# In a shape of few cells, the wall's curvature does as much harm as a slope that changes by this
# over its depth, as a quadric's does. The second figure bounds that change from cell to cell.
_BEND_OVER_DEPTH, _MOST_BEND = 0.5, 0.5


class Creases(NamedTuple):
    """The vertices near the wall that may lie on the middle of a gap (first) or of a part."""

    axes: Int[Array, "2 *points"]
    """Along which axis the middle is crossed, and −1 at all other vertices."""
    slopes: Float[Array, "*points"]
    """The greatest change of the level set to a neighbour."""


def creases(values: Float[Array, "*points"], widest: float, is_steep: ArrayLike) -> Creases:
    """Return where a gap or a part of up to `widest` cells may be.

    The size of a level set that `is_steep` says nothing of the distance to the wall.
    """
    values = bounded(values)
    changes = [
        [following(values, a, step) - values for step in (-1, 1)] for a in range(values.ndim)
    ]
    slopes = functools.reduce(jnp.maximum, (jnp.abs(one) for pair in changes for one in pair))
    signs = np.array([1, -1], values.dtype).reshape(2, *[1] * values.ndim)
    heights, limits = signs * values[None], slopes[None]
    is_near = is_steep | ((heights > -_DEEPEST * limits) & (heights < widest * limits))
    is_near &= _is_inner(values.shape)[None]
    axes, sharpest = jnp.int8(-1), jnp.where(is_near, _LEAST_BEND * limits, jnp.inf)
    for axis, pair in enumerate(changes):
        before, after = (-signs * change[None] for change in pair)
        is_sharper = (before >= 0) & (after > 0) & (before + after > sharpest)
        axes = jnp.where(is_sharper, np.int8(axis), axes)
        sharpest = jnp.where(is_sharper, before + after, sharpest)
    return Creases(axes, slopes)


def is_steep(values: Float[Array, "*points"], limit: ArrayLike) -> Bool[Array, ""]:
    """Return whether the slope across the wall changes by more than `limit` from cell to cell.

    It must do so on both sides of the wall, as it does not beside a corner.
    """
    values, axes = bounded(values), range(values.ndim)
    is_inside = values < 0
    crossings = [is_inside != following(is_inside, axis) for axis in axes]
    # This is 0.4 times the radius of a disk, and 0.2 times that of a ball.
    depth = jnp.sum(is_inside, dtype=np.float32) / jnp.sum(sum(crossings), dtype=np.float32)
    limit = jnp.maximum(limit, jnp.minimum(_BEND_OVER_DEPTH / depth, _MOST_BEND))
    across = [
        jnp.abs(following(values, axis, 1) - following(values, axis, -1)) / 2 for axis in axes
    ]
    balance = jnp.zeros(values.shape, jnp.float32)
    for axis in axes:
        before, after, beyond = (following(values, axis, step) for step in (-1, 1, 2))
        rise, others = (
            after - values,
            functools.reduce(jnp.maximum, across[:axis] + across[axis + 1 :]),
        )
        # Along the wall, even a distance bends.
        is_normal = jnp.abs(rise) >= jnp.minimum(others, following(others, axis, 1))
        bend = jnp.minimum(jnp.abs(values - before - rise), jnp.abs(beyond - after - rise))
        votes = (bend > limit * jnp.abs(rise)) - np.float32(_STEEP_SHARE)
        is_inner = _is_inner(values.shape)
        is_counted = crossings[axis] & is_normal & is_inner & following(is_inner, axis)
        balance += jnp.where(is_counted, votes, 0)
    return jnp.sum(balance) > 0


def _is_inner(shape: tuple[int, ...]) -> Bool[Array, "*points"]:
    """Return which vertices have all their neighbours."""
    lines = (
        on_axis(np.arange(side) % (side - 1) > 0, a, len(shape)) for a, side in enumerate(shape)
    )
    return functools.reduce(jnp.logical_and, lines)
