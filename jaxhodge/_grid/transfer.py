"""Carrying eigenvectors from one grid complex to another.

That only serves to start a solve and to pair modes, so it runs on the host without derivatives.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from .._jax.transforms import on_host
from .._solvers import RowMatrix
from .packed import Packed

# Every neighbour counts a little, so that a cell at the boundary gets a value from any of them.
_LEAST_SHARE = 1e-3
# A shape that keeps this share of its volume reorders fewer modes than the block has spare.
_LEAST_REMAINDER = 0.8


class Transfer(NamedTuple):
    """How the vectors of one complex become a start for another."""

    matrix: RowMatrix
    """The map between their symmetric coordinates."""
    blind: Float[Array, " rows"]
    """The unit field, in the rows that the map does not reach."""
    usable: Int[Array, ""]
    """How many of the vectors are worth carrying."""


def transfer(source: Packed, target: Packed, degree: int) -> Transfer:
    """Return the transfer of the forms of a degree.

    A coordinate is a field's component times the root of the cell's inside volume. Each
    component is interpolated multilinearly among cells of its own orientation.
    """
    rows, cells = (len(packed.weights[degree]) for packed in (target, source))
    is_same_grid = source.grid == target.grid
    slots, carry = (1, _continuation) if is_same_grid else (2**target.grid.dim, _interpolation)

    def on_cells(source: Packed, target: Packed) -> tuple[object, ...]:
        entries, columns, is_reached = (_padded(a, rows) for a in carry(source, target, degree))
        blind = _unit_field(degree, target) * ~is_reached
        return RowMatrix(entries, columns, cells), blind, _usable_vectors(source, target, degree)

    layout = (
        RowMatrix.layout(slots, rows, cells, np.float32),
        jax.ShapeDtypeStruct((rows,), np.float32),
        jax.ShapeDtypeStruct((), np.int32),
    )
    return Transfer(*on_host(on_cells, layout, source, target))


def unit_field(packed: Packed, degree: int) -> Float[Array, " rows"]:
    """Return the symmetric coordinates of a constant field, of length 1."""
    layout = jax.ShapeDtypeStruct(packed.weights[degree].shape, np.float32)
    return on_host(functools.partial(_unit_field, degree), layout, packed)


def _unit_field(degree: int, packed: Packed) -> np.ndarray:
    fractions = packed.fractions(degree)
    return _padded(np.sqrt(fractions / max(fractions.sum(), 1)), len(packed.weights[degree]))


def _padded(array: np.ndarray, rows: int) -> Any:
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, rows - array.shape[-1])])


def _continuation(source: Packed, target: Packed, degree: int) -> tuple[np.ndarray, ...]:
    """Keep the field in every cell, and continue it by one layer from the fullest neighbour."""
    index, ranks = target.kept(degree), source.ranks(degree)
    # Rank −1 marks a dropped cell, and finds the zero after the last fraction.
    before, after = np.append(source.fractions(degree), 0), target.fractions(degree)
    columns = ranks.take(index)
    is_reached = columns >= 0
    gained = np.flatnonzero(~is_reached)
    if before.sum() >= _LEAST_REMAINDER * after.sum():
        steps = 2 * np.outer((-1, 1), target.strides).reshape(-1, 1)
        neighbours = ranks.take(index[gained] + steps, mode="clip")
        fullest = np.take_along_axis(neighbours, before[neighbours].argmax(0)[None], 0)[0]
        is_reached[gained] = fullest >= 0
        if not _vanishes_outside(target, degree):
            columns[gained] = fullest
    entries = np.sqrt(after / np.where(columns >= 0, before.take(columns), np.inf))
    return entries[None], np.maximum(columns, 0)[None], is_reached


def _vanishes_outside(packed: Packed, degree: int) -> bool:
    """Return whether the field is a scalar under Dirichlet's condition, with a sharp wall."""
    is_dirichlet = (packed.boundary, degree) in (("normal", 0), ("tangential", packed.grid.dim))
    return is_dirichlet and not packed.is_smooth


def _interpolation(source: Packed, target: Packed, degree: int) -> tuple[np.ndarray, ...]:
    coordinates = target.coordinates(degree)
    cells = coordinates.shape[1]
    index, shares = np.zeros((1, cells), np.intp), np.ones((1, cells), np.float32)
    for axis, side in enumerate(source.lattice_shape):
        along = np.arange(target.lattice_shape[axis])
        offset = 2 * (target.grid.lower[axis] - source.grid.lower[axis])
        position = (offset + along * target.grid.spacing[axis]) / source.grid.spacing[axis]
        below, beyond = np.divmod(position - along % 2 + 1e-6, 2)
        ends = np.clip(2 * below.astype(int) + along % 2 + [[0], [2]], 0, side - 1)
        parts = np.maximum([1 - beyond / 2, beyond / 2], _LEAST_SHARE).astype(np.float32)
        index = (side * index[:, None] + ends.take(coordinates[axis], 1)).reshape(-1, cells)
        shares = (shares[:, None] * parts.take(coordinates[axis], 1)).reshape(-1, cells)

    columns = source.ranks(degree).take(index)
    fractions = np.append(source.fractions(degree), np.float32(0)).take(columns)
    coverage = np.einsum("sr,sr->r", shares, fractions)
    total = shares.sum(0) if _vanishes_outside(target, degree) else coverage + (coverage == 0)
    volumes = math.prod(target.grid.spacing) / math.prod(source.grid.spacing)
    entries = shares * np.sqrt(fractions) * (np.sqrt(volumes * target.fractions(degree)) / total)
    return entries, np.maximum(columns, 0), coverage > 0


def _usable_vectors(source: Packed, target: Packed, degree: int) -> int:
    """Return how many eigenvectors `source` has, or none if its shape is much the larger.

    Where a shape grows, noise fills it and breaks every symmetry. Where it only shrinks, the old
    vectors may hold too few of one symmetry class, and the solver would never find the rest.
    """
    before, after = (
        packed.fractions(degree).sum() * math.prod(packed.grid.spacing)
        for packed in (source, target)
    )
    return int(source.cells.sizes[degree]) * (after >= _LEAST_REMAINDER * before)
