"""The matrix that the solver iterates with, against the product of coboundaries and stars."""

import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse

import jaxhodge as jh
from jaxhodge._complex import eigenproblem


@pytest.mark.slow_after_first
@pytest.mark.parametrize("boundary", ["normal", "tangential", "mixed"])
@pytest.mark.parametrize(("dim", "star"), [(2, "sharp"), (2, "smooth"), (3, "sharp")])
def test_the_stencil_is_the_product_of_the_factors(dim, star, boundary):
    grid = jh.Grid([-1.2] * dim, [1.2] * dim, [0.2, 0.24, 0.3][:dim])
    # The shape touches the outermost cells, whose stencils step off the lattice.
    shape = jh.shapes.Ellipsoid([1.19, 1.15, 1.1][:dim]) - jh.shapes.Ball(0.55, [0.1] * dim)
    walls = {"normal_where": lambda x: x[0] + x[1] - 0.13} if boundary == "mixed" else {}
    complex_ = jh.grid_complex(shape, grid, boundary, star, **walls)
    d = [complex_.coboundary(degree).to_scipy() for degree in range(dim)]
    s = [scipy.sparse.diags_array(np.asarray(complex_.star(k))) for k in range(dim + 1)]
    for k in range(dim + 1):
        matrix = d[k].T @ s[k + 1] @ d[k] if k < dim else 0
        if k > 0:
            matrix += s[k] @ d[k - 1] @ s[k - 1].power(-1) @ d[k - 1].T @ s[k]
        expected = (s[k].power(-0.5) @ matrix @ s[k].power(-0.5)).toarray()
        pencil = eigenproblem(complex_, k).pencil
        assembled = pencil.assembled(np.dtype(float))
        expected = np.pad(expected, (0, pencil.rows - len(expected)))
        for form in (pencil, assembled):
            found = form.stiffness(jnp.eye(pencil.rows))
            np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
            block = jnp.cos(jnp.arange(3.0 * pencil.rows)).reshape(-1, 3)
            energies = np.sum(block * (expected @ block), axis=0)
            np.testing.assert_allclose(form.energies(block), energies, rtol=1e-10)
        np.testing.assert_allclose(assembled.row_bounds() * assembled.unit, np.abs(found).sum(1))
