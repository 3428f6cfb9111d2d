"""The `sharp` and `big` stars, from the level set at the vertices."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._jax import rows_of, summed, without_derivative
from ..cells import following, interleaved, listed, orientations, strides, touched_cells
from .rule import CutRule
from .voxel import measure_voxels, walls

# Cut voxels are measured in batches that stay in the cache.
_BATCH = 2**11
_NO_BIG_DERIVATIVE = (
    'The "big" star only tests which points are inside, so its shape derivative is zero. '
    'Use star="smooth" or star="sharp".'
)


class SharpRule(CutRule):
    """The share of every cell in which the linear interpolant of the samples is negative.

    Squares split into 4 triangles about their centre, and cubes into 24 tetrahedra. Unlike a
    split along one diagonal, that keeps the grid's symmetries, and so repeated eigenvalues.
    """

    name = "sharp"
    error_weights = (
        (0.54, 0.467, 0.951, 0.031, 0.026, 0.046, 0.119, 5.082),
        (0.656, 0.585, 0.547, 0.0, 0.042, 1.148, 0.069, 2.669),
    )

    def fractions(self, values: Array, extent: Array) -> Array:
        cut, length = is_cut(values), min(_BATCH, values.size)
        voxels, _, count = listed(cut.ravel(), length * math.ceil(values.size / length))
        # The cells that extend from an uncut voxel's lowest corner are all like that corner.
        whole = (values < 0) & ~cut
        for axis in reversed(range(values.ndim)):
            whole = interleaved(whole, whole, axis)
        batches = (count + length - 1) // length
        parts, resistances = summed(
            _cut_cells, batches, values, voxels.reshape(-1, length), count
        ).reshape(2, *whole.shape)
        return (whole + parts) / (1 + resistances)

    def near(self, values: Array) -> Array:
        axes = range(values.ndim)
        return functools.reduce(lambda at, a: at | following(at, a, -1), axes, is_cut(values))


class BigRule(SharpRule):
    """Whole cells wherever a vertex is inside: the boundary-induced graph Laplacian."""

    name = "big"
    order = 1
    error_weights = (
        (0.897, 0.569, 1.347, 0.567, 0.779, 0.0, 0.278, 0.704),
        (0.738, 0.0, 1.105, 0.0, 0.963, 8.106, 0.267, 1.257),
    )

    def fractions(self, values: Array, extent: Array) -> Array:
        whole = touched_cells(values < 0).astype(values.dtype)
        return without_derivative(whole, values, _NO_BIG_DERIVATIVE)


def _cut_cells(batch: Array, values: Array, voxels: Array, count: Array) -> Float[Array, " both"]:
    """Return `measure_voxels` for one batch among zeros: all fractions, then all resistances."""
    cells, lowest = 2 * np.array(values.shape) - 1, rows_of(voxels, batch)[None]
    corners = rows_of(values.ravel(), lowest + _corner_offsets(values.shape)[:, None])
    shares, size = jnp.concatenate(measure_voxels(corners)), math.prod(cells)
    own, around = (
        np.dot(c, strides(cells)) for c in (orientations(values.ndim), walls(values.ndim))
    )
    places = np.concatenate([own, size + around]).astype(np.int32)[:, None]
    for side, stride, step in zip(values.shape, strides(values.shape), strides(cells), strict=True):
        places = places + 2 * step * jax.lax.rem(jax.lax.div(lowest, stride), np.int32(side))
    is_listed = batch * lowest.size + np.arange(lowest.size, dtype=np.int32)[None] < count
    scatter = jnp.zeros(2 * size, values.dtype).at[places]
    return scatter.add(shares * is_listed, mode="promise_in_bounds", wrap_negative_indices=False)


def is_cut(values: Float[Array, "*points"]) -> Bool[Array, "*points"]:
    """Return from which points a voxel extends that has corners on both sides."""
    some = every = values < 0
    for axis in range(values.ndim):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
        some, every = some[low] | some[high], every[low] & every[high]
    return jnp.pad(some & ~every, (0, 1))


def _corner_offsets(shape: tuple[int, ...]) -> np.ndarray:
    corners = np.indices((2,) * len(shape)).reshape(len(shape), -1)
    return np.array(np.ravel_multi_index(tuple(corners), shape), np.int32)
