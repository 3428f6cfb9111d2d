"""Finding the gaps and parts of a shape that are too thin for a grid, and widening them.

The middle of such a feature is a crease of the level set, which the samples show even where all of
them have one sign. From there the level set itself is asked. Lengths are in cells.

The values of the widened shape differ from the grid's by more than the true ones do, and only where
a feature matters. So they give an error that is neither blind nor needlessly large.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from ..._geometry import Grid
from ..._jax import default_float, held_constant, iterated, known_bound, rows_of, stored_jit
from ..._status import Thinnest
from ...shapes import LevelSet
from ..cells import strides
from .batches import Batches, in_batches
from .creases import Creases, creases
from .rule import CutRule
from .sampling import Frame, levels_between, sample_stack

# Each costs some hundred values of the level set, which for a batch is about as many as a grid has.
_BATCH = {2: 128, 3: 512}
# The search for the middle halves its step so many times. It finds widths down to 0.002.
_HALVINGS = 10
# A step must gain this share of the steepest slope, so that the search does not drift along a slit.
_LEAST_GAIN = 0.3
# Where the walls are sought on either side of the middle.
_RADII = 2 ** np.arange(-_HALVINGS, 2.1, 0.5)
# A wall's normal is a difference over the first length, taken the second one behind the wall.
_DIFFERENCE, _BEHIND = 1 / 16, 1 / 8
# Walls face each other if their normals are opposed to within 26°. A wider wedge is a corner. But
# a gap opens into such a wedge, so up to 78° they are widened along with it.
_OPPOSED, _ACUTE = -0.9, -0.2
# The spacing that is advised leaves this factor for the error of a width.
_MARGIN = 1.3


class Features(NamedTuple):
    """Points in the middle of gaps or parts."""

    places: Float[Array, "*points dim"]
    normals: Float[Array, "*points dim"]
    """The direction across each."""
    widths: Float[Array, "*points"]
    """Infinite at a point that has proved to be neither."""
    is_corner: Bool[Array, "*points"]


class Widening(NamedTuple):
    """Level sets that are positive in the widened gaps (first) and parts, and the thinnest one."""

    heights: Float[Array, "2 *samples"]
    thinnest: Features


def widened(
    shape: LevelSet,
    cells: Grid,
    levels: Float[Array, "grids *samples"],
    values: Float[Array, "grids *samples"],
    is_steep: ArrayLike,
    rule: CutRule,
) -> tuple[Float[Array, "*samples"], Thinnest] | None:
    """Return the last of `values` with every feature as wide as `rule` needs, and the thinnest.

    `levels` are the level set's own samples. If nothing is too thin there is no result, or else
    where that is not known an empty shape.
    """
    levels, values = held_constant((levels, values))
    found, listed = _listed_creases(levels, values, is_steep, rule)
    if known_bound(listed.size) == 0:
        return None
    is_module, frame = isinstance(shape, eqx.Module), _frame(cells)
    widen = _compiled_widening if is_module else _widening
    shape = eqx.combine(held_constant(eqx.filter(shape, eqx.is_array)), shape)
    balls = widen(shape, frame, found, listed, rule.resolved_width, rule.samples_per_cell)
    is_any, *result = _applied(values, balls, frame, rule.resolved_width)
    return None if known_bound(is_any) == 0 else tuple(result)


def thin_features(shape: LevelSet, grid: Grid, rule: CutRule) -> Features:
    """Return all that `widened` would widen of a known shape, in NumPy."""
    levels = sample_stack(shape, [rule.sampled_grid(grid)])
    found, listed = _listed_creases(levels, levels, np.False_, rule)
    examine = _compiled_examined if isinstance(shape, eqx.Module) else _examined
    batches = [
        examine(shape, _frame(grid), found, listed, np.int32(batch), rule.resolved_width)
        for batch in range(max(int(listed.used), 1))
    ]
    every = Features(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))
    return Features(*(part[np.isfinite(every.widths)] for part in every))


def _frame(grid: Grid) -> Frame:
    return Frame(*(np.array(part, default_float()) for part in (grid.lower, grid.spacing)))


@stored_jit(3)
def _listed_creases(
    levels: Array, values: Array, is_steep: Array, rule: CutRule
) -> tuple[Creases, Batches]:
    vertices = (-1, *(slice(None, None, rule.samples_per_cell),) * (values.ndim - 1))
    axes = creases(levels[vertices], rule.resolved_width, is_steep).axes
    # The slope of a distance is one, also at a feature that it has missed.
    slopes = creases(values[vertices], rule.resolved_width, is_steep).slopes
    slopes = jnp.where(is_steep, rule.samples_per_cell, slopes)
    return Creases(axes, slopes), in_batches(axes >= 0, _BATCH[slopes.ndim])


def _examined(
    shape: LevelSet, frame: Frame, found: Creases, listed: Batches, batch: Array, widest: float
) -> Features:
    """Return what lies at one batch of the `listed` creases, if it is under `widest` cells wide."""
    first, across, signs = _starts(found.axes, listed, batch)

    def heights_at(points: Array) -> Array:
        return levels_between(shape, frame, points, signs)

    middle = iterated(_is_climbing, lambda state: _climbed(state, heights_at(state.trials)), first)
    flanks, chords = _flanks(middle, across, heights_at(_rays(middle.places, across)))
    normals, opening = _normals(middle.places, heights_at(flanks), widest)
    return _judged(middle.places, across, chords, normals, heights_at(opening), widest)


_compiled_examined = stored_jit(filtered=True)(_examined)


def _widening(
    shape: LevelSet, frame: Frame, found: Creases, listed: Batches, widest: float, per_cell: int
) -> Widening:
    """Return balls `widest` cells across on the thinner features, at so many samples a cell."""

    def add(state: tuple[Array, Widening]) -> tuple[Array, Widening]:
        features = _examined(shape, frame, found, listed, state[0], widest)
        return _with_balls(*state, features, found.slopes, listed, widest, per_cell)

    used, nothing = _no_widening(found.slopes, listed, per_cell)
    return iterated(lambda state: state[0] < used, add, (jnp.int32(0), nothing))[1]


_compiled_widening = stored_jit(filtered=True)(_widening)


class _Climb(NamedTuple):
    """A pattern search for a point on the other side of the wall."""

    places: Float[Array, "batch dim"]
    trials: Float[Array, "batch moves dim"]
    heights: Float[Array, " batch"]
    is_open: Bool[Array, " batch"]
    halvings: Int[Array, ""]


def _static(*numbers: int) -> Callable:
    # The steps are compiled one by one for a plain function, whose own trace cannot be reused.
    return functools.partial(jax.jit, static_argnums=numbers)


def _moves(dim: int) -> np.ndarray:
    return np.array([*itertools.product((0, -1, 1), repeat=dim)], np.float32)


def _round_about(places: Array, step: ArrayLike) -> Array:
    return places[:, None] + (step * _moves(places.shape[1])[None]).astype(places.dtype)


@jax.jit
def _starts(axes: Array, listed: Batches, batch: Array) -> tuple[_Climb, Array, Array]:
    """Return searches from the vertices of a batch, their axes, and 1 at gaps and −1 at parts."""
    flat, is_listed = listed.row(batch)
    kinds, *index = jnp.unravel_index(flat, axes.shape)
    across = jax.nn.one_hot(rows_of(axes.ravel(), flat), len(index), dtype=float)
    places = jnp.stack(index, axis=1).astype(float)
    first = _Climb(places, _round_about(places, 0.5), 0 * places[:, 0], is_listed, jnp.int32(0))
    return first, across, 1 - 2 * kinds.astype(float)


@jax.jit
def _is_climbing(state: _Climb) -> Array:
    return jnp.any(state.is_open) & (state.halvings < _HALVINGS)


@jax.jit
def _climbed(state: _Climb, heights: Float[Array, "batch moves"]) -> _Climb:
    spread = jnp.max(jnp.abs(heights - heights[:, :1]), axis=1)
    lengths = np.linalg.norm(_moves(state.places.shape[1]), axis=1)
    costs = _LEAST_GAIN * lengths / lengths.max()
    best = jnp.argmax(heights - spread[:, None] * costs[None], axis=1)
    chosen = np.arange(len(best)), best
    places = jnp.where(state.is_open[:, None], state.trials[chosen], state.places)
    height = jnp.where(state.is_open, heights[chosen], state.heights)
    # All later steps together cannot gain more than the spread of this one.
    is_open = state.is_open & (height <= 0) & (height + 2 * spread > 0)
    trials = _round_about(places, 0.25 * 0.5**state.halvings)
    return _Climb(places, trials, height, is_open, state.halvings + 1)


@jax.jit
def _rays(places: Array, across: Array) -> Float[Array, "batch 2 radii dim"]:
    steps = np.outer([-1, 1], _RADII).astype(places.dtype)
    return places[:, None, None] + steps[None, :, :, None] * across[:, None, None]


@jax.jit
def _flanks(middle: _Climb, across: Array, heights: Array) -> tuple[Array, Float[Array, "batch 2"]]:
    """Return the points that give the normals of both walls, and how far off those walls are."""
    dim, radii = across.shape[1], np.append(0, _RADII).astype(heights.dtype)
    first = jnp.broadcast_to(middle.heights[:, None, None], (len(heights), 2, 1))
    heights = jnp.concatenate([first, heights], axis=2)
    ends = jnp.maximum(jnp.argmax(heights < 0, axis=2), 1)[..., None] + np.array([[[-1, 0]]])
    (near, far), (inner, outer) = (
        jnp.moveaxis(part, 2, 0)
        for part in (rows_of(radii, ends), jnp.take_along_axis(heights, ends, axis=2))
    )
    chords = near + (far - near) * inner / (inner - outer)
    is_bounded = (first[..., 0] > 0) & (outer < 0)
    steps = jnp.where(is_bounded, chords + _BEHIND, 0) * np.array([[-1, 1]], heights.dtype)
    behind = middle.places[:, None] + steps[..., None] * across[:, None]
    offsets = _DIFFERENCE * np.eye(dim + 1, dim, -1, dtype=heights.dtype)
    return behind[:, :, None] + offsets[None, None], jnp.where(is_bounded, chords, jnp.inf)


@_static(2)
def _normals(places: Array, heights: Array, widest: float) -> tuple[Array, Array]:
    """Return the normals that point into a feature, and a point where a wedge would be wide."""
    normals = _unit(heights[..., 1:] - heights[..., :1])
    return normals, places + widest * _unit(normals.sum(axis=1))


@_static(5)
def _judged(
    places: Array, across: Array, chords: Array, normals: Array, beyond: Array, widest: float
) -> Features:
    normal = _unit(normals[:, 0] - normals[:, 1])
    widths = chords.sum(axis=1) * jnp.abs(jnp.sum(normal * across, axis=1))
    # The walls of a hole need not face each other, but it ends on every side.
    cosines = jnp.where(beyond < 0, -1, jnp.sum(normals[:, 0] * normals[:, 1], axis=1))
    is_thin = (cosines < _ACUTE) & (widths > 0) & (widths < widest)
    places += jnp.where(is_thin, (chords[:, 1] - chords[:, 0]) / 2, 0)[:, None] * across
    return Features(places, normal, jnp.where(is_thin, widths, jnp.inf), cosines > _OPPOSED)


def _unit(vectors: Array) -> Array:
    # The squares of a steep level set's differences could overflow.
    tiny = jnp.finfo(vectors.dtype).tiny
    vectors /= jnp.maximum(jnp.max(jnp.abs(vectors), axis=-1, keepdims=True), tiny)
    return vectors * jax.lax.rsqrt(jnp.maximum(jnp.sum(vectors**2, axis=-1, keepdims=True), 1))


@_static(2)
def _no_widening(slopes: Array, listed: Batches, per_cell: int) -> tuple[Array, Widening]:
    samples, nowhere = [per_cell * (side - 1) + 1 for side in slopes.shape], jnp.zeros(slopes.ndim)
    nothing = Features(nowhere, nowhere, jnp.array(np.inf, nowhere.dtype), jnp.array(False))
    return listed.used, Widening(jnp.full((2, *samples), -np.inf, slopes.dtype), nothing)


@_static(5, 6)
def _with_balls(
    batch: Array,
    before: Widening,
    features: Features,
    slopes: Array,
    listed: Batches,
    widest: float,
    per_cell: int,
) -> tuple[Array, Widening]:
    dim, reach = slopes.ndim, math.ceil(per_cell * widest / 2) + 1
    window = np.indices((2 * reach + 1,) * dim, np.int32).reshape(dim, -1).T - reach
    layout, is_thin = before.heights.shape, jnp.isfinite(features.widths)

    def stamped(heights: Array) -> Array:
        kinds, vertices = jnp.divmod(listed.row(batch)[0], slopes.size)
        centres = per_cell * features.places[:, None]
        # The outermost samples stay as they are, so that the shape does not leave the grid.
        last = np.array(layout[1:], np.int32)[None, None] - 1 - (2 * per_cell - 1)
        samples = jnp.clip(jnp.round(centres).astype(np.int32) + window[None], 2 * per_cell - 1, last)
        depths = widest / 2 - jnp.linalg.norm(samples - centres, axis=2) / per_cell
        balls = jnp.where(is_thin[:, None], rows_of(slopes.ravel(), vertices)[:, None] * depths, -np.inf)
        flat = kinds[:, None] * strides(layout)[0] + samples @ strides(layout)[1:]
        return heights.ravel().at[flat].max(balls, mode="promise_in_bounds").reshape(layout)

    heights = jax.lax.cond(jnp.any(is_thin), stamped, lambda heights: heights, before.heights)
    widths = jnp.where(features.is_corner, jnp.inf, features.widths)
    least = jnp.argmin(widths)
    is_thinner = widths[least] < before.thinnest.widths
    thinnest = jax.tree.map(
        lambda new, old: jnp.where(is_thinner, new[least], old), features, before.thinnest
    )
    return batch + 1, Widening(heights, thinnest)


@stored_jit(3)
def _applied(
    values: Array, balls: Widening, frame: Frame, widest: float
) -> tuple[Array, Array, Thinnest]:
    (gaps, parts), (place, _, width, _) = balls
    is_any, wider = jnp.isfinite(width), jnp.maximum(jnp.minimum(values[-1], -parts), gaps)
    spacing = jnp.min(frame.spacing) * width / (_MARGIN * widest)
    return is_any, jnp.where(is_any, wider, 1), Thinnest(frame.at(place), spacing)
