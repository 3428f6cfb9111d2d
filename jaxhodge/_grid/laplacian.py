"""The Laplacian of a grid complex, and where its eigensolver starts."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._checks import is_concrete, warn_if
from .._complex import DiagonalLaplacian, Factors, Solved
from .._errors import InputError
from .._jax.transforms import branch, on_host
from .._solvers import Eigenpairs, Guess, Operator, Request, RowMatrix
from .coarse import coarsened, has_moved_far
from .guess import carried_guess, random_guess
from .packed import Packed
from .stencil import assemble
from .transfer import transfer

# From here on, solving a coarser grid first saves more time than compiling it costs.
_NESTED_ROWS = 100_000
# Vectors from a grid of more than this times the spacing go through a grid in between.
_LONGEST_LEAP = 2.9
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
        def from_coarser(start: Solved | None) -> Guess:
            return self._guess_from(self._solve_coarser(request, start), request)

        if self._rows < _NESTED_ROWS or self._packed.boundary == "mixed":
            return self._guess_from(start, request)
        if start is None:
            return from_coarser(None)
        source, grid = _packed_of(start), self._packed.grid
        if source.grid != grid:
            is_too_coarse = max(np.divide(source.grid.spacing, grid.spacing)) > _LONGEST_LEAP
            return from_coarser(start) if is_too_coarse else self._guess_from(start, request)
        is_far = has_moved_far(source, self._packed, start.pairs.values)
        return branch(is_far, lambda: from_coarser(None), lambda: self._guess_from(start, request))

    def _guess_from(self, start: Solved | None, request: Request) -> Guess:
        if start is None:
            return random_guess(self._packed, self.degree, request)
        return carried_guess(_packed_of(start), start.pairs, self._packed, self.degree, request)

    def _solve_coarser(self, request: Request, start: Solved | None) -> Solved | None:
        """Return the solution at twice the spacing, or `start` if that grid is too coarse."""
        coarse = GridLaplacian(self.degree, coarsened(self._packed))
        if is_concrete(coarse) and int(coarse._size) < _CELLS_PER_MODE * request.width:
            return start
        request = dataclasses.replace(
            request,
            size=coarse._size,
            kernel=coarse._kernel,
            wanted=jnp.minimum(request.wanted, coarse._size),
            tol=max(request.tol, _COARSE_TOL),
        )
        return Solved(coarse, coarse._eigenpairs(request, start, None))

    def _overlaps(self, vectors: Float[Array, "rows width"], other: Solved) -> Array:
        """Return the inner products of `vectors` with the eigenvectors of another grid."""
        matrix = transfer(_packed_of(other), self._packed, self.degree).matrix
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
