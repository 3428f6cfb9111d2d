"""Finding the layers of a medium that are too thin for a grid.

A coefficient that jumps gives no hint of a layer between two samples. But a layer crosses many
cells, so scattered samples meet it here and there. Lengths are in half cells.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._complex import coefficient_at
from ..._jax import has_lasting_trace, held_constant, iterated, stored_jit
from ..._linalg import noise
from ..._status import Thinnest
from .sampling import Frame

# A layer of 0.05 cells that is 25 cells long then meets twenty of them.
_SAMPLES_PER_CELL = 16
# A layer is thin if no box of this side fits in it. Within the second length of such a box, it is
# only the corner or the rim of a thick inclusion.
_BOX, _RIM = 5, 6
# A mode's energy is up to about this times as dense in a layer as it is on the whole.
_CONCENTRATION = 4.0
# The thinnest layer is measured at these places along each axis.
_LINE = np.linspace(-4, 4, 1024)
# A layer is resolved at so many cells across.
_RESOLVED_WIDTH = 4


class Layers(NamedTuple):
    """What a grid does not resolve of a coefficient."""

    error: Float[Array, ""]
    """A rough bound on the relative change that they make in any eigenvalue."""
    thinnest: Thinnest


def thin_layers(coefficient: Any, frame: Frame, is_inside: Bool[Array, "*halves"]) -> Layers:
    """Return the layers in the half cells that are inside, whose corners `frame` places."""
    find = _compiled_layers if has_lasting_trace(coefficient) else _layers
    return held_constant(find(coefficient, frame, is_inside))


def _layers(coefficient: Any, frame: Frame, is_inside: Array) -> Layers:
    def logarithms_at(points: Array) -> Array:
        return _logarithms(
            held_constant(jax.vmap(functools.partial(coefficient_at, coefficient))(points))
        )

    def sample(state: tuple[Array, Array]) -> tuple[Array, Array]:
        return _kept(*state, logarithms_at(_scattered(frame, is_inside, state[0])))

    first = jnp.int32(0), jnp.full((2, *is_inside.shape), -np.inf, frame.lower.dtype)
    rounds = _SAMPLES_PER_CELL >> is_inside.ndim
    # The first turn tells `shard_map` whether the coefficient differs between devices.
    extremes = iterated(lambda state: state[0] < rounds, sample, sample(first))[1]
    error, sign, halfway, lines = _strongest(extremes, frame, is_inside)
    return _measured(error, sign * logarithms_at(lines) > halfway, lines, frame)


_compiled_layers = stored_jit(filtered=True)(_layers)


@jax.jit
def _logarithms(values: Array) -> Array:
    return jnp.where((values > 0) & (values < np.inf), jnp.log(values), np.nan)


@jax.jit
def _scattered(frame: Frame, like: Array, turn: Array) -> Float[Array, "points dim"]:
    """Return a point in each half cell, which is another at every turn."""
    corners = jnp.indices(like.shape).reshape(like.ndim, -1).T
    shifts = (
        noise(*corners.shape) / 2 + turn * np.sqrt([[2, 3, 5]], dtype=np.float32)[:, : like.ndim]
    )
    return frame.at((corners + shifts % 1).astype(frame.lower.dtype))


@jax.jit
def _kept(turn: Array, extremes: Array, found: Array) -> tuple[Array, Array]:
    """Return the next turn, and the greatest logarithms so far and those of the inverse."""
    return turn + 1, jnp.fmax(extremes, jnp.stack([found, -found]).reshape(extremes.shape))


@jax.jit
def _strongest(extremes: Array, frame: Frame, is_inside: Array) -> tuple[Array, ...]:
    """Return the error, and of the strongest layer the sign, half height and lines across it."""
    is_known = is_inside[None] & jnp.isfinite(extremes)

    def above(side: int) -> Array:
        floors = -_greatest(jnp.where(jnp.isfinite(extremes), -extremes, -np.inf), side)
        return jnp.where(is_known, jnp.maximum(extremes - _greatest(floors, side + 2 * _RIM), 0), 0)

    # Above a box twice as wide, a smooth ridge stands four times as high, a layer no higher.
    heights = jnp.maximum(2 * above(_BOX) - above(2 * _BOX + 1), 0)
    gains, cells = jnp.expm1(heights), jnp.maximum(jnp.sum(is_inside), 1)
    error = jnp.minimum(_CONCENTRATION * jnp.sum(gains) / cells, jnp.max(gains))
    kind, *index = place = jnp.unravel_index(jnp.argmax(heights), heights.shape)
    steps = (np.eye(len(index))[:, None] * _LINE[:, None]).reshape(-1, len(index))
    lines = frame.at((jnp.stack(index)[None] + 0.5 + steps).astype(heights.dtype))
    return error, 1 - 2 * kind, extremes[tuple(place)] - heights[tuple(place)] / 2, lines


def _greatest(stack: Array, side: int) -> Array:
    """Return the greatest entry in a box round each, for every array of a stack."""
    for axis in range(1, stack.ndim):
        window = [side if other == axis else 1 for other in range(stack.ndim)]
        stack = jax.lax.reduce_window(
            stack, -np.inf, jax.lax.max, window, [1] * len(window), "SAME"
        )
    return stack


@jax.jit
def _measured(error: Array, is_layer: Array, lines: Array, frame: Frame) -> Layers:
    counts = jnp.sum(is_layer.reshape(len(frame.lower), -1), axis=1)
    chords = jnp.where(counts > 0, counts, len(_LINE)) * (_LINE[1] - _LINE[0]) * frame.spacing
    width = jnp.min(chords) * jax.lax.rsqrt(jnp.sum((jnp.min(chords) / chords) ** 2))
    spacing = jnp.where(error > 0, width / _RESOLVED_WIDTH, np.inf).astype(error.dtype)
    return Layers(error, Thinnest(jnp.mean(lines, axis=0), spacing))
