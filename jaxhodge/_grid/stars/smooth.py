"""The `smooth` star, from the level set at half spacing."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, Float

from ..._jax import rows_of, summed
from ..cells import following, on_axis, strides
from .batches import Batches, in_batches, spread
from .rule import MEASURED, CutRule

# The step's half width in cells. A narrower one is sampled too coarsely, and ripples as the shape
# moves; a wider one blurs the shape.
_HALF_WIDTH = 1.0
# The step's first 1e-11 is dropped, which keeps every star within the range of float32.
_TAIL = 1e-4
# Samples on the step are differentiated in batches that stay in the cache.
_BATCH = 2**11


class SmoothRule(CutRule):
    """The mean over every cell of a C² step across the boundary."""

    name = "smooth"
    error_weights = (
        (0.79, 0.765, 1.425, 0.097, 0.0, 0.0, 0.142, 0.14, 4.604),
        (0.931, 0.961, 1.064, 0.084, 0.0, 0.139, 0.114, 0.124, 2.366),
    )
    blur = 1
    samples_per_cell = 2
    reach = 4
    resolved_width = 3.8

    def fractions(self, values: Array, extent: Array) -> Array:
        return checkpoint_name(_fractions(values, extent), MEASURED)

    def near(self, values: Array) -> Array:
        near = on_step = jnp.pad(_is_near(*_stencil(values)), 1)
        for axis in range(values.ndim):
            near |= following(on_step, axis) | following(on_step, axis, -1)
        return near


@jax.custom_jvp
@jax.jit
def _fractions(values: Array, extent: Array) -> Array:
    steps = _step(*_stencil(values))
    return _cell_means(jnp.pad(steps * _is_used(steps.shape, extent), 1))


@_fractions.defjvp
def _fractions_jvp(primals: tuple[Array, Array], tangents: tuple) -> tuple[Array, Array]:
    # A few samples in a hundred lie on the step, and XLA transposes a whole stencil slowly.
    values, extent = primals
    is_near = _is_near(*_stencil(values))
    on_step = checkpoint_name(jnp.pad(is_near & _is_used(is_near.shape, extent), 1), MEASURED)
    points = in_batches(on_step, _BATCH)
    (change,) = summed(_changes, points.used, values, tangents[0], points)
    return _fractions(*primals), change.reshape(values.shape)


def _changes(batch: Array, values: Array, change: Array, points: Batches) -> list[Array]:
    """Return what one batch of `points` on the step adds to the change of the cells' means."""
    dim, steps = values.ndim, strides(values.shape)
    own, is_listed = points.row(batch)
    own = jnp.where(is_listed, own, steps.sum(dtype=np.int32))
    stencil = own[None] + np.array([0, *steps, *-steps], np.int32)[:, None]
    near, moved = ([rows_of(part.ravel(), stencil)] for part in (values, change))
    gains = jax.jvp(lambda at: _step(at[0], list(at[1:])), near, moved)[1] * is_listed
    # A sample at a cell's middle has four sixths of its mean, and one at an end a sixth.
    moves = np.indices((3,) * dim).reshape(dim, -1, 1) - 1
    shares = gains[None]
    for move, side, step in zip(moves, values.shape, steps, strict=True):
        is_middle = jax.lax.rem(jax.lax.div(own, step), np.int32(side))[None] & 1 == 1
        shares *= jnp.where(is_middle, 4 * (move == 0), np.where(move, 1, 6)).astype(own.dtype)
    cells = own[None] + np.tensordot(steps, moves, 1).astype(np.int32)
    return [spread(shares / 6**dim, cells, values.size)]


def _is_used(shape: tuple[int, ...], extent: Array) -> Array:
    """Return which samples within the outermost layer have all their neighbours in `extent`."""
    lines = (on_axis(np.arange(n) < extent[i] - 2, i, len(shape)) for i, n in enumerate(shape))
    return functools.reduce(jnp.logical_and, lines)


def _step(values: Array, neighbours: Sequence[Array]) -> Array:
    """Return a step from 0 outside to 1 inside, as a function of the distance φ / |∇φ|."""
    level, slope = _level_and_slope(values, neighbours)
    is_near = level**2 < _HALF_WIDTH**2 * slope
    distance = level * jax.lax.rsqrt(jnp.where(is_near, slope, 1))
    ramp = jnp.where(is_near, 0.5 - distance / (2 * _HALF_WIDTH), values < 0)
    return jnp.where(ramp > _TAIL, ramp**3 * (10 + ramp * (6 * ramp - 15)), 0)


def _cell_means(samples: Float[Array, "*lattice"]) -> Float[Array, "*lattice"]:
    """Return the mean over every cell, by Simpson's rule.

    Its weights bound a face's fraction by 6 times its coface's, however the boundary cuts.
    """
    for axis in range(samples.ndim):
        extends = on_axis(np.arange(samples.shape[axis]) % 2 == 1, axis, samples.ndim)
        # XLA would fuse shifted copies across the axes, and so compute each sample 27 times.
        window = [3 if i == axis else 1 for i in range(samples.ndim)]
        sums = jax.lax.reduce_window(samples, 0.0, jax.lax.add, window, [1] * len(window), "SAME")
        samples = jnp.where(extends, (sums + 3 * samples) / 6, samples)
    return samples


def _is_near(values: Array, neighbours: Sequence[Array]) -> Array:
    level, slope = _level_and_slope(values, neighbours)
    return level**2 < _HALF_WIDTH**2 * slope


def _level_and_slope(values: Array, neighbours: Sequence[Array]) -> tuple[Array, Array]:
    """Return φ and |∇φ|² per cell, as the mean square of one-sided differences.

    Central ones vanish in a crease, which would punch false holes where two parts of a shape meet.
    The step is the same for any multiple of φ, so both are in a unit in which the squares fit.
    """
    plain = jax.lax.stop_gradient([values, *neighbours])
    greatest = functools.reduce(jnp.maximum, map(jnp.abs, plain))
    unit = 1 / jnp.maximum(greatest, jnp.finfo(values.dtype).tiny)
    squares = ((unit * (neighbour - values)) ** 2 for neighbour in neighbours)
    return unit * values, 2 * functools.reduce(jnp.add, squares)


def _stencil(values: Float[Array, "*lattice"]) -> tuple[Array, list[Array]]:
    """Return the values without their outermost layer, and their neighbours along each axis."""
    inner = (slice(1, -1),) * values.ndim
    return values[inner], [
        values[(*inner[:axis], shifted, *inner[axis + 1 :])]
        for axis in range(values.ndim)
        for shifted in (slice(-2), slice(2, None))
    ]
