"""The inside fractions of the cells of a voxel, from the level set at its corners.

A voxel is a small lattice of its own. Products with constant matrices pick from it, since the
reverse derivative of a gather is a slow scatter.
"""

import functools
import itertools
import math

import jax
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

# Under a plane cut, the product of two faces that meet is at most twice their cell's fraction. This
# much more is left alone, so that a smooth boundary is unless its radius is about one cell.
_MOST_PRODUCT = 2.5

Cell = tuple[int, ...]


def measure_voxels(
    corners: Float[Array, "corners batch"],
) -> tuple[Float[Array, "own batch"], Float[Array, "walls batch"]]:
    """Return the fractions of the cells that extend from the lowest corner, by orientation.

    Also return this voxel's part in the `_resistances` of its `walls`.
    """
    dim = len(corners).bit_length() - 1
    fractions = [(corners < 0).astype(corners.dtype)]
    for degree in range(1, dim + 1):
        fractions.append(_measure(dim, degree, corners, fractions[-1]))
    cells = [cell for degree in range(dim + 1) for cell in _cells(dim, degree)]
    is_own = np.all(orientations(dim)[:, None] == cells, axis=2)
    every = jnp.concatenate(fractions)
    return _combine(is_own, every), _resistances(cells, every)


def walls(dim: int) -> list[Cell]:
    """Return a voxel's cells other than itself and its corners, in half cells from its lowest."""
    return [cell for degree in range(1, dim) for cell in _cells(dim, degree)]


def _resistances(cells: list[Cell], fractions: Array) -> Float[Array, "walls batch"]:
    """Return for each wall the R such that its fraction is to be divided by 1 + R.

    Where an inward corner has just passed a grid point, a sliver has two whole faces. They would
    let a field cut the corner at once, and the spectrum would jump. So they open with the sliver.
    """
    dim = len(cells[0])
    pairs = [(cell, face) for cell in cells if cell.count(1) > 1 for face in _faces(cell)]

    def picked(chosen: list[Cell]) -> np.ndarray:
        return np.eye(len(cells))[[*map(cells.index, chosen)]]

    def met(cell: Cell, face: Cell) -> list[Cell]:
        across = [f for f in _faces(cell) if np.any(np.equal(f, 1) != np.equal(face, 1))]
        return (across * 2)[: 2 * dim - 2]

    rows = np.stack([picked([*pair, *met(*pair)]) for pair in pairs], axis=1)
    cell, face, others = (_combine(part, fractions) for part in (rows[0], rows[1], rows[2:]))
    product = face * _greatest(others)
    is_excessive = product > _MOST_PRODUCT * cell
    ratio = jnp.where(is_excessive, product / jnp.where(is_excessive, _MOST_PRODUCT * cell, 1), 1)
    # In 3D, two voxels have each square.
    shares = [[(f == w) / (1 + dim - c.count(1)) for c, f in pairs] for w in walls(dim)]
    return _combine(shares, (ratio - 1) ** 2 / ratio)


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
    face = _greatest(_combine(np.eye(len(faces))[sides], lower))
    fade = 1 - share / (_FLOOR_RANGE * jnp.where(face > 0, face, 1))
    return share + _FLOOR * face * jnp.where(fade > 0, fade**3, 0)


@jax.custom_jvp
def _greatest(stack: Array) -> Array:
    """Return `jnp.max` along the first axis, with fewer kernels in it and in its derivative."""
    return functools.reduce(jnp.maximum, stack)


@_greatest.defjvp
def _greatest_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    top = _greatest(*primals)
    ties = functools.reduce(jnp.add, ((row == top).astype(top.dtype) for row in primals[0]))
    return top, jnp.sum((primals[0] == top[None]) / ties[None] * tangents[0], axis=0)


def _combine(matrix: ArrayLike, rows: Array) -> Array:
    table = np.asarray(matrix, rows.dtype)
    flat = table.reshape(-1, len(rows))
    # XLA would compute `rows` within a product by one vector, and so an entry at a time.
    product = matmul(flat if len(flat) > 1 else flat.repeat(2, axis=0), rows)[: len(flat)]
    return product.reshape(*table.shape[:-1], -1)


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
