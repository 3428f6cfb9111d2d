"""The matrix that the solver iterates with, against the product of coboundaries and stars."""

import dataclasses

import jax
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


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("dim", "boundary"), [(2, "normal"), (3, "tangential")])
def test_the_formula_for_the_change_of_energy_is_the_chain_rule(dim, boundary):
    grid, rng = jh.Grid([-1.2] * dim, [1.2] * dim, [0.2, 0.24, 0.3][:dim]), np.random.default_rng(0)
    weights = {0: lambda x: 2 + x[0], 1: lambda x: 1 + x[1] ** 2}
    complex_ = jh.grid_complex(jh.shapes.Ball(1.0), grid, boundary, weights=weights)
    pencil = eigenproblem(complex_, 1).pencil
    block = jnp.asarray(rng.normal(size=(pencil.rows, 3)) * pencil.cells.is_cell[:, None])
    stars = pencil.weights, pencil.media
    changes = tuple(star * rng.normal(size=star.shape) for star in stars)

    def with_stars(weights, media):
        return dataclasses.replace(pencil, weights=weights, media=media)

    _, expected = jax.jvp(lambda *own: with_stars(*own).energies(block), stars, changes)
    tangent = jax.jvp(with_stars, stars, changes)[1]
    np.testing.assert_allclose(pencil.energy_changes(tangent, block), expected, rtol=1e-10)
