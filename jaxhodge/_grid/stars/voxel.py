"""The inside fractions of the cells of a voxel, from the level set at its corners.

A voxel is a small lattice of its own. Products with constant matrices pick from it, since the
reverse derivative of a gather is a slow scatter.
"""

import itertools
import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from ..._jax import matmul
from ..cells import orientations
from .simplex import negative_share

# A cell's fraction is at least this share of its largest face's. That bounds the operator's
# entries, and moves a wall by at most this share of a cell.
_FLOOR = 1e-3
# The floor fades out over this range of shares, so that no fraction loses its derivative.
_FLOOR_RANGE = 0.1

Cell = tuple[int, ...]


def measure_voxels(corners: Float[Array, "corners batch"]) -> Float[Array, "cells batch"]:
    """Return the fractions of the cells that extend from the lowest corner, by orientation."""
    dim = len(corners).bit_length() - 1
    fractions = [(corners < 0).astype(corners.dtype)]
    for degree in range(1, dim + 1):
        fractions.append(_measure(dim, degree, corners, fractions[-1]))
    cells = [cell for degree in range(dim + 1) for cell in _cells(dim, degree)]
    is_own = np.all(orientations(dim)[:, None] == cells, axis=2)
    return _combine(is_own, jnp.concatenate(fractions))


def _measure(
    dim: int,
    degree: int,
    corners: Float[Array, "corners batch"],
    lower: Float[Array, "faces batch"],
) -> Float[Array, "cells batch"]:
    """Return the fractions of the cells of a degree, given those of the degree below."""
    cells, faces = _cells(dim, degree), _cells(dim, degree - 1)
    nodes = zip(*(simplex for cell in cells for simplex in _simplices(cell)), strict=True)
    shares = negative_share(_combine([[*map(_corner_shares, n)] for n in nodes], corners))
    parts = len(shares) // len(cells)
    share = _combine(np.eye(len(cells)).repeat(parts, axis=1) / parts, shares)
    sides = np.transpose([[*map(faces.index, _faces(cell))] for cell in cells])
    face = jnp.max(_combine(np.eye(len(faces))[sides], lower), axis=0)
    fade = jnp.maximum(1 - share / (_FLOOR_RANGE * jnp.where(face > 0, face, 1)), 0) ** 3
    return share + _FLOOR * face * fade


def _combine(matrix: ArrayLike, rows: Array) -> Array:
    table = np.asarray(matrix, rows.dtype)
    return matmul(table.reshape(-1, len(rows)), rows).reshape(*table.shape[:-1], -1)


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
