"""The cubical complex of a shape on a grid."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._checks import is_concrete
from .._complex import Coboundary, Complex, Laplacian
from .._complex.complex import checked_degree
from .._geometry import Grid
from .._solvers import RowMatrix
from .fields import FieldCells, integrate_field, sample_form
from .laplacian import GridLaplacian
from .packed import Packed


class GridComplex(Complex):
    """The cells of a grid that a shape keeps, with their cut-cell stars. See `grid_complex`."""

    _packed: Packed
    grid: Grid
    """The grid that the complex was built on, at whose points fields are sampled."""

    @property
    def dim(self) -> int:
        return self._packed.grid.dim

    @property
    def spacing(self) -> tuple[float, ...]:
        """The sides of a cell."""
        return self._packed.grid.spacing

    def centers(self, degree: int) -> Float[Array, "cells dim"]:
        """Return the centre of each kept cell."""
        grid = self._packed.grid
        return jnp.array(grid.lower) + self._coordinates(degree) * jnp.array(grid.spacing) / 2

    def axes(self, degree: int) -> Bool[Array, "cells dim"]:
        """Return along which axes each kept cell extends. It is oriented by their order."""
        return self._coordinates(degree) % 2 == 1

    def to_form(self, degree: int, field: Callable | ArrayLike) -> Float[Array, " cells"]:
        """Return the integral of a field over each kept cell, by the midpoint rule.

        Args:
            degree: The lowest and the highest take a scalar field. Degree 1 takes a vector's
                circulation, and degree 2 in 3D its flux.
            field: A function of one point, or an array of samples at the points of `grid`, with
                a vector's components last. It is read up to a cell outside the shape.
        """
        degree = checked_degree(degree, self.dim)
        return integrate_field(self._field_cells(degree), self.grid, field)

    def to_field(self, degree: int, form: ArrayLike) -> Float[Array, "*points"]:
        """Return a form's scalar or vector field at the points of `grid`, and zero far outside."""
        degree = checked_degree(degree, self.dim)
        return sample_form(self._field_cells(degree), self.grid, form)

    def _field_cells(self, degree: int) -> FieldCells:
        length = self._length(degree)
        is_kept = jnp.arange(length) < self._packed.cells.sizes[degree]
        weights = self._packed.weights[degree][:length]
        return FieldCells(degree, self._packed.grid, self._coordinates(degree), weights, is_kept)

    def _coordinates(self, degree: int) -> Int[Array, "cells dim"]:
        index = self._packed.cells.indices[checked_degree(degree, self.dim)][: self._length(degree)]
        return jnp.stack(jnp.unravel_index(index, self._packed.lattice_shape), axis=1)

    def _length(self, degree: int) -> int:
        cells = self._packed.cells
        return int(cells.sizes[degree]) if is_concrete(cells) else len(cells.indices[degree])

    def _coboundary(self, degree: int) -> Coboundary:
        padded = self._packed.cells.coboundaries[degree]
        matrix, transposed = padded._matrix, padded._transposed
        assert isinstance(matrix, RowMatrix)
        assert isinstance(transposed, RowMatrix)
        rows, columns = self._length(degree + 1), self._length(degree)
        return Coboundary(matrix.cropped(rows, columns), transposed.cropped(columns, rows))

    def _star(self, degree: int) -> Float[Array, " cells"]:
        return self._packed.root_stars[degree][: self._length(degree)] ** 2

    def _laplacian(self, degree: int) -> Laplacian:
        return GridLaplacian(degree, self._packed)

    def _betti(self) -> Int[Array, " degrees"]:
        return self._packed.betti
