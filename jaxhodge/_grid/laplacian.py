"""The Laplacian of a grid complex, and where its eigensolver starts."""

import dataclasses
import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._checks import is_concrete, warn_if
from .._complex import DiagonalLaplacian, Factors, Solved
from .._errors import InputError
from .._solvers import Eigenpairs, Guess, Operator, Origin, Request, RowMatrix, noise
from .._transforms import on_host
from .packed import Packed
from .stencil import assemble
from .transfer import coarsened, interpolation, usable_vectors

# From here on, solving a coarser grid first saves more time than compiling it costs.
_NESTED_ROWS = 100_000
# A coarse solution differs from the fine one by more than this anyway.
_COARSE_TOL = 1e-3
# A grid with fewer cells than this for each vector cannot resolve the vectors.
_CELLS_PER_MODE = 8
# A true mode has most of its weight in cells that are nearly whole.
_LEAST_MEAN_FRACTION = 0.5


class GridLaplacian(DiagonalLaplacian):
    """L_k on the kept cells of a grid."""

    degree: int = eqx.field(static=True)
    _packed: Packed

    @property
    def _size(self) -> Int[Array, ""]:
        return self._packed.cells.sizes[self.degree]

    @property
    def _kernel(self) -> Int[Array, ""]:
        return self._packed.kernels[self.degree]

    @property
    def _factors(self) -> Factors:
        return Factors.of(self._packed.cells.coboundaries, self._packed.root_stars, self.degree)

    def _operator(self) -> Operator:
        return assemble(self._packed, self.degree)

    def _guess(self, request: Request, start: Solved | None) -> Guess:
        if start is None and self._rows >= _NESTED_ROWS and self._packed.boundary != "mixed":
            start = self._solve_coarser(request)
        source = None if start is None else _packed_of(start)
        matrix, blind = interpolation(source, self._packed, self.degree)
        values = _weyl_values(self._packed.grid.spacing, request)
        if start is None or source is None:
            vectors = _start_vectors(blind, None, None, request)
            return Guess(vectors, values, np.int32(Origin.RANDOM))
        usable = usable_vectors(source, self._packed, self.degree)
        vectors = _start_vectors(blind, matrix, (start.pairs.vectors, usable), request)
        origin = Origin.NEARBY if source.grid == self._packed.grid else Origin.INTERPOLATED
        return Guess(vectors, *_start_values(values, start.pairs.values, usable, np.int32(origin)))

    def _solve_coarser(self, request: Request) -> Solved | None:
        coarse = GridLaplacian(self.degree, coarsened(self._packed))
        if is_concrete(coarse) and int(coarse._size) < _CELLS_PER_MODE * request.width:
            return None
        request = dataclasses.replace(
            request,
            size=coarse._size,
            kernel=coarse._kernel,
            wanted=jnp.minimum(request.wanted, coarse._size),
            tol=max(request.tol, _COARSE_TOL),
        )
        return Solved(coarse, coarse._eigenpairs(request, None, None))

    def _overlaps(self, vectors: Float[Array, "rows width"], other: Solved) -> Array:
        """Return the inner products of `vectors` with the eigenvectors of another grid."""
        matrix, _ = interpolation(_packed_of(other), self._packed, self.degree)
        return _products(vectors, matrix, other.pairs.vectors)

    def _check_start(self, other: "GridLaplacian") -> None:
        super()._check_start(other)
        mine, theirs = self._packed, other._packed
        if (mine.boundary, mine.grid.dim) != (theirs.boundary, theirs.grid.dim):
            raise InputError(
                f"`start` is from a {theirs.grid.dim}D {theirs.boundary} complex. "
                f"Give one from a {mine.grid.dim}D {mine.boundary} complex."
            )

    def _warn_if_unresolved(self, pairs: Eigenpairs, wanted: Int[Array, ""]) -> None:
        def lives_in_blur(weights: np.ndarray, vectors: np.ndarray, wanted: int) -> np.bool_:
            cut = np.flatnonzero(weights != 1)
            outside = (1 - np.minimum(weights[cut], 1 / weights[cut])).astype(vectors.dtype)
            means = 1 - np.einsum("r,rm->m", outside, np.square(vectors.take(cut, 0)))
            return np.any(means[:wanted] < _LEAST_MEAN_FRACTION)

        if self._packed.is_smooth:
            weights, flag = self._packed.weights[self.degree], jax.ShapeDtypeStruct((), bool)
            warn_if(
                on_host(lives_in_blur, flag, weights, pairs.vectors, wanted),
                "Some eigenvalues are not to be trusted: their forms lie in a hole, slit or part "
                'thinner than the smooth star\'s width. Use a finer grid, or star="sharp".',
            )


def _packed_of(solved: Solved) -> Packed:
    assert isinstance(solved.laplacian, GridLaplacian)
    return solved.laplacian._packed


@jax.jit
def _products(vectors: Array, matrix: RowMatrix, others: Array) -> Array:
    return vectors.T @ (matrix @ others)


@jax.jit
def _start_vectors(
    blind: Float[Array, " rows"],
    matrix: RowMatrix | None,
    earlier: tuple[Float[Array, "cells any"], Int[Array, ""]] | None,
    request: Request,
) -> Float[Array, "rows width"]:
    """Return the earlier vectors, and noise in the rows and columns that they say nothing of."""
    rows, width = len(blind), request.width
    row, column = jnp.arange(rows)[:, None], jnp.arange(width)
    vectors = blind[:, None] * noise(rows, width)
    if matrix is not None and earlier is not None:
        block, usable = earlier
        shared = min(width, block.shape[1])
        carried = jnp.pad(block[:, :shared].astype(jnp.float32), ((0, 0), (0, width - shared)))
        vectors += matrix @ carried
        is_new = column >= jnp.minimum(shared, usable)
        vectors = jnp.where(is_new, noise(rows, width) * (row < request.size), vectors)
    # With no more cells than vectors, the whole space is the answer.
    return jnp.where(request.size <= width, (row == column) & (row < request.size), vectors)


@jax.jit
def _start_values(
    estimates: Array, earlier: Array, usable: Array, origin: Array
) -> tuple[Array, Array]:
    """Return the values to start from, and the origin, which may be a random one after all."""
    resized = earlier[np.minimum(np.arange(len(estimates)), len(earlier) - 1)]
    # Where noise fills some columns, their residuals say nothing of the others'.
    origin = jnp.where(len(earlier) < len(estimates), np.int32(Origin.INTERPOLATED), origin)
    is_usable = usable > 0
    return (
        jnp.where(is_usable, resized, estimates),
        jnp.where(is_usable, origin, np.int32(Origin.RANDOM)),
    )


@jax.jit
def _weyl_values(spacing: tuple[float, ...], request: Request) -> Float[Array, " width"]:
    """Return the eigenvalues that Weyl's law gives for a shape of this many cells."""
    dim = len(spacing)
    unit_ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    modes_per_cell = jnp.arange(1, request.width + 1) / jnp.maximum(request.size, request.width)
    squared_spacing = math.prod(step ** (2 / dim) for step in spacing)
    return (2 * math.pi) ** 2 / squared_spacing * (modes_per_cell / unit_ball) ** (2 / dim)
