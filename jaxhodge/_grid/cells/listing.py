"""Listing the kept cells of one degree in arrays of a static length, with their incidences."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from ..._complex import Coboundary
from ..._jax import matmul, rows_of
from ..._linalg import Piece, RowMatrix
from ..._status import FAILURES
from .halfgrid import on_axis, orientations, plane_offset, planes_by_degree, strides
from .lattice import Lattice


class Listing(NamedTuple):
    """The kept cells of one degree, plane by plane."""

    index: Int[Array, " rows"]  # type: ignore[assignment]
    """Each row's flat place in the planes. Padding has zero."""
    places: Int[Array, " rows"]
    """Each row's flat place among all cells."""
    ranks: Int[Array, "planes *points"]
    """Each kept cell's row, and −1 elsewhere."""
    size: Int[Array, ""]
    degree: Int[ArrayLike, ""]

    @property
    def is_cell(self) -> Bool[Array, " rows"]:
        """Which rows are no padding."""
        return jnp.arange(len(self.index), dtype=jnp.int32) < self.size

    def piece(self, piece: Piece) -> "Listing":
        """Return some of the rows."""
        return self._replace(
            index=piece.of(self.index), places=piece.of(self.places), size=self.size - piece.first
        )

    def plane(self) -> Int[Array, " rows"]:
        """Return the plane of each row."""
        firsts = np.arange(1, len(self.ranks), dtype=np.int32) * math.prod(self.ranks.shape[1:])
        return sum((self.index >= first for first in firsts), 0 * self.index)

    def orientation(self) -> Int[Array, " rows"]:
        """Return the orientation of each row."""
        dim = self.ranks.ndim - 1
        return rows_of(planes_by_degree(dim).ravel(), dim * self.degree + self.plane())

    def coordinates(self) -> list[Int[Array, " rows"]]:
        """Return each row's place on each axis, in half cells."""
        points, orientation = self.ranks.shape[1:], self.orientation()
        return [
            2 * jax.lax.rem(jax.lax.div(self.index, stride), np.int32(side))
            + (orientation >> axis & 1)
            for axis, (side, stride) in enumerate(zip(points, strides(points), strict=True))
        ]

    def weights_at(self, weights: Float[Array, "*cells"], moves: np.ndarray) -> Array:
        """Return the weights that lie `moves` half cells from each row, and zero on padding.

        `moves` has a list of vectors for each orientation. The outermost cells are never kept,
        so a step past them finds nothing.
        """
        steps = (moves @ strides(weights.shape)).astype(np.int32)
        places = self.places[:, None] + rows_of(steps, self.orientation())
        # The first cell is never kept.
        places = jax.lax.clamp(
            np.int32(0), places * self.is_cell[:, None], np.int32(weights.size - 1)
        )
        return rows_of(weights.ravel(), places)

    def weights(self, weights: Float[Array, "*cells"]) -> Float[Array, " rows"]:
        """Return each row's own weight, and zero on padding."""
        return self.weights_at(weights, np.zeros((2**weights.ndim, 1, weights.ndim), int))[:, 0]

    def ranks_at(self, other: "Listing", moves: np.ndarray) -> Array:
        """Return the rows in `other` of the cells that lie `moves` away, as in `weights_at`."""
        points = self.ranks.shape[1:]
        table = [
            [plane_offset(points, along, move) for move in own]
            for along, own in zip(orientations(len(points)), moves, strict=True)
        ]
        places = self.index[:, None] + rows_of(np.array(table, np.int32), self.orientation())
        exists = (places >= 0) & (places < other.ranks.size) & self.is_cell[:, None]
        return jnp.where(exists, rows_of(other.ranks.ravel(), places * exists), -1)


def list_cells(lattice: Lattice, degree: ArrayLike, planes: int, rows: int) -> Listing:
    """List the kept cells of a degree that has at most so many `planes`. A failure has none."""
    dim, layout = lattice.dim, (planes, *lattice.points)
    orientation = rows_of(planes_by_degree(dim)[:, :planes], degree)
    sound = (orientation >= 0) & (lattice.code & FAILURES == 0)
    # A plane that is not wanted reads only the first cell, which is never kept.
    index = jnp.int32(0)
    for axis, side in enumerate(lattice.weights.shape):
        places = on_axis(np.arange(0, side, 2, dtype=np.int32), 1 + axis, 1 + dim)
        index = index * side + jnp.minimum(
            places + on_axis(orientation >> axis & 1, 0, 1 + dim), side - 1
        )
    kept = rows_of(lattice.weights.ravel(), index * on_axis(sound, 0, 1 + dim)) > 0
    index, ranks, size = listed(kept.ravel(), rows)
    cells = Listing(index, index, ranks.reshape(layout), size, degree)
    steps = map(jnp.multiply, cells.coordinates(), strides(lattice.weights.shape))
    return cells._replace(places=functools.reduce(jnp.add, steps))


def listed(mask: Bool[Array, " places"], length: int) -> tuple[Array, Array, Array]:
    """Return the first `length` places where `mask` is set, each place's rank or −1, and a count.

    This is `nonzero` by a running sum over words of 32 flags, which runs and compiles several
    times as fast.
    """
    side = math.isqrt(len(mask) // 32) + 1
    flags = jnp.pad(mask, (0, 32 * side * side - len(mask))).reshape(side, side, 32)
    bits = np.arange(32, dtype=np.uint32)[None, None]
    words = jnp.sum(flags.astype(jnp.uint32) << bits, axis=2, dtype=jnp.uint32)
    counts = jax.lax.population_count(words).astype(jnp.float32)
    in_line = matmul(counts, np.tri(side, dtype=np.float32).T).astype(jnp.int32)
    before = matmul(np.tri(side + 1, side, -1, dtype=np.int32), in_line[:, -1])
    later = jax.lax.population_count(words[:, :, None] >> bits)
    ranks = (before[:-1, None] + in_line)[:, :, None] - later.astype(jnp.int32)
    is_set = words[:, :, None] >> bits & 1 == 1
    ranks = jnp.where(is_set & (ranks < length), ranks, -1).ravel()[: len(mask)]
    places = jnp.zeros(length, jnp.int32).at[ranks]
    index = places.max(
        jnp.arange(len(mask), dtype=jnp.int32), mode="drop", wrap_negative_indices=False
    )
    return index, ranks, jnp.minimum(before[-1], length)


def coboundary(lower: Listing, upper: Listing, degree: int) -> Coboundary:
    """Return D_k, from the cells of `degree` to those of the next."""
    return Coboundary(_incidence(upper, lower, degree + 1, -1), _incidence(lower, upper, degree, 1))


def _incidence(own: Listing, other: Listing, degree: int, step: int) -> RowMatrix:
    """Return for each cell of `degree` its faces or its cofaces, with their signs."""
    dim = own.ranks.ndim - 1
    slots = 2 * (degree if step < 0 else dim - degree)
    moves, signs = np.zeros((2**dim, slots, dim), int), np.zeros((2**dim, slots), np.int8)
    for orientation in planes_by_degree(dim)[degree, : math.comb(dim, degree)]:
        along = orientations(dim)[orientation]
        # A face lies along an axis on which the cell extends, and a coface along the others.
        axes: Sequence[int] = np.flatnonzero(along == (step < 0)).tolist()
        for slot, (axis, side) in enumerate(itertools.product(axes, (-1, 1))):
            moves[orientation, slot, axis] = side
            signs[orientation, slot] = -step * side * (-1) ** along[:axis].sum()
    ranks = own.ranks_at(other, moves)
    entries = rows_of(signs, own.orientation()) * (ranks >= 0)
    return RowMatrix(entries.T, jnp.maximum(ranks, 0).T, len(other.index))
