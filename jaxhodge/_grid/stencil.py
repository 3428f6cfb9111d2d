"""The symmetric Laplacian of a grid complex as one matrix, written down from its stencil.

Two cells of one degree are coupled through the coface and the face that they share. With the
weights w of `Packed`, and g the geometric mean of the two cells' own, the first contributes
w/g and the second g/w. Cells at a right angle have both, which cancel away from the boundary.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import cast

import jax
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from .._jax.transforms import default_float, on_host
from .._solvers import Operator, RowMatrix
from .packed import Packed


def assemble(packed: Packed, degree: int) -> Operator:
    """Return L̃_k, whose product costs a third of that of its two halves. No derivative passes."""
    dim, rows, dtype = packed.grid.dim, len(packed.weights[degree]), default_float()
    slots = 1 + 2 * dim + 4 * degree * (dim - degree)
    unit = sum(4 / step**2 for step in packed.grid.spacing)
    layout = RowMatrix.layout(slots, rows, rows, dtype), jax.ShapeDtypeStruct((rows,), dtype)
    matrix, row_sums = on_host(functools.partial(_matrix, degree, slots, unit), layout, packed)
    return Operator(matrix, row_sums, np.asarray(unit, dtype))


def _matrix(degree: int, slots: int, unit: float, packed: Packed) -> tuple[RowMatrix, np.ndarray]:
    rows = len(packed.weights[degree])
    entries = np.zeros((slots, rows))
    # An empty slot reads a row that is in the cache already.
    columns = np.tile(np.arange(rows, dtype=np.int32), (slots, 1))
    stencil = _Stencil(packed, degree, unit)
    for is_along, cells in packed.orientations(degree):
        for slot, (coupling, neighbours) in enumerate(stencil.couplings(is_along, cells)):
            entries[slot, cells] = coupling
            np.copyto(columns[slot, cells], neighbours, where=coupling != 0)
    # `on_host` moves these to the device.
    matrix = RowMatrix(cast(Array, entries), cast(Array, columns), rows)
    return matrix, sum(map(np.abs, entries), np.zeros(rows))


class _Stencil:
    """The weights around the cells of one degree. A dropped cell's rank is −1, the last index."""

    def __init__(self, packed: Packed, degree: int, unit: float) -> None:
        near = [k for k in (degree - 1, degree, degree + 1) if 0 <= k <= packed.grid.dim]
        weights = {k - degree: packed.weights[k].astype(np.float64) for k in near}
        self.index = packed.cells.indices[degree].astype(np.intp)
        self.ranks, self.strides = packed.ranks(*near), packed.strides
        self.scales = 1 / np.sqrt(unit * np.square(packed.grid.spacing))
        self.roots = np.append(np.sqrt(weights[0]), 1)
        self.cofaces = np.append(weights.get(1, []), 0)
        self.inverse_faces = np.append(np.reciprocal(weights.get(-1, [])), 0)

    def couplings(
        self, is_along: tuple[bool, ...], cells: slice
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.int32]]]:
        """Yield the entries and columns of each slot, for the cells of one orientation."""
        index, own = self.index[cells], self.roots[cells]

        def rank(offset: int) -> NDArray[np.int32]:
            # The lattice's outermost cells are never kept, so a step past them finds nothing.
            return self.ranks.take(index + offset, mode="clip")

        def mean_with(neighbours: NDArray[np.int32]) -> NDArray[np.float64]:
            return own * self.roots.take(neighbours)

        steps = list(itertools.product(range(len(is_along)), (-1, 1)))
        shared, diagonal = {}, np.zeros_like(own)
        for axis, side in steps:
            weights = self.inverse_faces if is_along[axis] else self.cofaces
            shared[axis, side] = between = weights.take(rank(side * self.strides[axis]))
            combine = np.multiply if is_along[axis] else np.divide
            between = between * self.scales[axis] ** 2
            diagonal += combine(between, own * own)
            parallel = rank(2 * side * self.strides[axis])
            yield -combine(between, mean_with(parallel)) * (parallel >= 0), parallel
        yield diagonal, np.arange(cells.start, cells.stop, dtype=np.int32)

        for (inner, inner_side), (outer, outer_side) in itertools.product(steps, steps):
            if is_along[inner] and not is_along[outer]:
                crossing = rank(inner_side * self.strides[inner] + outer_side * self.strides[outer])
                mean = mean_with(crossing)
                swaps = sum(is_along[:inner]) + sum(is_along[:outer]) + (outer < inner)
                sign = inner_side * outer_side * (-1) ** swaps
                coupling = shared[inner, inner_side] * mean - shared[outer, outer_side] / mean
                scale = sign * self.scales[inner] * self.scales[outer]
                yield scale * coupling * (crossing >= 0), crossing
