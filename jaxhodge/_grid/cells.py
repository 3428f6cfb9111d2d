"""Packing the kept cells of each degree into lists of a static length, with their incidences.

This is integer work that carries no derivative. It runs on the host, where it needs no compiling.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Int
from numpy.typing import NDArray

from .._checks import is_concrete, raise_if
from .._complex import Coboundary
from .._errors import CapacityError
from .._jax.transforms import on_host
from .._solvers import RowMatrix

_SMALLEST_CAPACITY = 128
# Up to this many voxels, one number sets every capacity, so that fewer programs are compiled.
_SHARED_CAPACITY = 2**13


class Cells(NamedTuple):
    """The connectivity of a grid complex. Cells of one orientation are listed together."""

    indices: tuple[Int[Array, " capacity"], ...]
    """For each degree, flat lattice indices. Padding points at a corner that is never kept."""
    sizes: tuple[Int[Array, ""], ...]
    coboundaries: tuple[Coboundary, ...]


def pack(kept: Bool[Array, "*lattice"], voxels: int | None) -> Cells:
    """List the kept cells, with room for `voxels` of each orientation.

    By default the room is snug if `kept` is known, and otherwise the whole lattice.
    """
    dim = kept.ndim
    if voxels is None and is_concrete(kept):
        counts = [0] * (dim + 1)
        for parity, of_orientation in _orientations(np.asarray(kept)):
            counts[sum(parity)] += int(np.count_nonzero(of_orientation))
        capacities = [rounded_capacity(count) for count in counts]
        room = max(math.ceil(count / math.comb(dim, k)) for k, count in enumerate(counts))
        if room <= _SHARED_CAPACITY:
            capacities = _for_each_degree(rounded_capacity(room), dim)
    else:
        whole = math.prod(side // 2 for side in kept.shape)
        capacities = _for_each_degree(whole if voxels is None else min(voxels, whole), dim)

    cells = on_host(functools.partial(_pack, capacities), _layout(capacities), kept)
    if voxels is None:
        return cells
    overflows = (size > room for size, room in zip(cells.sizes, capacities, strict=True))
    sizes = raise_if(
        cells.sizes,
        functools.reduce(lambda a, b: a | b, overflows),
        f"The shape overflows the capacity of {voxels} voxels. Raise `capacity`, or leave it out.",
        CapacityError,
    )
    return cells._replace(sizes=sizes)


def rounded_capacity(count: int) -> int:
    """Round up to one of a few sizes, so that compiled code is reused.

    Small problems take longer to compile than to solve, so their sizes lie further apart.
    """
    steps_per_doubling = 1 if count <= 2**11 else 2 if count <= 2**15 else 8
    exponent = math.ceil(steps_per_doubling * math.log2(max(count, _SMALLEST_CAPACITY)))
    return 32 * math.ceil(2 ** (exponent / steps_per_doubling) / 32)


def _for_each_degree(voxels: int, dim: int) -> list[int]:
    return [math.comb(dim, degree) * voxels for degree in range(dim + 1)]


def _layout(capacities: list[int]) -> Cells:
    dim = len(capacities) - 1
    return Cells(
        tuple(jax.ShapeDtypeStruct((room,), np.int32) for room in capacities),  # type: ignore[misc]
        (jax.ShapeDtypeStruct((), np.int32),) * (dim + 1),  # type: ignore[arg-type]
        tuple(
            Coboundary(
                RowMatrix.layout(2 * (k + 1), capacities[k + 1], capacities[k], np.int8),
                RowMatrix.layout(2 * (dim - k), capacities[k], capacities[k + 1], np.int8),
            )
            for k in range(dim)
        ),
    )


def _orientations(
    lattice: NDArray[np.bool_],
) -> Iterator[tuple[tuple[int, ...], NDArray[np.bool_]]]:
    """Yield each choice of axes to extend along, and those cells: x-edges before y-edges."""
    for reverse in np.ndindex((2,) * lattice.ndim):
        parity = reverse[::-1]
        yield parity, lattice[tuple(slice(odd, None, 2) for odd in parity)]


def _pack(capacities: list[int], kept: NDArray[np.bool_]) -> Cells:
    cells = jax.tree.map(lambda like: np.zeros(like.shape, like.dtype), _layout(capacities))
    strides = [math.prod(kept.shape[axis + 1 :]) for axis in range(kept.ndim)]
    ranks = np.full(kept.size, -1, np.int32)
    groups = []
    for parity, of_orientation in _orientations(kept):
        degree = sum(parity)
        steps = zip(parity, kept.shape, strides, strict=True)
        offsets = np.ix_(*(np.arange(odd, side, 2) * stride for odd, side, stride in steps))
        index = functools.reduce(np.add, offsets)[of_orientation]
        first = min(int(cells.sizes[degree]), capacities[degree])
        cells.sizes[degree][...] += len(index)
        index = index[: capacities[degree] - first]
        rows = slice(first, first + len(index))
        cells.indices[degree][rows] = index
        ranks[index] = np.arange(rows.start, rows.stop)
        groups.append((parity, index, rows))

    for parity, index, rows in groups:
        degree = sum(parity)
        for axis, side in np.ndindex(kept.ndim, 2):
            before = sum(parity[:axis])
            direction = 2 * side - 1
            # A face lies along an axis on which the cell extends, and a coface along the others.
            if parity[axis]:
                matrix, slot, sign = cells.coboundaries[degree - 1]._matrix, before, direction
            else:
                matrix, slot = cells.coboundaries[degree]._transposed, axis - before
                sign = -direction
            neighbours = ranks[index + direction * strides[axis]]
            matrix.entries[2 * slot + side, rows] = (neighbours >= 0) * np.int8(
                sign * (-1) ** before
            )
            matrix.columns[2 * slot + side, rows] = np.maximum(neighbours, 0)
    return cells
