import jax
import numpy as np
import pytest
import scipy.special

import jaxhodge as jh
from jaxhodge._fit.field import levels
from jaxhodge._fit.hearing.families import neutral_family
from jaxhodge._grid import voxel_betti
from jaxhodge.shapes import Ball, Ellipsoid, Harmonic, Neural, Spline

PLANE = jh.Grid((-2, -2), (2, 2), 0.04)
SPACE = jh.Grid((-1.6,) * 3, (1.6,) * 3, 0.1)


def test_harmonic_has_the_radius_that_scipy_gives():
    rng = np.random.default_rng(0)
    coefficients, polar, azimuth = rng.normal(0, 0.03, 24), *rng.uniform(0, np.pi, (2, 9))
    radii = np.ones(9)
    for n in range(1, 5):
        for m in range(-n, n + 1):
            y = (-1) ** m * np.sqrt(4 * np.pi) * scipy.special.sph_harm_y(n, abs(m), polar, azimuth)
            real = y.real if m == 0 else np.sqrt(2) * (y.real if m > 0 else y.imag)
            radii += coefficients[n * n + n + m - 1] * real
    across = np.sin(polar)
    points = radii * [across * np.cos(azimuth), across * np.sin(azimuth), np.cos(polar)]
    at_points = jax.jit(jax.vmap(Harmonic(1.0, coefficients)))(points.T)
    np.testing.assert_allclose(at_points, 0, atol=1e-12)


def test_harmonic_has_true_gradients_at_the_centre_and_the_poles():
    points = np.array([[0.0, 0, 0], [0, 0, 2], [0, 0, -2]])
    slopes = jax.jit(jax.vmap(jax.grad(lambda s, x: s(x)), (None, 0)))(
        Harmonic(2.0, np.zeros(8)), points
    )
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))
    np.testing.assert_allclose(slopes.r0, -1)


def test_a_spline_through_a_circle_is_that_disk():
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    spline = Spline(np.stack([np.cos(angles), np.sin(angles)], axis=1))
    np.testing.assert_allclose(levels(spline, PLANE), levels(Ball(), PLANE), atol=1e-3)


def test_a_neural_field_starts_as_a_ball_that_its_last_layer_moves():
    field = Neural(2, 0.7, key=jax.random.key(0))
    np.testing.assert_allclose(levels(field, PLANE), levels(Ball(0.7), PLANE), atol=1e-12)
    assert np.all(jax.jit(jax.grad(lambda s: s(np.array([0.7, 0]))))(field).weights[-1] != 0)


def test_bad_parameters_are_named():
    with pytest.raises(jh.InputError, match="whole degrees"):
        Harmonic(1.0, np.zeros(4))
    with pytest.raises(jh.InputError, match="crosses"):
        Spline([[0, 0], [1, 1], [1, 0], [0, 1.2]])


@pytest.mark.parametrize("betti", [(1, 3, 0), (3, 1, 0), (1, 1, 0, 0), (1, 2, 0, 0), (1, 1, 1, 0)])
def test_a_neutral_start_has_the_topology_asked_for(betti):
    family, dim = neutral_family(betti, 1), len(betti) - 1
    grid = jh.Grid([-1.1 * family.reach] * dim, [1.1 * family.reach] * dim, 0.05)
    assert tuple(voxel_betti(levels(family.shape, grid) < 0)) == betti


def test_perimeter_and_its_derivative_are_those_of_geometry():
    ellipse = 4 * 1.5 * scipy.special.ellipe(1 - (1 / 1.5) ** 2)
    assert jh.perimeter(Ellipsoid([1.5, 1.0]), PLANE) == pytest.approx(ellipse, rel=1e-3)
    area, slope = jax.value_and_grad(jh.perimeter)(Ball(), SPACE)
    assert area == pytest.approx(4 * np.pi, rel=1e-2)
    assert slope.radius == pytest.approx(8 * np.pi, rel=5e-2)


def test_distance_defect_tells_a_distance_from_a_multiple_of_it():
    assert jh.distance_defect(Ball(), PLANE) < 1e-6
    assert jh.distance_defect(lambda x: 3 * Ball()(x), PLANE) == pytest.approx(4, rel=1e-2)
