"""The matrix that the solver iterates with, against the product of coboundaries and stars."""

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._grid.stencil import assemble


@pytest.mark.parametrize("boundary", ["normal", "tangential", "mixed"])
@pytest.mark.parametrize(("dim", "star"), [(2, "sharp"), (2, "smooth"), (3, "sharp")])
def test_the_stencil_is_the_product_of_the_factors(dim, star, boundary):
    grid = jh.Grid([-1.2] * dim, [1.2] * dim, [0.2, 0.24, 0.3][:dim])
    # The shape touches the outermost cells, whose stencils step off the lattice.
    shape = jh.shapes.Ellipsoid([1.19, 1.15, 1.1][:dim]) - jh.shapes.Ball(0.55, [0.1] * dim)
    walls = {"normal_where": lambda x: x[0] + x[1] - 0.13} if boundary == "mixed" else {}
    complex_ = jh.grid_complex(shape, grid, boundary, star, **walls)
    for degree in range(dim + 1):
        matrix, mass = jh.laplacian(complex_, degree).to_scipy()
        expected = (mass.power(-0.5) @ matrix @ mass.power(-0.5)).toarray()
        operator = assemble(complex_._packed, degree)
        found = operator.matrix.to_scipy().toarray() * operator.unit
        expected = np.pad(expected, (0, len(found) - len(expected)))
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
        np.testing.assert_allclose(operator.row_sums * operator.unit, np.abs(found).sum(axis=1))
