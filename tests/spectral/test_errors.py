"""Stated errors at corners. `python -m experiments.errors` judges them on many more shapes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from experiments.errors.random_shapes import grid_for, random_shape, sector_of
from experiments.errors.references import sector
from jaxhodge._grid.stars import roughness_of, sample
from jaxhodge.shapes import Ball, Box, Shell

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.04)


def l_shape(corner, dim):
    notch = Box(np.full(dim, 2.0), np.array([1 + corner, 1 + corner, 0])[:dim])
    return Box(np.array([1.47, 1.53, 0.83])[:dim]) - notch


@pytest.mark.slow
def test_errors_of_big_cover_walls_along_the_axes():
    # Three grids can move such a wall alike, and then agree on a wrong value.
    rng, ratios = np.random.default_rng(7), []
    for _ in range(60):
        sides = rng.uniform(0.9, 1.8, 2)
        shape = Box(sides, rng.uniform(-0.04, 0.04, 2))
        result = jh.reduced_spectra(shape, PLANE, 1, star="big", capacity=2500)
        exact = {"N": np.sum((np.pi / sides) ** 2), "T": (np.pi / sides.max()) ** 2}
        for name, value in exact.items():
            ratios.append(abs(getattr(result, name)[0] - value) / getattr(result.error, name)[0])
    assert np.mean(np.array(ratios) < 1) >= 0.95
    assert max(ratios) < 2


@pytest.mark.slow
def test_errors_cover_the_tip_of_a_sector():
    # Three grids can cut the tip alike, and then agree on a wrong value.
    angle, rng = np.radians(290), np.random.default_rng(0)
    exact, ratios = sector.__wrapped__(angle)[0], []
    for _ in range(18):
        turn, offset = rng.uniform(0, 2 * np.pi), rng.uniform(-0.04, 0.04, 2)
        shape = sector_of(angle)[0].rotate(turn).translate(offset)
        result = jh.reduced_spectra(shape, PLANE, 3, capacity=2000)
        ratios += [
            np.abs(getattr(result, name) - exact[name][:3]) / getattr(result.error, name)
            for name in "NT"
        ]
    assert np.max(ratios) < 2
    assert np.mean(np.less(ratios, 1)) >= 0.9
    # The lowest modes are singular, and their errors must not be covered by mere excess.
    assert np.median(np.array(ratios)[:, 0]) > 1 / 6


@pytest.mark.parametrize(
    ("dim", "degrees"), [(2, [0, 2]), pytest.param(3, [1], marks=pytest.mark.slow)]
)
def test_values_do_not_jump_as_an_inward_corner_passes_a_grid_point(dim, degrees):
    grid = PLANE if dim == 2 else jh.Grid((-1, -1, -0.625), (1, 1, 0.625), 0.125)
    complexes = [jh.grid_complex(l_shape(c, dim), grid, capacity=2000) for c in (-1e-6, 1e-6)]
    for degree in degrees:
        before, after = (jh.spectrum(K, degree, 3).eigenvalues for K in complexes)
        assert_allclose(after, before, rtol=1e-3)


def test_roughness_tells_corners_from_bends():
    def of(shape, scale=1.0):
        return roughness_of(scale * sample(shape, PLANE), 30.0, False)

    disk, square, bent = map(of, (Ball(), Box(np.ones(2)).rotate(0.3), l_shape(0.01, 2)))
    assert max(disk.inward, square.inward) < disk.outward < square.outward / 30
    assert bent.outward / 10 < bent.inward < bent.outward
    assert_allclose(disk.span, np.sqrt(np.pi) / 0.04, rtol=0.01)
    for scale in (1e-200, 1e200):
        assert_allclose(of(l_shape(0.01, 2), scale), bent)


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["float32"], indirect=True)
def test_errors_cover_the_rounding_of_a_far_grid(precision):
    centre, exact = np.full(2, 6000.0), jh.exact.annulus(1.0, 0.5, count=3)
    grid = jh.Grid(centre - 1.2, centre + 1.2, 0.04)
    found = jh.reduced_spectra(Shell(1.0, 0.5, centre), grid, 3, sets="N")
    assert np.all(np.abs(found.N - exact.N) <= found.error.N)


def test_splines_take_a_wall_that_lies_on_the_knots_of_a_corner():
    # Rounding gives these walls to the cells outside.
    angle = np.radians(np.random.default_rng([1, 17]).uniform(200, 320))
    shape, grid = random_shape(17, seed=1).shape, grid_for(2, 44)
    found = jh.reduced_spectra(shape, grid, 3, star="spline", sets="N", rtol=1e-3)
    assert np.all(np.abs(found.N - sector.__wrapped__(angle)[0]["N"][:3]) <= found.error.N)
