"""The fractions of a large grid, differentiated only near the boundary.

They depend on about a tenth of the points. Listing those makes a derivative cheap beside the
solve, but needs the values, and so does not work under `jit`.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from .._checks import is_concrete
from .._geometry import Grid
from .._jax.indexing import rows_of
from .._jax.transforms import with_derivative_of
from ..shapes import LevelSet
from .sampling import is_native, sample_at
from .sharp import CutCells, cut_corners, sharp_fractions
from .smooth import is_on_step, normalised, smooth_fractions, step

# With fewer samples the band saves less than it costs to compile for its changing length.
_LEAST_SHARP_POINTS, _LEAST_SMOOTH_POINTS = 2**17, 2**18
# Lists are padded to this many lengths for each doubling, so that compiled code is reused.
_LENGTHS_PER_DOUBLING = 2


class _Band(NamedTuple):
    """Padded lists. Indices into the lattice are flat."""

    centres: NDArray[np.int32]
    """The points on the step, and then zeros."""
    is_odd: NDArray[np.bool_]
    """For each axis, whether the cell of each centre extends along it."""
    points: NDArray[np.int32]
    """The centres and their neighbours."""
    stencil: NDArray[np.int32]
    """Where in `points` each centre is, and then each of its neighbours."""


def banded_sharp_fractions(
    shape: LevelSet, grid: Grid, values: Float[Array, "*points"]
) -> CutCells:
    """Return `sharp_fractions` of `values`, which are those of `shape` on `grid`."""
    is_resampled = isinstance(shape, eqx.Module) and not is_native(shape, grid)
    if is_resampled and _gains_from_band(values, _LEAST_SHARP_POINTS):
        known = jax.lax.stop_gradient(values)
        points = _padded(cut_corners(np.asarray(known)), known.size)
        values = _moving_at(shape, grid, known, points)
    return sharp_fractions(values)


def banded_smooth_fractions(
    shape: LevelSet, lattice: Grid, values: Float[Array, "*lattice"]
) -> Float[Array, "*lattice"]:
    """Return `smooth_fractions` of `values`, which are those of `shape` on `lattice`."""
    if not _gains_from_band(values, _LEAST_SMOOTH_POINTS):
        return smooth_fractions(values)
    known = jax.lax.stop_gradient(values)
    band = jax.device_put(_list_band(np.asarray(is_on_step(known))))
    # The derivative of a second, sparse sampling takes the place of the dense one's.
    steps = _steps(shape if isinstance(shape, eqx.Module) else values, lattice, known, band)
    return _fractions(known, steps, band)


def _gains_from_band(values: Array, least_points: int) -> bool:
    """Return whether `values` are many, are known, and are being differentiated."""
    is_known = is_concrete(jax.lax.stop_gradient(values))
    return values.size >= least_points and is_known and not is_concrete(values)


@eqx.filter_jit
def _moving_at(shape: LevelSet, grid: Grid, known: Array, points: Array | NDArray) -> Array:
    """Return `known`, with the derivative of `shape` at those `points` that are on the grid."""
    moving = sample_at(shape, grid, jnp.minimum(points, known.size - 1))
    spread = jnp.zeros(known.size, known.dtype).at[points].add(moving, mode="drop")
    return with_derivative_of(known, spread.reshape(known.shape))


def _list_band(is_near: NDArray[np.bool_]) -> _Band:
    strides = _strides(is_near.shape)
    centres = np.flatnonzero(is_near).astype(np.int32)
    stencil = centres + np.concatenate([[0], strides, -strides])[:, None]
    is_read = np.zeros(is_near.size, bool)
    is_read[stencil] = True
    points = np.flatnonzero(is_read).astype(np.int32)
    ranks = np.empty(is_near.size, np.int32)
    ranks[points] = np.arange(len(points))
    is_odd = np.array(
        [centres // s % n & 1 for s, n in zip(strides, is_near.shape, strict=True)], bool
    )
    filler = points.max(initial=0)
    return _Band(
        _padded(centres), _padded(is_odd), _padded(points, filler), _padded(ranks[stencil])
    )


def _padded(rows: np.ndarray, filler: int = 0) -> np.ndarray:
    exponent = math.ceil(_LENGTHS_PER_DOUBLING * math.log2(rows.shape[-1] + 1))
    extra = math.ceil(2 ** (exponent / _LENGTHS_PER_DOUBLING)) - rows.shape[-1]
    return np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, extra)], constant_values=filler)


def _strides(shape: tuple[int, ...]) -> NDArray[np.int32]:
    return np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.int32)


@eqx.filter_jit
def _steps(source: LevelSet | Array, lattice: Grid, known: Array, band: _Band) -> Array:
    """Return the step of `known` at the centres, with the derivative of a shape or its samples."""
    points = jnp.asarray(band.points)
    moving = sample_at(source, lattice, points) if callable(source) else source.ravel()[points]
    levels = normalised(with_derivative_of(known.ravel()[points], moving))
    return _step_at(levels, jnp.asarray(band.stencil))


# Gathering each neighbour apart, and again in reverse, spares XLA storing all seven.
@jax.checkpoint
def _step_at(levels: Array, stencil: Array) -> Array:
    centre, *neighbours = (rows_of(levels, index) for index in stencil)
    return step(centre, neighbours)


# In one program with `_steps`, XLA would repeat the reverse of the means for each neighbour.
@jax.jit
def _fractions(known: Array, steps: Array, band: _Band) -> Array:
    means = jax.checkpoint(_sparse_cell_means, static_argnums=2)(steps, band, known.shape)
    return with_derivative_of(smooth_fractions(known), means)


def _sparse_cell_means(samples: Array, band: _Band, shape: tuple[int, ...]) -> Array:
    """Return the cell means, by Simpson's rule, of a lattice that is zero but at the centres."""
    terms = [(band.centres, jnp.where(band.centres > 0, samples, 0))]
    for is_middle, stride in zip(band.is_odd, _strides(shape), strict=True):
        beside, own = jnp.where(is_middle, 0, 1 / 6), jnp.where(is_middle, 4 / 6, 1)
        rule = [(-stride, beside), (0, own), (stride, beside)]
        terms = [(cells + move, part * weight) for cells, part in terms for move, weight in rule]
    # Reversed, these scatters fuse into one sum of gathers. A single scatter is four times slower.
    means = jnp.zeros(math.prod(shape), samples.dtype)
    for cells, part in terms:
        places = means.at[jnp.maximum(cells, 0)]
        means = places.add(part, mode="promise_in_bounds", wrap_negative_indices=False)
    return means.reshape(shape)
