import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from experiments.reference_shapes import CORNERED, REFERENCE, SMOOTH, placed, reference_shape
from jaxhodge._spectral.extrapolation import partners
from jaxhodge.shapes import Ball, Balls, Ellipsoid

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.06)


def errors(result, entry):
    sets = "NTC"[: entry["dim"]]
    exact = np.concatenate([entry[key][:20] for key in sets])
    found, stated = (
        np.concatenate([getattr(part, key) for key in sets]) for part in (result, result.error)
    )
    return np.abs(found - exact) / exact, stated / exact


@functools.cache
def solved(name):
    return jh.reduced_spectra(*placed(name, 0.02 if REFERENCE[name]["dim"] == 2 else 0.04), 20)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", SMOOTH)
def test_reference_values(name):
    entry, result = REFERENCE[name], solved(name)
    true, stated = errors(result, entry)
    assert true.max() < 2e-3
    assert np.mean(true <= stated) >= 0.9
    assert np.median(stated / true) < 12
    assert result.betti == tuple(entry["betti"])
    assert (result.C is None) == (entry["dim"] == 2)


def test_errors_are_found_by_name_as_those_of_a_fit_are():
    error = solved("disk").error
    assert error["T"] is error.T
    with pytest.raises(KeyError, match="C"):
        error["C"]


@pytest.mark.slow
def test_errors_of_smooth_shapes_are_not_much_overstated():
    true, stated = np.concatenate([errors(solved(n), REFERENCE[n]) for n in SMOOTH], axis=1)
    assert np.mean(true <= stated) >= 0.99
    assert np.median(stated / true) <= 6


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "cells"), [(2, 47), (3, 23)])
def test_errors_cover_corners(dim, cells):
    runs = []
    for name in [name for name in CORNERED if REFERENCE[name]["dim"] == dim]:
        spacing = reference_shape(name)[1] / cells
        for seed in (5, 6, 7):
            result = jh.reduced_spectra(*placed(name, spacing, seed), 20)
            runs.append(errors(result, REFERENCE[name]))
    true, stated = np.concatenate(runs, axis=1)
    assert np.mean(true <= stated) >= 0.95


@pytest.mark.slow
def test_a_few_values_get_the_errors_that_they_have_among_more():
    # Two modes alone say too little of how much the grids' agreement is owed to chance.
    shape, grid = placed("l_shape", 0.03, seed=5)
    few, more = (jh.reduced_spectra(shape, grid, count) for count in (2, 5))
    np.testing.assert_allclose(few.error.N, more.error.N[:2], rtol=1e-3)
    np.testing.assert_allclose(few.error.T, more.error.T[:2], rtol=1e-3)


@pytest.mark.slow
def test_rtol_refines_until_it_is_met():
    calls = []
    shape, grid = placed("ellipse", 0.045, seed=3)
    result = jh.reduced_spectra(shape, grid, 20, rtol=5e-4, progress=lambda *c: calls.append(c))
    true, stated = errors(result, REFERENCE["ellipse"])
    assert result.grid.spacing[0] < 0.045
    assert max(true.max(), stated.max()) <= 5e-4
    assert [done for done, *_ in calls] == list(range(calls[-1][1]))


@pytest.mark.slow
def test_rtol_stops_at_the_memory_limit():
    with pytest.warns(jh.JaxhodgeWarning, match="not 1e-09.*memory limit"):
        result = jh.reduced_spectra(Ball(), PLANE, 5, rtol=1e-9, max_memory=1e5)
    assert result.grid == PLANE


@pytest.mark.slow
def test_zeros_never_crowd_out_values():
    centers = 0.6 * (np.indices((4, 4)).reshape(2, -1).T - 1.5)
    shape = Balls(centers, np.linspace(0.2, 0.26, 16))
    result = jh.reduced_spectra(shape, PLANE.rescaled(1 / 3), 5, sets="T")
    assert result.N is None
    assert result.betti == (16, 0, 0)
    assert_allclose(result.T[:2], jh.exact.disk(0.26, count=2).T, rtol=2e-3)


def test_modes_are_paired_by_their_forms():
    overlaps = jnp.eye(5)[np.array([0, 2, 1, 3, 4])]
    assert partners(overlaps, 1, 1).argmax(1)[1:].tolist() == [2, 1, 3, 4]
    assert partners(jnp.zeros((5, 5)), 1, 2).argmax(1)[1:4].tolist() == [2, 3, 4]


def test_a_mode_whose_partner_is_taken_gets_the_best_free_one():
    overlaps = jnp.array([[0.9, 0.1, 0.2], [0.8, 0.3, 0.5], [0.1, 0.2, 0.4]])
    assert np.array_equal(partners(overlaps, 0, 0), np.eye(3)[[0, 2, 1]])
    # The coarse level has one nonzero mode too few, and the first fine one keeps its place.
    assert np.array_equal(partners(overlaps, 0, 1), np.eye(3)[[1, 2, 1]])


@pytest.mark.slow
def test_derivatives_eagerly_and_under_jit():
    def total(axes, tol):
        result = jh.reduced_spectra(Ellipsoid(axes), PLANE, 5, star="smooth", tol=tol)
        return result.N.sum() + 3 * result.T.sum()

    point, step = np.array([0.97, 0.71]), 1e-5 * np.array([1.0, -0.6])
    expected = (total(point + step, 1e-9) - total(point - step, 1e-9)) / 2
    assert_allclose(jax.jvp(lambda p: total(p, 1e-9), (point,), (step,))[1], expected, rtol=1e-5)
    slopes = jax.jit(jax.vmap(jax.grad(lambda p: total(p, 1e-3))))(np.stack([point, point[::-1]]))
    assert_allclose([slopes[0] @ step, slopes[1] @ step[::-1]], expected, rtol=2e-3)


def test_bad_options():
    with pytest.raises(jh.InputError, match="choose from N, T"):
        jh.reduced_spectra(Ball(), PLANE, 5, sets="C")
    with pytest.raises(jh.InputError, match="rtol"):
        jh.reduced_spectra(Ball(), PLANE, 5, max_memory=1e9)
    with pytest.raises(jh.InputError, match="cannot be traced"):
        jax.grad(lambda r: jh.reduced_spectra(Ball(r), PLANE, 5, rtol=1e-3).N[0])(1.0)
    with pytest.raises(jh.InputError, match="finer spacing"):
        jh.reduced_spectra(Ball(0.15), PLANE, 10)
