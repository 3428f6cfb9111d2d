"""The inside fractions of the cells of a voxel, from the level set at its corners.

A voxel is a small lattice of its own. Products with constant matrices pick from it, since the
reverse derivative of a gather is a slow scatter.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import ArrayLike

from .._solvers import matmul
from .simplex import negative_share

# A cell's fraction is at least this share of its largest face's. That bounds the operator's
# entries, and moves a wall by at most this share of a cell.
_FLOOR = 1e-3
# The floor fades out over this range of shares, so that no fraction loses its derivative.
_FLOOR_RANGE = 0.1

Cell = tuple[int, ...]


def own_cells(dim: int, degree: int) -> list[Cell]:
    """Return the cells of a degree that extend from a voxel's lowest vertex."""
    return [cell for cell in _cells(dim, degree) if 2 not in cell]


@jax.jit
def measure_voxels(
    corners: Float[Array, "batches corners batch"], is_used: Bool[Array, " batches"]
) -> tuple[Float[Array, "batches cells batch"], ...]:
    """Return the fractions of `own_cells`, for each degree from 1 up.

    Each degree has a loop of its own, so that a gradient skips those that it does not depend on.
    """
    dim = corners.shape[1].bit_length() - 1
    fractions, result = (corners < 0).astype(corners.dtype), []
    for degree in range(1, dim + 1):
        on_batch = jax.checkpoint(functools.partial(_measure_if_used, dim, degree))
        fractions = jax.lax.map(on_batch, (is_used, corners, fractions))
        rows = map(_cells(dim, degree).index, own_cells(dim, degree))
        result.append(jnp.stack([fractions[:, row] for row in rows], axis=1))
    return tuple(result)


def _measure_if_used(dim: int, degree: int, batch: tuple[Array, Array, Array]) -> Array:
    def skip(corners: Array, _: Array) -> Array:
        return jnp.zeros((len(_cells(dim, degree)), corners.shape[1]), corners.dtype)

    return jax.lax.cond(batch[0], functools.partial(_measure, dim, degree), skip, *batch[1:])


def _measure(
    dim: int,
    degree: int,
    corners: Float[Array, "corners batch"],
    lower: Float[Array, "faces batch"],
) -> Float[Array, "cells batch"]:
    """Return the fractions of the cells of a degree, given those of the degree below."""
    cells, faces = _cells(dim, degree), _cells(dim, degree - 1)

    def pick(chosen: Sequence[Cell]) -> Array:
        return _combine(np.eye(len(faces))[[faces.index(face) for face in chosen]], lower)

    nodes = zip(*(simplex for cell in cells for simplex in _simplices(cell)), strict=True)
    shares = negative_share([_combine([*map(_corner_shares, n)], corners) for n in nodes])
    parts = len(shares) // len(cells)
    share = _combine(np.eye(len(cells)).repeat(parts, axis=1), shares) / parts
    face = functools.reduce(jnp.maximum, map(pick, zip(*map(_faces, cells), strict=True)))
    fade = jnp.maximum(1 - share / (_FLOOR_RANGE * jnp.where(face > 0, face, 1)), 0) ** 3
    return share + _FLOOR * face * fade


def _combine(matrix: ArrayLike, rows: Array) -> Array:
    return matmul(np.asarray(matrix, rows.dtype), rows)


def _cells(dim: int, degree: int) -> list[Cell]:
    return [cell for cell in np.ndindex((3,) * dim) if cell.count(1) == degree]


def _corner_shares(cell: Cell) -> list[float]:
    """Return the weight of each of the voxel's corners at the centre of one of its cells."""
    return [math.prod(shares) for shares in itertools.product(*((1 - i / 2, i / 2) for i in cell))]


def _faces(cell: Cell) -> list[Cell]:
    axes = [axis for axis, index in enumerate(cell) if index == 1]
    return [(*cell[:a], side, *cell[a + 1 :]) for a, side in itertools.product(axes, (0, 2))]


def _simplices(cell: Cell) -> list[list[Cell]]:
    """Split a cell into equal simplices: the cones from its centre over those of its faces."""
    if cell.count(1) == 1:
        return [_faces(cell)]
    return [[*simplex, cell] for face in _faces(cell) for simplex in _simplices(face)]
