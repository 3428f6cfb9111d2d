"""Finding the gaps and parts of a shape that are too thin for a grid.

The middle of such a feature is a crease of the level set, which the samples show even where all of
them have one sign. From there the level set itself is asked. Lengths are in cells.

The steps between its values are compiled one by one, since a plain function's trace cannot be kept.
"""

import functools
import itertools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from ..._geometry import Grid
from ..._jax import iterated, rows_of, stored_jit
from ...shapes import LevelSet
from .batches import Batches, in_batches
from .creases import Creases, creases
from .rule import CutRule
from .sampling import Frame, levels_between, sample_stack
from .sharp import SharpRule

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
# A throat between curved walls is open again so far beyond twice the distance to its wedge's tip.
_PAST_THE_TIP = 1.5


class Features(NamedTuple):
    """Points in the middle of gaps or parts."""

    places: Float[Array, "*points dim"]
    normals: Float[Array, "*points dim"]
    """The direction across each."""
    widths: Float[Array, "*points"]
    """Infinite at a point that has proved to be neither."""
    cosines: Float[Array, "*points"]
    """That of the angle between the normals of its walls, or −1 if it is certainly no wedge."""

    @property
    def is_corner(self) -> Any:
        return self.cosines > _OPPOSED


class Search(NamedTuple):
    """Where to look for one batch of features.

    Each batch starts from its creases. If it finds any, it looks along their middles for the other
    kind, such as a wire across a gap, which the walls of that gap hide from the samples.
    """

    batch: Int[Array, ""]
    places: Float[Array, "batch dim"]
    across: Float[Array, "batch dim"]
    """The axis along which to measure."""
    held: Float[Array, "batch dim"]
    """A direction in which not to move, or zeros."""
    signs: Float[Array, " batch"]
    """1 for a gap, and −1 for a part."""
    slopes: Float[Array, " batch"]
    is_open: Bool[Array, " batch"]


def thin_features(shape: LevelSet, grid: Grid) -> Features:
    """Return in NumPy what the sharp star would widen of a known shape, but for lone corners."""
    levels, rule = sample_stack(shape, [grid]), SharpRule()
    found, listed = listed_creases(levels, np.False_, rule)
    examine = _compiled_examined if isinstance(shape, eqx.Module) else examined
    used, search = first_search(found, listed)
    batches: list[Features] = []
    while not batches or search.batch < used:
        features, search = examine(
            shape, Frame.of(grid), found, listed, search, rule.resolved_width
        )
        batches.append(features)
    every = jax.tree.map(lambda *parts: np.concatenate(parts), *batches)
    is_found = np.isfinite(every.widths)
    if (is_sure := is_found & ~every.is_corner).any():
        distances = scipy.spatial.KDTree(every.places[is_sure]).query(every.places)[0]
        is_sure = is_found & (distances < rule.resolved_width)
    return Features(*(part[is_sure].astype(float) for part in every))


@stored_jit(2)
def listed_creases(levels: Array, is_steep: Array, rule: CutRule) -> tuple[Creases, Batches]:
    """Return the creases of the last grid of a stack, and their list."""
    vertices = (-1, *(slice(None, None, rule.samples_per_cell),) * (levels.ndim - 1))
    axes, slopes = creases(levels[vertices], rule.resolved_width, is_steep)
    # A steep level set has given way to a distance.
    slopes = jnp.where(is_steep, rule.samples_per_cell, slopes)
    return Creases(axes, slopes), in_batches(axes >= 0, _BATCH[slopes.ndim])


def examined(
    shape: LevelSet, frame: Frame, found: Creases, listed: Batches, search: Search, widest: float
) -> tuple[Features, Search]:
    """Return what a search finds that is under `widest` cells wide, and the next search."""

    def heights_at(points: Array) -> Array:
        return levels_between(shape, frame, points, search.signs)

    def climb(state: _Climb) -> _Climb:
        return _climbed(state, search, heights_at(state.trials))

    middle = iterated(_is_climbing, climb, _first_climb(search))
    flanks, chords = _flanks(middle, search.across, heights_at(_rays(middle.places, search.across)))
    features, ends = _wedges(middle.places, search.across, chords, heights_at(flanks), widest)
    return _judged(features, heights_at(ends), search, found, listed)


_compiled_examined = stored_jit(filtered=True)(examined)


class _Climb(NamedTuple):
    """A pattern search for a point on the other side of the wall."""

    places: Float[Array, "batch dim"]
    trials: Float[Array, "batch moves dim"]
    heights: Float[Array, " batch"]
    is_open: Bool[Array, " batch"]
    halvings: Int[Array, ""]


def _moves(dim: int) -> np.ndarray:
    return np.array([*itertools.product((0, -1, 1), repeat=dim)], np.float32)


def _round_about(places: Array, step: ArrayLike, held: Array) -> Array:
    moves = (step * _moves(places.shape[1])[None]).astype(places.dtype)
    return (
        places[:, None] + moves - jnp.sum(moves * held[:, None], 2, keepdims=True) * held[:, None]
    )


@jax.jit
def first_search(found: Creases, listed: Batches) -> tuple[Int[Array, ""], Search]:
    """Return the number of batches, and where to begin."""
    return listed.used, _from_creases(found, listed, jnp.int32(0))


def _from_creases(found: Creases, listed: Batches, batch: Array) -> Search:
    flat, is_listed = listed.row(batch)
    kinds, *index = jnp.unravel_index(flat, found.axes.shape)
    across = jax.nn.one_hot(rows_of(found.axes.ravel(), flat), len(index), dtype=float)
    places, signs = jnp.stack(index, axis=1).astype(float), 1 - 2 * kinds.astype(float)
    slopes = rows_of(found.slopes.ravel(), flat % found.slopes.size)
    return Search(batch, places, across, 0 * places, signs, slopes, is_listed)


@jax.jit
def _first_climb(search: Search) -> _Climb:
    trials = _round_about(search.places, 0.5, search.held)
    return _Climb(search.places, trials, 0 * search.signs, search.is_open, jnp.int32(0))


@jax.jit
def _is_climbing(state: _Climb) -> Array:
    return jnp.any(state.is_open) & (state.halvings < _HALVINGS)


@jax.jit
def _climbed(state: _Climb, search: Search, heights: Float[Array, "batch moves"]) -> _Climb:
    spread = jnp.max(jnp.abs(heights - heights[:, :1]), axis=1)
    lengths = np.linalg.norm(_moves(state.places.shape[1]), axis=1)
    costs = _LEAST_GAIN * lengths / lengths.max()
    best = jnp.argmax(heights - spread[:, None] * costs[None], axis=1)
    chosen = np.arange(len(best)), best
    places = jnp.where(state.is_open[:, None], state.trials[chosen], state.places)
    height = jnp.where(state.is_open, heights[chosen], state.heights)
    # All later steps together cannot gain more than the spread of this one.
    is_open = state.is_open & (height <= 0) & (height + 2 * spread > 0)
    trials = _round_about(places, 0.25 * 0.5**state.halvings, search.held)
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


@functools.partial(jax.jit, static_argnums=4)
def _wedges(
    places: Array, across: Array, chords: Array, heights: Array, widest: float
) -> tuple[Features, Float[Array, "batch 2 dim"]]:
    """Return the features, and where each would be wide and would have ended if it were a wedge."""
    normals = _unit(heights[..., 1:] - heights[..., :1])
    normal, cosines = (
        _unit(normals[:, 0] - normals[:, 1]),
        jnp.sum(jnp.prod(normals, axis=1), axis=1),
    )
    widths = chords.sum(axis=1) * jnp.abs(jnp.sum(normal * across, axis=1))
    is_thin = (widths > 0) & (widths < widest)
    places += jnp.where(is_thin, (chords[:, 1] - chords[:, 0]) / 2, 0)[:, None] * across
    to_tip = jnp.where(is_thin, widths, 0) * jax.lax.rsqrt(2 + 2 * jnp.maximum(cosines, _OPPOSED))
    steps = jnp.stack([jnp.full_like(to_tip, widest), -2 * to_tip - _PAST_THE_TIP], axis=1)
    ends = places[:, None] + steps[..., None] * _unit(normals.sum(axis=1))[:, None]
    return Features(places, normal, jnp.where(is_thin, widths, jnp.inf), cosines), ends


@jax.jit
def _judged(
    features: Features,
    ends: Float[Array, "batch 2"],
    search: Search,
    found: Creases,
    listed: Batches,
) -> tuple[Features, Search]:
    """Return the features that are no mere corners, and the next search."""
    # A hole's walls need not face each other, but it ends on every side. A throat opens on both.
    is_acute = features.cosines < _ACUTE
    # What crosses another feature is no corner either, and may be too small to have normals.
    is_within = jnp.any(search.held != 0)
    is_sure = (ends[:, 0] < 0) | (is_acute & (ends[:, 1] > 0)) | is_within
    cosines = jnp.where(is_sure, -1, features.cosines)
    widths = jnp.where(cosines < _ACUTE, features.widths, jnp.inf)
    features = features._replace(widths=widths, cosines=cosines)
    is_open = jnp.isfinite(widths) & ~features.is_corner & ~is_within
    held = jnp.where(is_open[:, None], features.normals, 0)
    across = jax.nn.one_hot(jnp.argmin(jnp.abs(held), axis=1), held.shape[1], dtype=held.dtype)
    along = Search(
        search.batch, features.places, across, held, -search.signs, search.slopes, is_open
    )
    following = _from_creases(found, listed, search.batch + 1)
    return features, jax.tree.map(functools.partial(jnp.where, is_open.any()), along, following)


def _unit(vectors: Array) -> Array:
    # The squares of a steep level set's differences could overflow.
    tiny = jnp.finfo(vectors.dtype).tiny
    vectors /= jnp.maximum(jnp.max(jnp.abs(vectors), axis=-1, keepdims=True), tiny)
    return vectors * jax.lax.rsqrt(jnp.maximum(jnp.sum(vectors**2, axis=-1, keepdims=True), 1))
