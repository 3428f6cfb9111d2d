"""Carrying eigenvectors from one grid complex to another, to start a solve and to pair modes."""

import functools
import math
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from ..._complex import Basis
from ..._eigen import Carried, Eigenpairs, Origin
from ..._jax import rows_of
from ..._linalg import Extent, InterleavedMatrix, Piece, over_pieces
from ..cells import Boundary, Lattice, Listing, fraction, orientations
from .coarse import wall_shift

# Every neighbour counts a little, so that a cell at the boundary gets a value from any of them.
_LEAST_SHARE = 1e-3
# A shape that keeps this share of its volume reorders fewer modes than the block has spare.
_LEAST_REMAINDER = 0.8
# At the wavenumber k, a wall that moves by δ spoils a vector by about kδ, and interpolation by
# (kh)². The two starts take equally long where the ratio of those is this, in 2D and in 3D.
_BREAK_EVEN = {2: 0.3, 3: 0.8}

Rows = tuple[InterleavedMatrix, Bool[Array, " rows"]]


class CellBasis(Basis):
    """The kept cells of one degree of a grid.

    A vector's entry is a field's component times the root of the cell's inside volume.
    """

    cells: Listing
    fractions: Float[Array, " rows"]
    """The inside fractions of the cells or of their duals, and zero on padding."""
    media: Float[Array, " rows"] | None
    voxels: Float[Array, "*voxels"] | None
    """The inside fraction of every voxel, where `is_far_from` may be asked."""
    lower: Float[Array, " dim"]
    spacing: Float[Array, " dim"]
    boundary: Boundary = eqx.field(static=True)
    is_blurred: bool = eqx.field(static=True)

    @property
    def kind(self) -> str:
        return f"a {self.spacing.shape[-1]}D {self.boundary} complex"

    @property
    def size(self) -> Array:
        return self.cells.size

    def carried(self, source: "CellBasis", pairs: Eigenpairs, is_same_level: ArrayLike) -> Carried:
        can_continue = is_same_level is True and source.cells.ranks.shape == self.cells.ranks.shape
        rows = functools.partial(_continuation if can_continue else _interpolation, source, self)
        vectors, is_reached = self._applied(rows, pairs.vectors, self.cells.size)
        # Where a shape grows, noise fills it and breaks every symmetry. Where it only shrinks,
        # the old vectors may hold too few of one symmetry class, and the rest are never found.
        usable = source.cells.size * (_growth(source, self) >= _LEAST_REMAINDER)
        origin = jnp.where(is_same_level, np.int32(Origin.NEARBY), np.int32(Origin.INTERPOLATED))
        return Carried(vectors, pairs.values, is_reached, usable, origin)

    def gradients(self, vertices: "CellBasis", vectors: Array, size: Array) -> Array:
        dim = len(self.spacing)
        along = orientations(dim) * (orientations(dim).sum(axis=1, keepdims=True) == 1)

        def rows(cells: Listing, fractions: Array) -> Rows:
            ranks = cells.ranks_at(vertices.cells, np.stack([-along, along], axis=1))
            columns, theirs = _found(vertices, ranks)
            steps = rows_of(self.spacing[0] / self.spacing, cells.plane())
            # Under normal conditions a weight is the inverse of a fraction.
            ratios = theirs / jnp.where(fractions > 0, fractions, 1)[:, None]
            if vertices.media is not None:
                ratios /= jnp.where(theirs > 0, rows_of(vertices.media, columns), 1)
            entries = jnp.sqrt(ratios) * steps[:, None] * np.array([[-1, 1]], np.float32)
            return InterleavedMatrix(entries, columns), fractions > 0

        gradients = self._applied(rows, vectors, size)[0]
        if self.media is None:
            return gradients
        # Any length will do, and this one keeps their squares within float32.
        gradients *= jnp.sqrt(self.media)[:, None]
        return gradients / jnp.where(size > 0, jnp.max(jnp.abs(gradients)), 1)

    @jax.jit
    def is_far_from(self, source: "CellBasis", values: Array) -> ArrayLike:
        if source.voxels is None or self.voxels is None:
            return False
        phase_per_cell = jnp.sqrt(values[-1]) * jnp.max(self.spacing)
        limit = _BREAK_EVEN[len(self.spacing)] * phase_per_cell
        return wall_shift(source.voxels, self.voxels) > limit

    @property
    def resolution(self) -> Array | None:
        return self.fractions if self.is_blurred else None

    def _applied(
        self, rows: Callable[[Listing, Array], Rows], vectors: Array, size: Array
    ) -> tuple:
        """Return the product with a matrix that `rows` builds piece by piece, and its flags."""

        def step(piece: Piece, results: tuple[Array, Array]) -> tuple[Array, Array]:
            matrix, flags = rows(self.cells.piece(piece), piece.of(self.fractions))
            return piece.into(results[0], matrix @ vectors), piece.into(results[1], flags)

        count = len(self.fractions)
        empty = jnp.zeros((count, vectors.shape[1]), vectors.dtype), jnp.zeros(count, bool)
        return over_pieces(Extent(count, size), step, empty)

    def _vanishes_outside(self) -> Array:
        """Return whether the field is a scalar under Dirichlet's condition, with a sharp wall."""
        if self.is_blurred or self.boundary == "mixed":
            return jnp.array(False)
        return jnp.equal(self.cells.degree, 0 if self.boundary == "normal" else len(self.spacing))


def cell_basis(
    lattice: Lattice,
    cells: Listing,
    boundary: Boundary,
    is_blurred: bool,
    has_voxels: bool = False,
) -> CellBasis:
    """Return the basis of `cells`."""
    weights, lower, spacing, media = jax.lax.stop_gradient((*lattice[:3], lattice.media))
    voxels = fraction(weights[(slice(int(boundary == "normal"), None, 2),) * lattice.dim])
    return CellBasis(
        cells,
        fraction(cells.weights(weights)),
        None if media is None else cells.weights(media).astype(jnp.float32),
        voxels if has_voxels else None,
        lower,
        spacing,
        boundary,
        is_blurred,
    )


def _growth(source: CellBasis, target: CellBasis) -> Array:
    """Return the ratio of the two volumes."""
    cells = jnp.sum(target.fractions) / jnp.maximum(jnp.sum(source.fractions), 1e-6)
    return cells * math.prod(target.spacing / source.spacing)


def _found(source: CellBasis, ranks: Array) -> tuple[Array, Array]:
    """Return the rows of these `ranks` and their fractions, which are zero for absent cells."""
    rows = jax.lax.clamp(np.int32(0), ranks, np.int32(len(source.fractions) - 1))
    return rows, rows_of(source.fractions, rows) * (rows == ranks)


def _continuation(source: CellBasis, target: CellBasis, cells: Listing, after: Array) -> Rows:
    """Keep the field in every cell, and continue it by one layer from the fullest neighbour."""
    dim = len(target.spacing)
    steps = 2 * np.eye(dim, dtype=int)
    moves = np.tile(np.concatenate([0 * steps[:1], -steps, steps]), (2**dim, 1, 1))
    rows, fractions = _found(source, cells.ranks_at(source.cells, moves))
    is_old = fractions[:, :1] > 0
    choice = jnp.where(is_old, 0, jnp.argmax(fractions, axis=1, keepdims=True))
    rows, before = (jnp.take_along_axis(part, choice, 1, mode="clip") for part in (rows, fractions))
    is_reached = is_old | ((before > 0) & (_growth(source, target) * _LEAST_REMAINDER <= 1))
    is_carried = is_old | (is_reached & ~target._vanishes_outside())
    entries = jnp.sqrt(after[:, None] / jnp.where(is_carried, before, jnp.inf))
    return InterleavedMatrix(entries, rows), is_reached[:, 0]


def _interpolation(source: CellBasis, target: CellBasis, cells: Listing, after: Array) -> Rows:
    """Interpolate each component multilinearly, among the cells of its own orientation."""
    ratios = (target.spacing / source.spacing).astype(np.float32)
    shifts = (2 * (target.lower - source.lower) / source.spacing).astype(np.float32)
    index, shares = cells.plane()[:, None], jnp.float32(1)
    corners = orientations(len(ratios)).T[:, None]
    for axis, (coordinate, is_above) in enumerate(zip(cells.coordinates(), corners, strict=True)):
        position = (shifts[axis] + coordinate * ratios[axis] - (coordinate & 1) + 1e-6)[:, None] / 2
        below, side = jnp.floor(position), source.cells.ranks.shape[1 + axis]
        index = side * index + jnp.clip(below.astype(np.int32) + is_above, 0, side - 1)
        shares *= jnp.maximum(jnp.abs(position - below - (1 - is_above)), _LEAST_SHARE)

    index = jnp.minimum(index, source.cells.ranks.size - 1)
    rows, fractions = _found(source, rows_of(source.cells.ranks.ravel(), index))
    coverage = jnp.sum(shares * fractions, axis=1)
    total = jnp.where(target._vanishes_outside() | (coverage == 0), 1, coverage)
    scales = jnp.sqrt(math.prod(ratios) * after) / total
    return InterleavedMatrix(shares * jnp.sqrt(fractions) * scales[:, None], rows), coverage > 0
