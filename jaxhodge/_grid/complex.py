"""The cubical complex of a shape on a grid."""

import dataclasses
import functools
import math
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._complex import Basis, Coboundary, Complex, Problem, checked_degree
from .._eigen import Pencil
from .._geometry import Grid
from .._jax import held_constant, is_concrete, rows_of
from .._status import Status, nan_if_failed
from .cells import Boundary, Lattice, Listing, coboundary, list_cells, orientations, stencil_pencil
from .fields import FieldCells, form_at, integrate_field, sample_form
from .media import is_stiff
from .sizes import choose_capacities
from .starts import NESTED_ROWS, cell_basis, coarse_grid, coarsened


class GridComplex(Complex):
    """The cells of a grid that a shape keeps, with their cut-cell stars. See `grid_complex`."""

    _lattice: Lattice
    grid: Grid
    """The grid that the complex was built on, at whose points fields are sampled."""
    _cell_grid: Grid
    """The grid whose cells these are. It may have a margin, or be the dual."""
    _boundary: Boundary = eqx.field(static=True)
    _is_blurred: bool = eqx.field(static=True)
    _rows: tuple[int, ...] = eqx.field(static=True)
    """How many rows the pencil of each degree has."""
    _is_snug: bool = eqx.field(static=True)
    """Whether those were counted for this shape."""
    _lengths: tuple[int, ...] = eqx.field(static=True)
    """How many rows a form of each degree has while the number of cells is traced."""

    @property
    def dim(self) -> int:
        return self.grid.dim

    @property
    def status(self) -> Status:
        return Status(self._lattice.code)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The sides of a cell."""
        return self._cell_grid.spacing

    def centers(self, degree: int) -> Float[Array, "cells dim"]:
        """Return the centre of each kept cell."""
        return cells_of(self, degree).centers()

    def axes(self, degree: int) -> Bool[Array, "cells dim"]:
        """Return along which axes each kept cell extends. It is oriented by their order."""
        return cells_of(self, degree).coordinates % 2 == 1

    def to_form(self, degree: int, field: Callable | ArrayLike) -> Float[Array, " cells"]:
        """Return the integral of a field over each kept cell, by the midpoint rule.

        Args:
            degree: The lowest and the highest take a scalar field. Degree 1 takes a vector's
                circulation, and degree 2 in 3D its flux.
            field: A function of one point, or an array of samples at the points of `grid`, with
                a vector's components last. It is read up to a cell outside the shape.
        """
        return integrate_field(cells_of(self, degree), self.grid, field)

    def to_field(self, degree: int, form: ArrayLike) -> Float[Array, "*points"]:
        """Return a form's scalar or vector field at the points of `grid`, and zero far outside."""
        return sample_form(cells_of(self, degree), self.grid, form)

    def _at(self, degree: int, form: ArrayLike, points: ArrayLike) -> Array:
        wall = 0 if self._boundary == "normal" else self.dim
        vanishes = degree == wall and self._boundary != "mixed" and not self._is_blurred
        return form_at(cells_of(self, degree), form, points, vanishes)

    def _size(self, degree: int) -> Int[ArrayLike, ""]:
        return _entry(self._lattice.sizes, degree)

    def _kernel(self, degree: int) -> Int[ArrayLike, ""]:
        return _entry(self._lattice.kernels, degree)

    def _betti(self) -> Int[Array, " degrees"]:
        return self._lattice.betti

    def _length(self, degree: int) -> int:
        size = self._size(degree)
        return int(np.asarray(size)) if is_concrete(size) else self._lengths[degree]

    def _listed_rows(self) -> int:
        """Return rows enough for any degree, so that all degrees share their programs."""
        return max(*self._rows, *map(self._length, range(self.dim + 1)))

    def _coboundary(self, degree: int) -> Coboundary:
        padded = _coboundary(held_constant(self._lattice), degree, self._listed_rows())
        padded = jax.device_get(padded) if is_concrete(padded) else padded
        lengths = self._length(degree + 1), self._length(degree)
        parts = padded.matrix.cropped(*lengths), padded.transposed.cropped(*lengths[::-1])
        return jax.device_put(Coboundary(*parts))

    def _star(self, degree: int) -> Float[Array, " cells"]:
        return self._table(degree)[-1]

    def _table(self, degree: int) -> list[Array]:
        length = self._length(degree)
        parts = _table(self._lattice, np.int32(degree), self._listed_rows())
        # Cutting a JAX array outside `jit` would compile a program for each length.
        parts = [np.asarray(part) if is_concrete(part) else part for part in parts]
        # One by one, since the indices would otherwise be traced along with the weights.
        return [jax.device_put(part[:length]) for part in parts]

    def _problem(self, degree: int) -> Problem:
        rows = self._rows[degree]
        has_coarser = rows >= NESTED_ROWS and self._boundary != "mixed"
        static = (
            math.comb(self.dim, degree),
            rows,
            self._is_snug,
            is_stiff(self._lattice),
            self._boundary,
            self._is_blurred,
            has_coarser,
        )
        lattice = self._lattice
        pencil, basis, scale = _problem(lattice, np.int32(degree), *static)
        return Problem(
            dataclasses.replace(pencil, weights=lattice.weights, media=lattice.media),
            basis,
            scale,
            lattice.source,
            self._cell_grid,
            has_coarser,
            self._lengths[degree],
        )

    def _coarser(self) -> "GridComplex":
        is_tangential = self._boundary == "tangential"
        lattice = coarsened(held_constant(self._lattice), is_tangential)
        grid, rows = coarse_grid(self._cell_grid, is_tangential), choose_capacities(lattice, None)
        return GridComplex(
            lattice, grid, grid, self._boundary, self._is_blurred, rows, self._is_snug, rows
        )


def cells_of(complex_: GridComplex, degree: int) -> FieldCells:
    """Return the kept cells of a degree."""
    degree = checked_degree(degree, complex_.dim)
    coordinates, weights, is_kept, _ = complex_._table(degree)
    return FieldCells(
        degree, complex_._cell_grid, coordinates, weights, is_kept, complex_._boundary
    )


def _entry(counts: Array, degree: int) -> ArrayLike:
    # Indexing a JAX array outside `jit` would compile a program.
    return (np.asarray(counts) if is_concrete(counts) else counts)[..., degree]


def _root_star(lattice: Lattice, cells: Listing, weights: Array) -> Float[Array, " rows"]:
    """Return S_k^{1/2}. S_k itself can overflow float32 where the unit of length is extreme."""
    roots = jnp.sqrt(lattice.spacing)[None]
    uncut = jnp.prod(jnp.where(orientations(lattice.dim), 1 / roots, roots), axis=1)
    root = jnp.sqrt(jnp.where(weights > 0, weights, 1)) * rows_of(uncut, cells.orientation())
    if lattice.media is not None:
        root *= jnp.sqrt(jnp.where(cells.is_cell, cells.weights(lattice.media), 1))
    return nan_if_failed(root, lattice.code)


@functools.partial(jax.jit, static_argnums=2)
def _table(lattice: Lattice, degree: Array, rows: int) -> tuple[Array, ...]:
    """Return the coordinates of the cells, their weights, which rows are cells, and the star."""
    cells = list_cells(lattice, degree, lattice.dim, rows)
    weights = jnp.where(cells.is_cell, cells.weights(lattice.weights), 1)
    star = _root_star(lattice, cells, weights) ** 2
    return jnp.stack(cells.coordinates(), axis=1), weights, cells.is_cell, star


@functools.partial(jax.jit, static_argnums=(1, 2))
def _coboundary(lattice: Lattice, degree: int, rows: int) -> Coboundary:
    lower, upper = (list_cells(lattice, k, lattice.dim, rows) for k in (degree, degree + 1))
    return coboundary(lower, upper, degree)


@functools.partial(jax.jit, static_argnums=(2, 3, 4, 5, 6, 7, 8))
def _problem(
    lattice: Lattice,
    degree: Array,
    planes: int,
    rows: int,
    is_snug: bool,
    is_stiff: bool,
    boundary: Boundary,
    is_blurred: bool,
    has_coarser: bool,
) -> tuple[Pencil, Basis, Array]:
    cells = list_cells(lattice, degree, planes, rows)
    # The caller puts the lattice's arrays back, since the program would return copies of them.
    pencil = stencil_pencil(lattice, cells, is_snug, is_stiff)
    pencil = dataclasses.replace(pencil, weights=jnp.zeros(()), media=None)
    basis = cell_basis(lattice, cells, boundary, is_blurred, has_coarser)
    return pencil, basis, 1 / _root_star(lattice, cells, cells.weights(lattice.weights))
