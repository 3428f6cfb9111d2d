"""Places on the array of all cells.

A cell's orientation is a number with a bit for each axis along which it extends. The cells of one
orientation form a plane, with an entry at each grid point.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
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


def interleaved(even: Array, odd: Array, axis: int) -> Array:
    """Return the entries of two arrays in turns along `axis`, without the last."""
    # A broadcast compiles sooner, but XLA fuses its divisions into each use, at ten times the cost.
    shape = [2 * side if other == axis else side for other, side in enumerate(even.shape)]
    return jax.lax.slice_in_dim(jnp.stack([even, odd], axis + 1).reshape(shape), 0, -1, axis=axis)


def touched_cells(is_inside: Bool[Array, "*points"]) -> Bool[Array, "*cells"]:
    """Return which cells have a vertex inside."""
    # The last axis is the slowest to interleave, so it is done while the array is small.
    for axis in reversed(range(is_inside.ndim)):
        is_inside = interleaved(is_inside, is_inside | following(is_inside, axis), axis)
    return is_inside
