import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge.shapes import Ball, Box

SIDES = np.array([1.83, 1.31, 1.07])
CENTER = np.array([0.013, -0.021, 0.017])


def on_x_walls(point):
    """Negative on the two walls across x, and zero on the planes through their edges."""
    relative = jnp.abs(point - CENTER[: len(point)]) / SIDES[: len(point)]
    return jnp.max(relative[1:]) - relative[0]


def box_values(dim, degree, count):
    """Each component is a product of sines and cosines, and a sine needs a positive index."""
    values = []
    for along in itertools.combinations(range(dim), degree):
        is_sine = [(axis == 0) != (axis in along) for axis in range(dim)]
        indices = np.array(list(itertools.product(*(range(int(s), 6) for s in is_sine))))
        values += list(np.sum((np.pi * indices / SIDES[:dim]) ** 2, axis=1))
    return np.sort(values)[:count]


def mixed_box(dim, spacing, star):
    grid = jh.Grid((-1.0,) * dim, (1.0,) * dim, spacing)
    box = Box(SIDES[:dim], CENTER[:dim])
    return jh.grid_complex(box, grid, "mixed", star, normal_where=on_x_walls)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dim", "star", "spacing"), [(2, "sharp", 0.08), (2, "smooth", 0.08), (3, "sharp", 0.16)]
)
def test_boxes_converge_in_every_degree(dim, star, spacing):
    complexes = [mixed_box(dim, h, star) for h in (spacing, spacing / 2)]
    assert jh.betti(complexes[1]) == (1,) + (0,) * dim
    for degree in range(dim + 1):
        exact = box_values(dim, degree, 6)
        for complex_ in complexes:
            errors = np.abs(jh.spectrum(complex_, degree, 6).eigenvalues - exact)
            # Twice the error of the usual stencil on a wave along one axis.
            assert errors.max() < (complex_.spacing[0] * exact[-1]) ** 2 / 6


@pytest.mark.slow
@pytest.mark.parametrize("star", ["big", "sharp", "smooth"])
def test_kernels_are_relative_cohomology(star):
    complex_ = mixed_box(2, 0.2, star)
    assert (complex_.coboundary(1).to_scipy() @ complex_.coboundary(0).to_scipy()).nnz == 0
    for degree, expected in enumerate([0, 1, 0]):
        matrix, mass = jh.laplacian(complex_, degree).to_scipy()
        scale = mass.power(-0.5)
        assert np.sum(scipy.linalg.eigvalsh((scale @ matrix @ scale).toarray()) < 1e-7) == expected
        assert jh.harmonic_basis(complex_, degree).shape[1] == expected


@pytest.mark.slow
def test_gradient_in_the_shape_and_the_junction():
    def total(parameters):
        grid = jh.Grid((-1.0, -1.0), (1.0, 1.0), 0.08)
        complex_ = jh.grid_complex(
            Ball(parameters[0]),
            grid,
            "mixed",
            "smooth",
            normal_where=lambda x: x[0] - parameters[1],
        )
        return jh.spectrum(complex_, 1, 6, tol=1e-9).eigenvalues.sum()

    point, steps = np.array([0.83, 0.11]), 1e-5 * np.eye(2)
    expected = [(total(point + step) - total(point - step)) / 2e-5 for step in steps]
    assert_allclose(jax.jit(jax.grad(total))(point), expected, rtol=1e-5)


def test_the_two_arguments_go_together():
    grid = jh.Grid((-1.0, -1.0), (1.0, 1.0), 0.2)
    with pytest.raises(jh.InputError, match="together"):
        jh.grid_complex(Ball(0.5), grid, "mixed")
    with pytest.raises(jh.InputError, match="together"):
        jh.grid_complex(Ball(0.5), grid, normal_where=on_x_walls)
