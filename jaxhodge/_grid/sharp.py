"""The inside fractions of the `sharp` and `big` stars, from the level set at the vertices."""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpy.typing import NDArray

from .._checks import is_concrete
from .._jax.indexing import rows_of
from .._jax.transforms import on_host
from .voxel import measure_voxels, own_cells

# Cut voxels are measured in batches that stay in the cache.
_BATCH = 2**11
# With room for at least this many, the grids of an extrapolation mostly share one program.
_LEAST_BATCHES = 8


class CutCells(NamedTuple):
    """The fractions of a lattice, listed only where they may be neither 0 nor 1.

    Filling the lattice, and a cotangent for it, would take longer than measuring the cells.
    """

    is_touched: Bool[Array, "*lattice"]
    """Which cells have a vertex inside. Those that are not listed are whole."""
    voxels: Int[Array, "batches batch"]
    """The flat index of each cut voxel's lowest vertex. The padding lies past the lattice."""
    shares: tuple[Float[Array, "batches cells batch"], ...]
    """The fractions of the cells that extend from that vertex, for each degree from 1 up."""

    def indices(self, degree: int) -> Int[Array, "batches cells batch"]:
        """Return where on the lattice the `shares` of a degree belong. It works on the host too."""
        shape = self.is_touched.shape
        offsets = np.ravel_multi_index(np.transpose(own_cells(len(shape), degree)), shape)
        return self.voxels[:, None] + offsets.astype(np.int32)[:, None]

    @jax.jit
    def filled(self) -> Float[Array, "*lattice"]:
        """Return the fraction of every cell."""
        fractions = self.is_touched.ravel().astype(self.shares[0].dtype)
        for degree, shares in enumerate(self.shares, 1):
            fractions = overwritten(fractions, self.indices(degree), shares)
        return fractions.reshape(self.is_touched.shape)


def overwritten(array: Array, index: Array, values: Array) -> Array:
    """Return `array` with `values` at `index`, which is distinct wherever it is in range."""
    # Unless all indices are distinct, the derivative of `set` first has to sort out the repeats.
    outside = len(array) + jnp.arange(index.size, dtype=index.dtype).reshape(index.shape)
    index = jnp.where(index < len(array), index, outside)
    return array.at[index].set(values, mode="drop", unique_indices=True)


def touched_cells(values: Float[Array, "*points"]) -> Bool[Array, "*lattice"]:
    """Return which cells have a vertex inside."""
    layout = jax.ShapeDtypeStruct([2 * points - 1 for points in values.shape], bool)
    return on_host(_touched_cells, layout, values)


def sharp_fractions(values: Float[Array, "*points"]) -> CutCells:
    """Return the share of every cell in which the linear interpolant of `values` is negative.

    Squares split into 4 triangles about their centre, and cubes into 24 tetrahedra. Unlike a
    split along one diagonal, that keeps the grid's symmetries, and so repeated eigenvalues.
    """
    known = jax.lax.stop_gradient(values)
    if is_concrete(known):
        needed = max(len(_cut_voxels(np.asarray(known))[0]) / _BATCH, _LEAST_BATCHES)
        batches = 2 ** math.ceil(math.log2(needed))
    else:
        batches = math.ceil(values.size / _BATCH)
    index = jax.ShapeDtypeStruct((batches, _BATCH), np.int32)
    lattice = jax.ShapeDtypeStruct([2 * points - 1 for points in values.shape], bool)
    layout = index, index, jax.ShapeDtypeStruct((batches,), bool), lattice
    points, voxels, is_used, touched = on_host(functools.partial(_batched, batches), layout, known)
    return CutCells(touched, voxels, measure_voxels(_corners(values, points), is_used))


def cut_corners(values: NDArray[np.floating]) -> NDArray[np.int32]:
    """Return the flat indices of the points on whose values the fractions depend smoothly."""
    lowest = np.ravel_multi_index(_cut_voxels(values), values.shape)
    is_corner = np.zeros(values.size, bool)
    is_corner[lowest + _corner_offsets(values.shape)] = True
    return np.flatnonzero(is_corner).astype(np.int32)


def _touched_cells(values: NDArray[np.floating]) -> NDArray[np.bool_]:
    touched = np.zeros([2 * points - 1 for points in values.shape], bool)
    touched[(slice(None, None, 2),) * values.ndim] = values < 0
    for axis in reversed(range(values.ndim)):
        along = np.moveaxis(touched[(slice(None, None, 2),) * axis], axis, 0)
        along[1::2] = along[:-1:2] | along[2::2]
    return touched


def _cut_voxels(values: NDArray[np.floating]) -> tuple[NDArray[np.intp], ...]:
    """Return the lowest vertices of the voxels that have corners on both sides."""
    some = every = values < 0
    for axis in range(values.ndim):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
        some, every = some[low] | some[high], every[low] & every[high]
    return np.nonzero(some & ~every)


def _batched(batches: int, values: NDArray[np.floating]) -> tuple[np.ndarray, ...]:
    """Return each cut voxel's lowest vertex, as an index among the points and on the lattice.

    Also return which batches are used, and which cells have a vertex inside.
    """
    lowest = np.array(_cut_voxels(values))
    is_touched = _touched_cells(values)
    padding = (0, batches * _BATCH - lowest.shape[1])
    points = np.pad(np.ravel_multi_index(tuple(lowest), values.shape), padding)
    cells = np.ravel_multi_index(tuple(2 * lowest), is_touched.shape)
    cells = np.pad(cells, padding, constant_values=is_touched.size)
    is_used = _BATCH * np.arange(batches) < lowest.shape[1]
    return points.reshape(batches, -1), cells.reshape(batches, -1), is_used, is_touched


def _corner_offsets(shape: tuple[int, ...]) -> NDArray[np.int32]:
    corners = np.indices((2,) * len(shape)).reshape(len(shape), -1)
    return np.array(np.ravel_multi_index(tuple(corners), shape), np.int32)[:, None]


@jax.jit
def _corners(values: Array, points: Int[Array, "batches batch"]) -> Array:
    return rows_of(values.ravel(), points[:, None] + _corner_offsets(values.shape))
