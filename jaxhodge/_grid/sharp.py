"""The inside fractions of the `sharp` and `big` stars, from the level set at the vertices."""

import functools
import itertools
import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpy.typing import ArrayLike, NDArray

from .._checks import is_concrete
from .._transforms import on_host
from .simplex import negative_share

# A cell's fraction is at least this share of its largest face's. That bounds the operator's
# entries, and moves a wall by at most this share of a cell.
_FLOOR = 1e-3
# The floor fades out over this range of shares, so that no fraction loses its derivative.
_FLOOR_RANGE = 0.1
# Cut voxels are measured in batches that stay in the cache.
_BATCH = 2**11
# With room for at least this many, the grids of an extrapolation mostly share one program.
_LEAST_BATCHES = 8


def touched_cells(values: Float[Array, "*points"]) -> Bool[Array, "*lattice"]:
    """Return which cells have a vertex inside."""
    layout = jax.ShapeDtypeStruct([2 * points - 1 for points in values.shape], bool)
    return on_host(_touched_cells, layout, values)


def sharp_fractions(values: Float[Array, "*points"]) -> Float[Array, "*lattice"]:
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
    points, cells, is_used, is_whole = on_host(functools.partial(_batched, batches), layout, known)
    return _with_cut_cells(is_whole, cells, _measure_batches(_corners(values, points), is_used))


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

    Also return which batches are used, and which cells are whole and in no such voxel's care.
    """
    lowest = np.array(_cut_voxels(values))
    is_whole = _touched_cells(values)
    padding = (0, batches * _BATCH - lowest.shape[1])
    points = np.pad(np.ravel_multi_index(tuple(lowest), values.shape), padding)
    cells = np.ravel_multi_index(tuple(2 * lowest), is_whole.shape)
    is_whole.ravel()[cells + _corner_offsets(is_whole.shape)[1:]] = False
    cells = np.pad(cells, padding, constant_values=is_whole.size)
    is_used = _BATCH * np.arange(batches) < lowest.shape[1]
    return points.reshape(batches, -1), cells.reshape(batches, -1), is_used, is_whole


def _corner_offsets(shape: tuple[int, ...]) -> NDArray[np.int32]:
    corners = np.indices((2,) * len(shape)).reshape(len(shape), -1)
    return np.array(np.ravel_multi_index(tuple(corners), shape), np.int32)[:, None]


@jax.jit
def _corners(values: Array, points: Int[Array, "batches batch"]) -> Array:
    index = points[:, None] + _corner_offsets(values.shape)
    return values.ravel().at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


@jax.jit
def _with_cut_cells(is_whole: Array, cells: Int[Array, "batches batch"], cut: Array) -> Array:
    index = cells[:, None] + _corner_offsets(is_whole.shape)[1:]
    whole = is_whole.ravel().astype(cut.dtype)
    return whole.at[index].add(cut, mode="drop").reshape(is_whole.shape)


@jax.jit
def _measure_batches(corners: Float[Array, "batches corners batch"], is_used: Array) -> Array:
    @jax.checkpoint
    def measure(batch: tuple[Array, Array]) -> Array:
        return jax.lax.cond(batch[1], _measure, lambda unused: unused[1:], batch[0])

    return jax.lax.map(measure, (corners, is_used))


def _measure(corners: Float[Array, "corners batch"]) -> Float[Array, "corners-1 batch"]:
    """Return the fractions of the cells that extend from each voxel's lowest vertex."""
    dim = len(corners).bit_length() - 1
    # A voxel is a small lattice of its own. Products with constant matrices pick from it, since
    # the reverse derivative of a gather is a slow scatter.
    cells = sorted(np.ndindex((3,) * dim), key=lambda cell: cell.count(1))

    def combine(matrix: ArrayLike, rows: Array) -> Array:
        return jnp.matmul(np.asarray(matrix, rows.dtype), rows, precision="highest")

    def pick(chosen: Sequence[tuple[int, ...]], rows: Array) -> Array:
        return combine(np.eye(len(rows))[[cells.index(cell) for cell in chosen]], rows)

    fractions = (corners < 0).astype(corners.dtype)
    for degree in range(1, dim + 1):
        group = [cell for cell in cells if cell.count(1) == degree]
        nodes = zip(*(simplex for cell in group for simplex in _simplices(cell)), strict=True)
        shares = negative_share([combine([*map(_corner_shares, n)], corners) for n in nodes])
        parts = len(shares) // len(group)
        share = combine(np.eye(len(group)).repeat(parts, axis=1), shares) / parts
        faces = (pick(side, fractions) for side in zip(*map(_faces, group), strict=True))
        face = functools.reduce(jnp.maximum, faces)
        fade = jnp.maximum(1 - share / (_FLOOR_RANGE * jnp.where(face > 0, face, 1)), 0) ** 3
        fractions = jnp.concatenate([fractions, share + _FLOOR * face * fade])
    return pick(list(np.ndindex((2,) * dim))[1:], fractions)


def _corner_shares(cell: tuple[int, ...]) -> list[float]:
    """Return the weight of each of the voxel's corners at the centre of one of its cells."""
    return [math.prod(shares) for shares in itertools.product(*((1 - i / 2, i / 2) for i in cell))]


def _faces(cell: tuple[int, ...]) -> list[tuple[int, ...]]:
    axes = [axis for axis, index in enumerate(cell) if index == 1]
    return [(*cell[:a], side, *cell[a + 1 :]) for a, side in itertools.product(axes, (0, 2))]


def _simplices(cell: tuple[int, ...]) -> list[list[tuple[int, ...]]]:
    """Split a cell into equal simplices: the cones from its centre over those of its faces."""
    if cell.count(1) == 1:
        return [_faces(cell)]
    return [[*simplex, cell] for face in _faces(cell) for simplex in _simplices(face)]
