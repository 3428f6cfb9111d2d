"""The Laplacian of a grid complex as one symmetric matrix, written down from its stencil.

In the coordinates x = S^{1/2} ω, two cells of one degree are coupled through the coface and the
face that they share. With the weights w of `Lattice`, and g the geometric mean of the two cells'
own, the first contributes w/g and the second g/w. Cells at a right angle have both, which cancel
away from the boundary. One product with this matrix costs a third of one with its factors.

All that depends on the degree is looked up by each row's orientation. So the degree is data, and
one compiled program serves N, T and C.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpy.typing import NDArray

from ..._eigen import Constants, MatrixPencil, Pencil
from ..._jax import change_of, matmul, rows_of, summed
from ..._linalg import Extent, InterleavedMatrix, MixedSystem, Piece, over_pieces
from .halfgrid import orientations
from .lattice import Lattice, fraction, inverted
from .listing import Listing

# The forms on the stencils of so many rows stay in the cache.
_PIECE = 512


class _Tables(NamedTuple):
    """The stencil as a sum of terms, each made of the weights at three of a row's places.

    The places are the cell, its 2n faces and cofaces, and its neighbours: the parallel ones and
    then those across. Each face or coface has equally many terms, one for each cell that meets
    it, and the row's own comes first. The first three tables hold for every orientation.
    """

    others: NDArray
    """Which place is the other cell of each term."""
    between: NDArray
    """Which place is its face or coface."""
    slots: NDArray
    """To which entry of the row each term belongs. The diagonal one is the first."""
    moves: NDArray
    """By orientation, how many half cells each place is away."""
    is_face: NDArray
    signs: NDArray
    axes: NDArray
    """By orientation and term, the two axes whose spacings divide it."""


@functools.cache
def _tables(dim: int, has_crossing: bool) -> _Tables:
    sides = 2 * dim
    crossings = list(itertools.product(range(2), range(2, sides))) * has_crossing
    # A term is the side that it passes through, and the slot that it reaches, or None as padding.
    terms: list[tuple[int, int | None]] = []
    for side in range(sides):
        slots = [0, 1 + side, *(1 + sides + i for i, pair in enumerate(crossings) if side in pair)]
        terms += [
            (side, slot) for slot in [*slots, *[None] * sides][: sides if has_crossing else 2]
        ]
    places = np.eye(1 + 2 * sides + len(crossings))
    others = np.transpose([places[sides + slot if slot else 0] for _, slot in terms])
    between = np.transpose([places[1 + side] for side, _ in terms])

    def of_orientation(along: NDArray) -> tuple:
        # The axis that differs from the others comes first.
        axes = np.repeat(sorted(range(dim), key=lambda axis: np.sum(along == along[axis])), 2)
        steps = np.eye(dim, dtype=int)[axes] * np.tile([-1, 1], dim)[:, None]

        def coupling(side: int, slot: int | None) -> tuple[int, tuple[int, int]]:
            a = axes[side]
            if slot is None or slot <= sides:
                return 0 if slot is None else -1 if slot else 1, (a, a)
            other = sum(crossings[slot - 1 - sides]) - side
            b = axes[other]
            swaps = along[:a].sum() + along[:b].sum() + (b < a if along[a] else a < b)
            return steps[side, a] * steps[other, b] * (-1) ** swaps * (along[a] - along[b]), (a, b)

        across = [(steps[i] + steps[j]) * (along[axes[i]] != along[axes[j]]) for i, j in crossings]
        signs, pairs = zip(*itertools.starmap(coupling, terms), strict=True)
        return (
            [0 * steps[0], *steps, *2 * steps, *across],
            [along[axes[s]] for s, _ in terms],
            signs,
            pairs,
        )

    by_orientation = map(np.array, zip(*map(of_orientation, orientations(dim)), strict=True))
    slots_reached = np.array([slot or 0 for _, slot in terms])
    return _Tables(others, between, slots_reached, *by_orientation)


class StencilPencil(Pencil):
    """S^{-1/2} L_k S^{-1/2} on the kept cells of a grid, whose mass is the identity."""

    weights: Float[Array, "*cells"]
    """Those of the `Lattice`. All derivatives pass through them and its `media`."""
    media: Float[Array, "*cells"] | None
    speeds: Float[Array, "2"] | None
    """The greatest and the typical factor by which `media` raise a row's diagonal."""
    cells: Listing
    spacing: Float[Array, " dim"]
    kernel: Int[Array, ""]
    is_snug: bool = eqx.field(static=True)
    """Whether the rows were counted for this shape."""
    has_contrast: bool = eqx.field(static=True)
    """Whether `media` may differ by orders of magnitude."""
    constants: Constants | None = None
    """As in `MatrixPencil`."""

    @property
    def size(self) -> Array:
        return self.cells.size

    @property
    def rows(self) -> int:
        return len(self.cells.index)

    @property
    def can_assemble(self) -> bool:
        return True

    @property
    def is_stiff(self) -> bool:
        return self.has_contrast

    def mass(self, block: Array) -> Array:
        return block

    def stiffness(self, block: Array) -> Array:
        return self._unit().astype(block.dtype) * (self._matrix(Piece(0, self.rows)) @ block)

    def following(self, block: Array) -> Array:
        stars = self.weights if self.media is None else self.weights * self.media
        own = jnp.where(self.cells.is_cell, self.cells.weights(stars), 1)
        return block * jnp.sqrt(own / jax.lax.stop_gradient(own)).astype(block.dtype)[:, None]

    @jax.jit
    def energies(self, block: Array) -> Array:
        """Return Σ |dω|² + Σ |δω|². Each row takes its share of the cells that it meets."""

        def on_piece(piece: Piece, pencil: StencilPencil, block: Array) -> Array:
            terms, fluxes = pencil._fluxes(piece, block)
            shares = inverted(terms[:, :, 0] * jnp.sum(terms != 0, axis=2)).astype(block.dtype)
            # XLA would fuse a product with `shares` into the gathers, which is ten times as slow.
            return shares.reshape(-1, 1) * fluxes**2

        return self._summed(on_piece, block)

    def energy_changes(self, tangent: Any, block: Array) -> Array:
        """A row's flux into a coface grows with the ratio of that star to its own.

        The flux into a face falls with it. The chain rule through the terms gives the same, but
        takes longer to compile and to run.
        """
        changes = change_of(lambda pencil: pencil._stars(), self, tangent)

        def on_piece(piece: Piece, pencil: StencilPencil, block: Array, changes: list) -> Array:
            cells, tables = pencil.cells.piece(piece), pencil._tables
            sides = 2 * len(pencil.spacing)
            around = functools.partial(cells.weights_at, moves=tables.moves[:, : 1 + sides])
            rates: Any = sum(
                around(change) / jnp.where(around(star) > 0, around(star), 1)
                for star, change in zip(pencil._stars(), changes, strict=True)
            )
            is_face = tables.is_face.reshape(len(tables.is_face), sides, -1)[:, :, 0]
            signs = rows_of((1 - 2 * is_face).astype(block.dtype), cells.orientation())
            contrasts = np.vstack([-np.ones(sides), np.eye(sides)]).astype(rates.dtype)
            growths = signs * matmul(rates, contrasts).astype(block.dtype)
            own = jnp.repeat(piece.of(block), sides, axis=0)
            return growths.reshape(-1, 1) * (own * pencil._fluxes(piece, block)[1])

        return self._summed(on_piece, block, changes)

    @functools.partial(jax.jit, static_argnums=1)
    def assembled(self, dtype: np.dtype) -> MatrixPencil:
        dim, slots = len(self.spacing), self._tables.slots.max() + 1

        def fill(piece: Piece, matrix: InterleavedMatrix) -> InterleavedMatrix:
            entries, columns = self._matrix(piece)
            return InterleavedMatrix(*map(piece.into, matrix, (entries.astype(dtype), columns)))

        # Padding reads the first row, which is in the cache.
        empty = InterleavedMatrix(
            *(jnp.zeros((self.rows, slots), kind) for kind in (dtype, np.int32))
        )
        matrix = over_pieces(Extent(self.rows, self.size), fill, empty)
        typical = jnp.sqrt(fraction(self.cells.weights(self.weights)) / jnp.maximum(self.size, 1))
        unit_ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
        weyl = (2 * math.pi) ** 2 / unit_ball ** (2 / dim) / jnp.prod(self.spacing ** (2 / dim))
        weyl *= 1 if self.speeds is None else self.speeds[1]
        is_scalar = jnp.asarray(self.cells.degree) % dim == 0
        return MatrixPencil(
            matrix,
            self._unit(),
            self.size,
            self.kernel,
            typical,
            weyl,
            is_scalar,
            1 + 2 * dim,
            dim,
            self.is_snug,
            self.constants,
        )

    def mixed_system(self) -> MixedSystem:
        return self.assembled(self.weights.dtype).mixed_system()

    @property
    def _tables(self) -> _Tables:
        return _tables(len(self.spacing), has_crossing=len(self.cells.ranks) > 1)

    def _stars(self) -> list[Array]:
        return [self.weights] if self.media is None else [self.weights, self.media]

    def _summed(self, term: Callable[..., Array], *arguments: Any) -> Float[Array, " width"]:
        """Return the sum of a term's rows over all pieces, in the units of the spacing."""
        length = math.gcd(self.rows, _PIECE)

        def on_piece(index: Array, pencil: StencilPencil, *arguments: Any) -> list[Array]:
            own = jnp.sum(term(Piece(index * length, length), pencil, *arguments), 0)
            # With no factor between them, XLA adds each term to the total, which rounds it away.
            return [pencil._unit() * own]

        return summed(on_piece, (self.size + length - 1) // length, self, *arguments)[0]

    def _fluxes(self, piece: Piece, block: Array) -> tuple[Array, Float[Array, "both width"]]:
        """Return the terms by row and side, and what each side adds to its row of the product."""
        terms = self._terms(piece).reshape(piece.length, 2 * len(self.spacing), -1)
        columns = self._columns(piece, self._tables.slots)
        by_side = (part.reshape(-1, terms.shape[2]) for part in (terms, columns))
        return terms, InterleavedMatrix(*by_side) @ block

    def _unit(self) -> Array:
        return jnp.sum(4 / self.spacing**2) * (1 if self.speeds is None else self.speeds[0])

    def _matrix(self, piece: Piece) -> InterleavedMatrix:
        slots = np.arange(self._tables.slots.max() + 1)
        gathering = (self._tables.slots[:, None] == slots).astype(self.weights.dtype)
        return InterleavedMatrix(matmul(self._terms(piece), gathering), self._columns(piece, slots))

    def _terms(self, piece: Piece) -> Float[Array, "length terms"]:
        """Return the terms of some rows, in units of the usual row sum."""
        tables, cells, dtype = self._tables, self.cells.piece(piece), self.weights.dtype
        ratios = self.spacing[0] / self.spacing
        pairs = itertools.product(np.moveaxis(tables.axes, 2, 0), enumerate(ratios))
        divisors = math.prod(jnp.where(axes == axis, ratio, 1) for axes, (axis, ratio) in pairs)
        uncut = tables.signs.astype(dtype) * divisors / (4 * jnp.sum(ratios**2))
        scales, is_face = (
            rows_of(table, cells.orientation()) for table in (uncut, tables.is_face == 1)
        )

        def ratios_of(weights: Array) -> Array:
            around = cells.weights_at(weights, tables.moves)
            roots = jnp.sqrt(jnp.where(around > 0, around, 1)) * (around > 0)
            # Products with tables pick the places, since they compile to nothing, also in reverse.
            means = roots[:, :1] * matmul(roots, tables.others.astype(dtype))
            between = matmul(roots, tables.between.astype(dtype)) ** 2
            above, below = jnp.where(is_face, means, between), jnp.where(is_face, between, means)
            return above / jnp.where(below > 0, below, jnp.inf)

        if self.media is None or self.speeds is None:
            return scales * ratios_of(self.weights)
        # Apart, neither ratio leaves the range of float32, whatever the medium's units.
        return scales * ratios_of(self.weights) * (ratios_of(self.media) / self.speeds[0])

    def _columns(self, piece: Piece, slots: NDArray) -> Int[Array, "length slots"]:
        moves = self._tables.moves[:, np.where(slots > 0, slots + 2 * len(self.spacing), 0)]
        ranks = self.cells.piece(piece).ranks_at(self.cells, moves)
        # An empty slot reads a row that is in the cache already.
        own = piece.first + jnp.arange(piece.length, dtype=jnp.int32)[:, None]
        return jnp.where(ranks >= 0, ranks, own)


def stencil_pencil(
    lattice: Lattice, cells: Listing, is_snug: bool, is_stiff: bool
) -> StencilPencil:
    """Return the pencil on `cells`."""
    spacing, kernel = jax.lax.stop_gradient(lattice.spacing), rows_of(lattice.kernels, cells.degree)
    speeds = None if lattice.media is None else _speeds(jax.lax.stop_gradient(lattice), cells)
    arrays = lattice.weights, lattice.media, speeds, cells, spacing, kernel
    return StencilPencil(*arrays, is_snug, is_stiff)


def without_constants(pencil: StencilPencil, components: Int[Array, "*points"]) -> StencilPencil:
    """Return a normal pencil whose zero modes are deflated if it is on the voxels.

    The `components` are numbered at each voxel's lowest corner.
    """
    cells = pencil.cells
    count = pencil.kernel * (cells.degree == components.ndim)
    parts = rows_of(components.ravel(), cells.index * (count > 0))
    entries = math.prod(jnp.sqrt(inverted(cells.weights(star))) for star in pencil._stars())
    constants = Constants(parts, entries / jnp.max(entries), count)
    return dataclasses.replace(pencil, kernel=pencil.kernel - count, constants=constants)


def _speeds(lattice: Lattice, cells: Listing) -> Float[Array, "2"]:
    """Return the greatest square of the wave speed, and its mean by Weyl's law."""
    assert lattice.media is not None
    tables, sides = _tables(lattice.dim, has_crossing=False), 2 * lattice.dim
    around = cells.weights_at(lattice.media * (lattice.weights > 0), tables.moves[:, : 1 + sides])
    ratios = around[:, 1:] / jnp.where(around[:, :1] > 0, around[:, :1], 1)
    is_face = rows_of(tables.is_face[:, ::2] == 1, cells.orientation())
    ratios = jnp.where(is_face, inverted(ratios), ratios)
    squares = jnp.sum(ratios, axis=1) / jnp.maximum(jnp.sum(ratios > 0, axis=1), 1)
    greatest = jnp.where(cells.size > 0, jnp.max(squares), 1)
    slowness = jnp.sum(inverted(squares / greatest) ** (lattice.dim / 2))
    typical = greatest * (jnp.maximum(cells.size, 1) / jnp.maximum(slowness, 1)) ** (
        2 / lattice.dim
    )
    return jnp.stack([greatest, typical]).astype(lattice.weights.dtype)
