"""The Hodge stars of the kept cells, from their inside fractions.

Each degree is computed apart, so that a gradient skips those that it does not depend on.
"""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._geometry import Grid
from .._jax.indexing import rows_of
from .._jax.transforms import on_host
from .cells import Cells
from .sharp import CutCells, overwritten

ByDegree = tuple[Array, ...]


def cell_stars(
    fractions: Float[Array, "*lattice"] | CutCells, cells: Cells, grid: Grid, margin: int
) -> tuple[ByDegree, ByDegree]:
    """Return the weights and root stars of `cells`. A margin makes them tangential."""
    root_spacing = np.sqrt(grid.spacing)
    if not isinstance(fractions, CutCells):
        return _of_lattice(fractions, cells.indices, root_spacing, margin)
    layout = tuple(jax.ShapeDtypeStruct(shares.shape, np.int32) for shares in fractions.shares)
    # With a margin each cell stands for its dual, and the degrees run the other way.
    order = slice(None, None, -1 if margin else 1)
    indices, places = cells.indices[order], fractions._replace(shares=())
    find_rows = functools.partial(_rows_of_cut, margin)
    rows = on_host(find_rows, layout, places, indices, cells.sizes[order])
    shape = tuple(side + 2 * margin for side in fractions.is_touched.shape)
    weights, roots = _of_cut(fractions.shares, rows, indices, root_spacing, shape, margin)
    return weights[order], roots[order]


def _rows_of_cut(
    margin: int, cut: CutCells, indices: tuple[np.ndarray, ...], sizes: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, ...]:
    """Return the row of each cut cell in its degree, or one past them all if it is not kept."""
    absent = max(map(len, indices))
    ranks = np.full([side + 2 * margin for side in cut.is_touched.shape], absent, np.int32)
    for index, size in zip(indices[1:], sizes[1:], strict=True):
        ranks.ravel()[index[:size]] = np.arange(len(index[:size]), dtype=np.int32)
    ranks = ranks[tuple(slice(margin, margin + side) for side in cut.is_touched.shape)].ravel()
    # The padding is clipped to the lattice's last cell, a vertex.
    return tuple(ranks.take(cut.indices(k), mode="clip") for k in range(1, len(indices)))


@functools.partial(jax.jit, static_argnums=(4, 5))
def _of_cut(
    shares: ByDegree,
    rows: ByDegree,
    indices: ByDegree,
    root_spacing: Array,
    shape: tuple[int, ...],
    margin: int,
) -> tuple[ByDegree, ByDegree]:
    vertices, *whole = (jnp.ones(len(index), shares[0].dtype) for index in indices)
    inside = (vertices, *map(overwritten, whole, rows, shares))
    return _stars(inside, indices, root_spacing, shape, margin)


@functools.partial(jax.jit, static_argnums=3)
def _of_lattice(
    fractions: Array, indices: ByDegree, root_spacing: Array, margin: int
) -> tuple[ByDegree, ByDegree]:
    fractions = jnp.pad(fractions, margin)
    inside = tuple(rows_of(fractions.ravel(), index) for index in indices)
    return _stars(inside, indices, root_spacing, fractions.shape, margin)


def _stars(
    inside: ByDegree, indices: ByDegree, root_spacing: Array, shape: tuple[int, ...], margin: int
) -> tuple[ByDegree, ByDegree]:
    positive = (jnp.where(fractions > 0, fractions, 1) for fractions in inside)
    weights = tuple(fractions if margin else 1 / fractions for fractions in positive)
    uncut = (_uncut_root(index, root_spacing, shape) for index in indices)
    return weights, tuple(jnp.sqrt(w) * root for w, root in zip(weights, uncut, strict=True))


def _uncut_root(index: Int[Array, " cells"], root_spacing: Array, shape: tuple[int, ...]) -> Array:
    """Return the root of each cell's dual's measure over its own."""
    result = jnp.ones((), root_spacing.dtype)
    for axis, root in enumerate(root_spacing):
        stride = np.int32(math.prod(shape[axis + 1 :]))
        coordinate = jax.lax.rem(jax.lax.div(index, stride), np.int32(shape[axis]))
        result *= jnp.where(coordinate & 1, 1 / root, root)
    return result
