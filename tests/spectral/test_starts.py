"""Starts on grids so large that a cold solve begins on a coarser one."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge._grid.stars import inside_fractions, rule_of
from jaxhodge._grid.starts import wall_shift
from jaxhodge.shapes import Ball

FINE = jh.Grid((-1.1, -1.1), (1.1, 1.1), 0.005)
COUNT = 6


def disk_spectrum(radius, start=None, boundary="normal"):
    complex_ = jh.grid_complex(Ball(radius), FINE, boundary, capacity=140_000)
    return jh.spectrum(complex_, 0 if boundary == "normal" else 2, COUNT, start=start)


def assert_is_disk(result, radius):
    assert_allclose(result.eigenvalues, jh.exact.disk(radius, count=COUNT).N, rtol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "area_over_steps"), [(2, np.pi / 4), (3, 2 / 3)])
def test_the_shift_of_a_sphere(dim, area_over_steps):
    grid = jh.Grid((-1.2,) * dim, (1.2,) * dim, 0.05)
    before, after = (inside_fractions(Ball(r), grid, rule_of("sharp"))[0] for r in (1, 0.99))
    voxels = (slice(1, None, 2),) * dim
    shift = wall_shift(before[voxels], after[voxels])
    assert shift == pytest.approx(area_over_steps * 0.01 / 0.05, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["normal", "tangential"])
def test_a_start_is_used_only_while_it_beats_a_coarser_grid(boundary, monkeypatch):
    cold = disk_spectrum(1.0, boundary=boundary)
    far = disk_spectrum(1.0, disk_spectrum(0.97, boundary=boundary), boundary=boundary)
    assert far.products == cold.products
    assert_is_disk(far, 1.0)

    monkeypatch.delattr("jaxhodge._grid.complex.coarsened")
    assert_is_disk(disk_spectrum(1.00001, cold, boundary=boundary), 1.00001)


@pytest.mark.slow
def test_a_start_from_a_much_coarser_grid_goes_through_one_in_between():
    complex_ = jh.grid_complex(Ball(1.0), FINE.rescaled(10))
    result = disk_spectrum(1.0, jh.spectrum(complex_, 0, COUNT))
    assert result.products < 120
    assert_is_disk(result, 1.0)


@pytest.mark.slow
def test_the_same_choice_is_made_under_jit():
    start = disk_spectrum(1.0)
    warm = jax.jit(disk_spectrum)
    for radius in (1.0, 0.97):
        result = warm(radius, start)
        assert result.products < 120
        assert_is_disk(result, radius)
