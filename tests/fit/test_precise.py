"""Fits and designs with the spline star."""

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge import exact, shapes

GRID = jh.Grid((-1.3, -1.3), (1.3, 1.3), 0.2)


def test_a_fit_finds_a_radius_to_six_digits():
    target = {"N": exact.disk(0.87, count=3).N}
    found = jh.fit(shapes.Ball(1.0), target, GRID, star="spline", order=5, rtol=1e-6, starts=1)
    assert found.status == "matched"
    np.testing.assert_allclose(found.shape.radius, 0.87, rtol=1e-6)


@pytest.mark.slow
def test_the_drum_of_the_lowest_tone_is_a_disk_to_five_digits():
    start = shapes.Ellipsoid([1.0, 0.8])
    found = jh.design(start, lambda s: s.N[0], GRID, volume=1.0, count=1, star="spline", starts=1)
    np.testing.assert_allclose(found.value, np.pi * exact.disk(count=1).N[0], rtol=1e-5)


def test_a_star_that_is_not_smooth_is_refused():
    with pytest.raises(jh.InputError, match="smooth"):
        jh.fit(shapes.Ball(1.0), {"N": [6.0]}, GRID, star="sharp")
