"""The distance to the wall, in place of samples of a level set that is too steep to interpolate.

Each sample near the wall finds the wall by bisection, first towards the nearest sample on the other
side and then along the wall's normal. That needs only signs and directions, so the result is the
same for every function with this zero set. Lengths are in steps between samples.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..._errors import InputError
from ..._geometry import Grid
from ..._jax import (
    branch,
    held_constant,
    iterated,
    known_bound,
    matmul,
    rows_of,
    stored_jit,
    varying_like,
)
from ...shapes import LevelSet, Neural, Sampled, Shape, is_built_in
from ..cells import listed, strides
from .band import band_length
from .creases import is_steep
from .rule import CutRule
from .sampling import Frame, is_native, level_at, levels_between, sample_stack

# A slope that changes by this share from cell to cell misplaces the wall by 1/50 of a cell.
_STEEPEST_FUNCTION = 0.25
# Measured data change as fast from voxel to voxel, and tell no more. So does a free field in a fit,
# whose values should not jump between two ways of sampling. Here such a field acts as a mask.
_STEEPEST_FIELD = 0.75
_BATCH = 2**11
# These place the wall to 1e-4 of a step.
_BISECTIONS = 15
# The first direction is off by up to 60°, and each further one by the curvature times the last.
_DIRECTIONS = 3
# The wall is sought up to this times as far as its tangent plane, and this much further.
_OVERSHOOT, _LEAST_RAY = 1.5, 0.05
# A sample that is nearer than this is on the wall. A flat wall would otherwise give random signs.
_ON_THE_WALL = 1e-4


class Feet(NamedTuple):
    """For some samples, the nearest point that is just outside the shape."""

    distances: Float[Array, "*samples"]
    points: Float[Array, "*samples dim"]
    """In the shape's coordinates."""
    steps: Float[Array, "*samples dim"]
    """The move along the normal that raises the level set by one."""
    rates: Float[Array, "*samples"]
    """The length of that move."""


def gentle_samples(
    shape: LevelSet, grids: Sequence[Grid], values: Float[Array, "grids *samples"], rule: CutRule
) -> tuple[Float[Array, "grids *samples"], ArrayLike]:
    """Return `values`, or distances if the level set is steep on the last grid, and that flag."""
    limit = _steepest(shape)
    if limit is None or is_native(shape, grids[-1]):
        return values, np.False_
    steep = _is_steep(held_constant(values), limit, rule.samples_per_cell)
    if known_bound(steep) == 0 or not _has_gradient(shape, grids[-1].dim):
        return values, np.False_
    frames = jax.tree.map(lambda *parts: np.stack(parts), *map(Frame.of, grids))

    def distances() -> Array:
        return _signed_distances(shape, frames, held_constant(values), rule.reach, steep)

    # A steep level set may overflow, and then the derivative of `values` must not be taken at all.
    return branch(steep, distances, lambda: sample_stack(shape, grids)), steep


def _steepest(shape: LevelSet) -> float | None:
    """Return how fast the slope may change for interpolation, or None if it is a near distance."""

    def is_unknown(part: object) -> bool:
        is_ours = type(part).__module__.partition(".")[0] == __name__.partition(".")[0]
        holds_function = isinstance(part, Shape) and not is_built_in(part)
        return callable(part) and (
            holds_function or isinstance(part, Sampled | Neural) or not is_ours
        )

    parts = [*filter(is_unknown, jax.tree.leaves(shape, is_leaf=is_unknown))]
    if not all(isinstance(part, Sampled | Neural) for part in parts):
        return _STEEPEST_FUNCTION
    return _STEEPEST_FIELD if parts else None


@stored_jit(1, 2)
def _is_steep(values: Array, limit: float, per_cell: int) -> Array:
    return is_steep(values[-1][(slice(None, None, per_cell),) * (values.ndim - 1)], limit)


def _has_gradient(shape: LevelSet, dim: int) -> bool:
    """Return whether a level set can be differentiated in the point, as one on the host cannot."""
    point = jax.ShapeDtypeStruct((dim,), jnp.result_type(float))
    try:
        jax.eval_shape(jax.jacfwd(functools.partial(level_at, shape)), point)
    except (InputError, ValueError, NotImplementedError):
        return False
    return True


def _signed_distances(
    shape: LevelSet,
    frames: Frame,
    values: Float[Array, "levels *samples"],
    reach: int,
    is_due: Array,
) -> Float[Array, "levels *samples"]:
    """Return distances with the signs of `values`, exact up to `reach`, and differentiable.

    Unless it `is_due`, no work is done and the result is of no use.
    """
    near, count = _band(values, reach, is_due)
    count = known_bound(count)
    length = _BATCH * -(-(values.size if count is None else band_length(int(count))) // _BATCH)
    find = _compiled_distances if isinstance(shape, eqx.Module) else _distances
    return find(shape, frames, values, near, reach, length)


def _distances(
    shape: LevelSet, frames: Frame, values: Array, near: Array, reach: int, length: int
) -> Array:
    places, size, nothing = _listed(near, frames, length)

    def add(state: tuple[Array, Feet]) -> tuple[Array, Feet]:
        found = _feet(shape, *_first_rays(values, frames, places, state[0], reach))
        return _stored(*state, found)

    feet = iterated(lambda state: state[0] * _BATCH < size, add, (jnp.int32(0), nothing))[1]
    levels_at = jax.vmap(functools.partial(level_at, shape))
    # Each of Newton's steps from the wall, with its slope held, makes one more derivative right.
    feet, moves = _on_the_wall(feet, size)
    for _ in range(2):
        levels = levels_at(feet.points - moves[:, None] * feet.steps)
        moves += levels - jax.lax.stop_gradient(levels)
    return _placed(values, places, size, feet, jax.lax.stop_gradient(levels), moves, reach)


_compiled_distances = stored_jit(filtered=True)(_distances)


class _Rays(NamedTuple):
    """A bisection along a ray from each sample, and the best wall so far."""

    origins: Float[Array, "batch dim"]
    directions: Float[Array, "batch dim"]
    signs: Float[Array, " batch"]
    """Those of the level set at the origins."""
    near: Float[Array, " batch"]
    far: Float[Array, " batch"]
    has_crossed: Array
    trials: Float[Array, "batch dim"]
    count: Int[Array, ""]  # type: ignore[assignment]

    @property
    def to_outer_ends(self) -> Float[Array, "batch dim"]:
        return jnp.where(self.signs > 0, self.near, self.far)[:, None] * self.directions


def _feet(shape: LevelSet, frame: Frame, first: _Rays, rough: Feet) -> Feet:
    gradients_at = jax.vmap(jax.jacfwd(functools.partial(level_at, shape)))

    def bisect(rays: _Rays) -> _Rays:
        return _halved(rays, levels_between(shape, frame, rays.trials, rays.signs))

    def turn(state: tuple[Array, _Rays, Feet]) -> tuple[Array, _Rays, Feet]:
        rays = iterated(lambda rays: rays.count < _BISECTIONS, bisect, state[1])
        gradients = jax.lax.stop_gradient(gradients_at(_outer_ends(rays, frame)))
        rays, feet = _turned(rays, frame, gradients, state[2])
        return state[0] + 1, rays, feet

    return iterated(lambda state: state[0] < _DIRECTIONS, turn, (jnp.int32(0), first, rough))[2]


@functools.partial(jax.jit, static_argnums=1)
def _band(values: Array, reach: int, is_due: Array) -> tuple[Array, Array]:
    """Return which samples have one of the other sign within `reach`, and their number."""
    is_inside = values < 0
    seen = jnp.stack([is_inside, ~is_inside])
    for axis in range(2, seen.ndim):
        window = [2 * reach + 1 if other == axis else 1 for other in range(seen.ndim)]
        seen = jax.lax.reduce_window(
            seen, False, jax.lax.bitwise_or, window, [1] * seen.ndim, "SAME"
        )
    near = seen[0] & seen[1] & is_due
    return near, jnp.sum(near, dtype=jnp.int32)


@functools.partial(jax.jit, static_argnums=2)
def _listed(near: Array, frames: Frame, length: int) -> tuple[Array, Array, Feet]:
    places, _, size = listed(near.ravel(), length)
    zeros = jnp.zeros(length, frames.lower.dtype)
    points = frames.lower[-1:] + zeros[:, None]
    return places, size, varying_like(Feet(zeros, points, 0 * points, zeros), size)


@functools.partial(jax.jit, static_argnums=4)
def _first_rays(
    values: Array, frames: Frame, places: Array, batch: Array, reach: int
) -> tuple[Frame, _Rays, Feet]:
    """Return the rays to the nearest samples of the other sign."""
    dim, flat = values.ndim - 1, jax.lax.dynamic_slice_in_dim(places, batch * _BATCH, _BATCH)
    window = np.indices((2 * reach + 1,) * dim, np.int32).reshape(dim, -1).T - reach
    window = window[np.argsort(np.sum(window**2, axis=1), kind="stable")]
    level, *index = jnp.unravel_index(flat, values.shape)
    origins, last = jnp.stack(index, axis=1), np.array(values.shape[1:], np.int32) - 1
    others = jnp.clip(origins[:, None] + window[None], 0, last[None, None])
    steps = strides(values.shape)
    is_inside = rows_of(values.ravel(), level[:, None] * steps[0] + matmul(others, steps[1:])) < 0
    moves = rows_of(window.astype(values.dtype), jnp.argmax(is_inside != is_inside[:, :1], axis=1))
    lengths = jnp.maximum(jnp.linalg.norm(moves, axis=1), 1)
    signs = jnp.where(is_inside[:, 0], -1, 1).astype(values.dtype)
    frame = Frame(*(rows_of(part, level) for part in frames))
    rays = _rays(origins.astype(values.dtype), moves / lengths[:, None], signs, lengths)
    rough = Feet(signs * lengths / 2, frame.at(rays.origins), 0 * moves, 0 * lengths)
    return frame, rays._replace(has_crossed=~rays.has_crossed), rough


def _rays(origins: Array, directions: Array, signs: Array, lengths: Array) -> _Rays:
    trials = origins + lengths[:, None] / 2 * directions
    return _Rays(
        origins, directions, signs, 0 * lengths, lengths, lengths < 0, trials, jnp.int32(0)
    )


@jax.jit
def _halved(rays: _Rays, heights: Array) -> _Rays:
    # A zero goes to the inner end, since a level set may have no slope exactly on the wall.
    is_past, middle = (
        (heights < 0) | ((heights == 0) & (rays.signs > 0)),
        (rays.near + rays.far) / 2,
    )
    near, far = jnp.where(is_past, rays.near, middle), jnp.where(is_past, middle, rays.far)
    trials = rays.origins + (near + far)[:, None] / 2 * rays.directions
    return _Rays(*rays[:3], near, far, rays.has_crossed | is_past, trials, rays.count + 1)


@jax.jit
def _outer_ends(rays: _Rays, frame: Frame) -> Array:
    return frame.at(rays.origins + rays.to_outer_ends)


@jax.jit
def _turned(rays: _Rays, frame: Frame, gradients: Array, before: Feet) -> tuple[_Rays, Feet]:
    """Return rays along the normals where these rays have met the wall, and the feet there."""
    slopes = gradients * frame.spacing
    greatest = jnp.max(jnp.abs(slopes), axis=1, keepdims=True)
    has_slope = (greatest > jnp.finfo(slopes.dtype).tiny) & (greatest < np.inf)
    # A level set that jumps at the wall has no normal, and the ray itself must do.
    scaled = jnp.where(has_slope, slopes / greatest, -rays.signs[:, None] * rays.directions)
    lengths = jnp.linalg.norm(scaled, axis=1, keepdims=True)
    normals, rates = scaled / lengths, jnp.where(has_slope, 1 / greatest / lengths, 0)
    distances = -jnp.sum(rays.to_outer_ends * normals, axis=1)
    found = Feet(distances, _outer_ends(rays, frame), rates * normals * frame.spacing, rates[:, 0])
    feet = jax.tree.map(lambda new, old: jnp.where(rays.has_crossed, new.T, old.T).T, found, before)
    ahead = _OVERSHOOT * jnp.abs(feet.distances) + _LEAST_RAY
    return _rays(rays.origins, -rays.signs[:, None] * normals, rays.signs, ahead), feet


@jax.jit
def _stored(batch: Array, feet: Feet, found: Feet) -> tuple[Array, Feet]:
    into = functools.partial(
        jax.lax.dynamic_update_slice_in_dim, start_index=batch * _BATCH, axis=0
    )
    return batch + 1, jax.tree.map(into, feet, found)


@jax.jit
def _on_the_wall(feet: Feet, size: Array) -> tuple[Feet, Array]:
    """Return the feet and no moves. Unused ones stand on another, as a level set may overflow."""
    is_used = (feet.rates > 0) & (jnp.arange(len(feet.rates)) < size)
    points = jnp.where(is_used[:, None], feet.points, feet.points[jnp.argmax(is_used)][None])
    steps, rates = jnp.where(is_used[:, None], feet.steps, 0), jnp.where(is_used, feet.rates, 0)
    return Feet(feet.distances, points, steps, rates), jnp.zeros_like(rates)


@functools.partial(jax.jit, static_argnums=6)
def _placed(
    values: Array, places: Array, size: Array, feet: Feet, levels: Array, moves: Array, reach: int
) -> Array:
    signs = jnp.where(values < 0, -1, 1).astype(values.dtype).ravel()
    own, farthest = rows_of(signs, places), max(reach - 1, 2)
    # The `levels` at the feet tell how far bisection has stopped short of the wall.
    distances = feet.distances + jnp.clip(feet.rates * levels, 0, 2 * reach * 0.5**_BISECTIONS)
    distances = own * jnp.clip(own * distances, 0, farthest) * (jnp.abs(distances) > _ON_THE_WALL)
    distances += feet.rates * moves
    places = jnp.where(jnp.arange(len(places)) < size, places, values.size)
    distances = (farthest * signs).at[places].set(distances, mode="drop").reshape(values.shape)
    return jnp.where(jnp.isnan(values), values, distances)
