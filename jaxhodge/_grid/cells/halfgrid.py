"""Places on the array of all cells.

A cell's orientation is a number with a bit for each axis along which it extends. The cells of one
orientation form a plane, with an entry at each grid point.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Bool
from numpy.typing import NDArray


@functools.cache
def orientations(dim: int) -> NDArray[np.int32]:
    """Return for each orientation along which axes it extends."""
    return np.arange(2**dim, dtype=np.int32)[:, None] >> np.arange(dim, dtype=np.int32) & 1


@functools.cache
def planes_by_degree(dim: int) -> NDArray[np.int32]:
    """Return each degree's orientations, padded with −1. So x-edges come before y-edges."""
    table = np.full((dim + 1, dim), -1, np.int32)
    for degree, row in enumerate(table):
        row[: math.comb(dim, degree)] = np.flatnonzero(orientations(dim).sum(axis=1) == degree)
    return table


def strides(shape: Sequence[int]) -> NDArray[np.int32]:
    """Return how far a flat index moves with a step along each axis."""
    return np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.int32)


def plane_offset(points: Sequence[int], along: NDArray, move: NDArray) -> int:
    """Return how a flat index into planes changes from a cell to that `move` half cells away.

    The first extends `along` some axes. Each is counted within the planes of its own degree.
    """

    def plane(along: NDArray) -> int:
        orientation = np.sum(along << np.arange(len(along)))
        return planes_by_degree(len(along))[along.sum()].tolist().index(orientation)

    steps, other = np.divmod(along + move, 2)
    return (plane(other) - plane(along)) * math.prod(points) + int(np.dot(steps, strides(points)))


def following(array: Array, axis: int, steps: int = 1) -> Array:
    """Return at each place the entry that lies `steps` on along `axis`, and zero past the end."""
    change = [(0, 0, 0)] * array.ndim
    change[axis] = (-steps, steps, 0)
    return jax.lax.pad(array, np.zeros((), array.dtype), change)


def on_axis(entries: Any, axis: int, dim: int) -> Any:
    """Return a vector as an array of `dim` axes that varies along one of them."""
    return entries.reshape([-1 if other == axis else 1 for other in range(dim)])


def doubled(array: Array) -> Array:
    """Return `array` with every entry twice along each axis."""
    # Interleaving by `stack` takes five times as long to compile.
    pairs = [size for side in array.shape for size in (side, 2)]
    spread = jax.lax.broadcast_in_dim(array, pairs, range(0, len(pairs), 2))
    return spread.reshape([2 * side for side in array.shape])


def touched_cells(is_inside: Bool[Array, "*points"]) -> Bool[Array, "*cells"]:
    """Return which cells have a vertex inside."""
    cells = doubled(is_inside)
    for axis in range(cells.ndim):
        part = functools.partial(jax.lax.slice_in_dim, cells, axis=axis)
        cells = part(0, -1) | part(1, None)
    return cells
