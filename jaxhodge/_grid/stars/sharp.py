"""The `sharp` and `big` stars, from the level set at the vertices."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, Bool, Float

from ..._jax import rows_of, summed, without_derivative
from ..cells import following, interleaved, orientations, strides, touched_cells
from .batches import Batches, in_batches, spread
from .rule import MEASURED, CutRule
from .voxel import measure_voxels, walls

# Cut voxels are measured in batches that stay in the cache.
_BATCH = 2**10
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
        (0.52, 0.577, 0.969, 0.027, 0.017, 0.0, 0.177, 0.056, 5.072),
        (0.739, 0.597, 0.729, 0.0, 0.024, 1.049, 0.124, 0.078, 2.623),
    )

    def fractions(self, values: Array, extent: Array) -> Array:
        return _fractions(values)

    def near(self, values: Array) -> Array:
        axes = range(values.ndim)
        return functools.reduce(lambda at, a: at | following(at, a, -1), axes, is_cut(values))


class BigRule(SharpRule):
    """Whole cells wherever a vertex is inside: the boundary-induced graph Laplacian."""

    name = "big"
    order = 1
    has_steps = True
    error_weights = (
        (1.338, 0.827, 1.588, 0.0, 1.334, 0.0, 0.0, 0.0, 0.0),
        (0.867, 0.0, 1.505, 0.0, 1.258, 4.752, 0.0, 0.0, 0.0),
    )

    def fractions(self, values: Array, extent: Array) -> Array:
        whole = touched_cells(values < 0).astype(values.dtype)
        return without_derivative(whole, values, _NO_BIG_DERIVATIVE)


@jax.custom_jvp
def _fractions(values: Array) -> Array:
    return _measured(values)[0]


@_fractions.defjvp
def _fractions_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # The quotient rule within the sum spares reverse mode two arrays of all the cells.
    fractions, divisors, voxels = checkpoint_name(_measured(*primals), MEASURED)
    (change,) = summed(_changes, voxels.used, *primals, *tangents, fractions, voxels)
    return fractions, change.reshape(fractions.shape) / divisors


def _measured(values: Array) -> tuple[Array, Array, Batches]:
    """Return the fractions, what they were divided by, and the cut voxels."""
    cut = is_cut(values)
    voxels = in_batches(cut, _BATCH)
    # The cells that extend from an uncut voxel's lowest corner are all like that corner.
    whole = (values < 0) & ~cut
    for axis in reversed(range(values.ndim)):
        whole = interleaved(whole, whole, axis)
    parts, resistances = summed(_cut_cells, voxels.used, values, voxels)
    divisors = 1 + resistances.reshape(whole.shape)
    return (whole + parts.reshape(whole.shape)) / divisors, divisors, voxels


def _cut_cells(batch: Array, values: Array, voxels: Batches) -> list[Array]:
    """Return `measure_voxels` for one batch, among zeros for all the other cells."""
    corners, places, is_listed = _places(batch, values.shape, voxels)
    measures = measure_voxels(rows_of(values.ravel(), corners))
    cells = math.prod(2 * side - 1 for side in values.shape)
    return [spread(own * is_listed, at, cells) for own, at in zip(measures, places, strict=True)]


def _changes(
    batch: Array, values: Array, change: Array, fractions: Array, voxels: Batches
) -> list[Array]:
    """Return what one batch adds to the change of the fractions, times their divisors."""
    corners, places, is_listed = _places(batch, values.shape, voxels)
    own, moved = ([rows_of(part.ravel(), corners)] for part in (values, change))
    parts, resistances = jax.jvp(measure_voxels, own, moved)[1]
    both = jnp.concatenate([parts, -rows_of(fractions.ravel(), places[1]) * resistances])
    return [spread(both * is_listed, jnp.concatenate(places), fractions.size)]


def _places(
    batch: Array, shape: tuple[int, ...], voxels: Batches
) -> tuple[Array, list[Array], Array]:
    """Return a batch's corners, its own cells and its walls, and which voxels are no padding."""
    lowest, is_listed = (part[None] for part in voxels.row(batch))
    steps, firsts = strides(2 * np.array(shape) - 1), 0 * lowest
    for side, stride, step in zip(shape, strides(shape), steps, strict=True):
        firsts += 2 * step * jax.lax.rem(jax.lax.div(lowest, stride), np.int32(side))
    moves = orientations(len(shape)), walls(len(shape))
    places = [firsts + np.dot(own, steps).astype(np.int32)[:, None] for own in moves]
    return lowest + _corner_offsets(shape)[:, None], places, is_listed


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
