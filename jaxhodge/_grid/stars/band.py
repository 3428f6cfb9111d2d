"""Differentiating the samples of a large grid only near the boundary.

The fractions depend on about a tenth of them, so listing those makes a derivative cheap beside
the solve.
"""

import math
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import NDArray

from ..._geometry import Grid
from ..._jax import with_derivative_of
from ...shapes import LevelSet
from .sampling import nudged_axes, sample_at

# Lists are padded to this many lengths for each doubling, so that compiled code is reused.
_LENGTHS_PER_DOUBLING = 2


def band_length(count: int) -> int:
    """Round up the number of samples in a band to one of a few lengths."""
    exponent = math.ceil(_LENGTHS_PER_DOUBLING * math.log2(count + 1))
    return math.ceil(2 ** (exponent / _LENGTHS_PER_DOUBLING))


def moving_near(
    shape: LevelSet, grid: Grid, values: Float[Array, "1 *points"], near: Bool[NDArray, "*points"]
) -> Float[Array, "1 *points"]:
    """Return the constant `values`, with the derivative of `shape` where they are `near`."""
    points = np.flatnonzero(near).astype(np.int32)
    points = np.pad(points, (0, band_length(len(points)) - len(points)), constant_values=near.size)
    return _moving_at(shape, nudged_axes(shape, grid), values, points)


@eqx.filter_jit
def _moving_at(shape: LevelSet, axes: list, values: Array, points: Any) -> Array:
    moving = sample_at(shape, axes, jnp.minimum(points, values.size - 1))
    spread = jnp.zeros(values.size, values.dtype).at[points].add(moving, mode="drop")
    return with_derivative_of(values, spread.reshape(values.shape))
