"""The `smooth` star, from the level set at half spacing."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..cells import following, on_axis
from .rule import CutRule

# The step's half width in cells. A narrower one is sampled too coarsely, and ripples as the shape
# moves; a wider one blurs the shape.
_HALF_WIDTH = 1.0
# The step's first 1e-11 is dropped, which keeps every star within the range of float32.
_TAIL = 1e-4


class SmoothRule(CutRule):
    """The mean over every cell of a C² step across the boundary."""

    name = "smooth"
    error_weights = (
        (0.746, 0.5, 1.79, 0.081, 0.0, 0.0, 0.082, 4.493),
        (0.8, 0.877, 0.401, 0.079, 0.0, 0.373, 0.063, 2.568),
    )
    blur = 1
    samples_per_cell = 2

    def fractions(self, values: Array, extent: Array) -> Array:
        steps = _step(*_stencil(values))
        for axis, side in enumerate(steps.shape):
            steps *= on_axis(np.arange(side) < extent[axis] - 2, axis, steps.ndim)
        return _cell_means(jnp.pad(steps, 1))

    def near(self, values: Array) -> Array:
        near = on_step = jnp.pad(_is_near(*_stencil(values)), 1)
        for axis in range(values.ndim):
            near |= following(on_step, axis) | following(on_step, axis, -1)
        return near


def _step(values: Array, neighbours: Sequence[Array]) -> Array:
    """Return a step from 0 outside to 1 inside, as a function of the distance φ / |∇φ|."""
    is_near = _is_near(values, neighbours)
    distance = values * jax.lax.rsqrt(jnp.where(is_near, _squared_slope(values, neighbours), 1))
    ramp = jnp.where(is_near, jnp.minimum(0.5 - distance / (2 * _HALF_WIDTH), 1), values < 0)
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
    return values**2 < _HALF_WIDTH**2 * _squared_slope(values, neighbours)


def _squared_slope(values: Array, neighbours: Sequence[Array]) -> Array:
    """Return |∇φ|² per cell, as the mean square of one-sided differences.

    Central ones vanish in a crease, which would punch false holes where two parts of a shape meet.
    """
    return 2 * sum(((neighbour - values) ** 2 for neighbour in neighbours), jnp.zeros_like(values))


def _stencil(values: Float[Array, "*lattice"]) -> tuple[Array, list[Array]]:
    """Return the values without their outermost layer, and their neighbours along each axis."""
    # The step is the same for any multiple of the values, and the squares of this one fit.
    values = values / jax.lax.stop_gradient(jnp.max(jnp.abs(values)))
    inner = (slice(1, -1),) * values.ndim
    return values[inner], [
        values[(*inner[:axis], shifted, *inner[axis + 1 :])]
        for axis in range(values.ndim)
        for shifted in (slice(-2), slice(2, None))
    ]
