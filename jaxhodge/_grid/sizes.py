"""The static lengths of a grid complex's arrays."""

import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import ArrayLike

from .._jax import known_bound
from .._status import Cause
from .cells import Lattice

_SMALLEST_CAPACITY = 128
# Up to this many voxels, one number sets every capacity, so that fewer programs are compiled.
_SHARED_CAPACITY = 2**13


def rounded_capacity(count: int) -> int:
    """Round up to one of a few sizes, so that compiled code is reused.

    Small problems take longer to compile than to solve, so their sizes lie further apart.
    """
    steps_per_doubling = 1 if count <= 2**11 else 2 if count <= 2**15 else 8
    exponent = math.ceil(steps_per_doubling * math.log2(max(count, _SMALLEST_CAPACITY)))
    return in_whole_pieces(round(2 ** (exponent / steps_per_doubling)))


def in_whole_pieces(rows: int) -> int:
    """Round up to a number of rows that can be cut into equal pieces."""
    step = 512 if rows > 2048 else 128
    return step * math.ceil(rows / step)


def most_cells(points: Sequence[int], capacity: int | None) -> tuple[int, ...]:
    """Return how many cells of each degree a caller's `capacity`, or else the grid, allows."""
    whole = math.prod(side - 1 for side in points)
    return for_each_degree(whole if capacity is None else min(capacity, whole), len(points))


def choose_capacities(lattice: Lattice, capacity: int | None) -> tuple[int, ...]:
    """Return the rows of each degree: snug if the cells can be counted and no `capacity` is set."""
    sizes = known_bound(lattice.sizes) if capacity is None else None
    if sizes is None:
        return tuple(map(in_whole_pieces, most_cells(lattice.points, capacity)))
    shares = for_each_degree(1, lattice.dim)
    voxels = max(
        math.ceil(size / share) for size, share in zip(sizes.tolist(), shares, strict=True)
    )
    if voxels <= _SHARED_CAPACITY:
        return for_each_degree(rounded_capacity(voxels), lattice.dim)
    return tuple(map(rounded_capacity, sizes.tolist()))


def for_each_degree(voxels: int, dim: int) -> tuple[int, ...]:
    """Return the numbers of cells that `voxels` of each orientation make."""
    return tuple(math.comb(dim, degree) * voxels for degree in range(dim + 1))


def voxel_limit(capacity: int | None) -> np.int32:
    """Return `capacity` as data for `within_capacity`."""
    return np.int32(min(capacity or 2**29, 2**29))


def within_capacity(lattice: Lattice, limit: ArrayLike) -> Lattice:
    """Return `lattice`, with a failure in its code if it has more than `limit` voxels."""
    shares = np.array(for_each_degree(1, lattice.dim), np.int32)
    overflows = (lattice.sizes > shares * limit).any()
    return lattice._replace(code=lattice.code | Cause.OVERFLOW.where(overflows))
