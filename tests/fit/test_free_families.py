"""Each flexible family is fitted to exact values, from a start that is plainly wrong."""

import jax
import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._fit.constraints import Constraints
from jaxhodge._fit.field import levels
from jaxhodge._fit.parameters import Parameters, require_simple_outlines
from jaxhodge.shapes import Ball, Balls, Box, Ellipsoid, Neural, Polygon, Sampled, Spline

COUNT = 8


def sets(spectra):
    return {"N": spectra.N, "T": spectra.T}


@pytest.mark.slow
def test_a_spline_becomes_a_disk(grid):
    angles = np.linspace(0, 2 * np.pi, 7, endpoint=False)
    start = Spline(np.stack([1.2 * np.cos(angles), 0.8 * np.sin(angles)], axis=1))
    result = jh.fit(start, sets(jh.exact.disk(0.9, count=COUNT)), grid, starts=2, rtol=5e-3)
    assert jh.align(result.shape, Ball(0.9), grid).iou > 0.98


@pytest.mark.slow
def test_merged_balls_part_into_two_disks(grid):
    """The values drive them only just apart, so the gap stays narrower than this grid's cells."""
    start = Balls([[-0.6, -0.5], [0.6, 0.5]], [0.85, 0.85], smoothing=0.02)
    both = np.concatenate([jh.exact.disk(radius, count=COUNT).N for radius in (0.65, 0.75)])
    assert jh.betti(jh.grid_complex(start, grid)) == (1, 0, 0)
    with pytest.warns(jh.JaxhodgeWarning, match="too thin for the grid"):
        found = jh.fit(start, {"N": np.sort(both)[:COUNT]}, grid, starts=1, rtol=3e-2).shape
    np.testing.assert_allclose(np.sort(found.radii), [0.65, 0.75], rtol=2e-2)
    assert np.linalg.norm(found.centers[0] - found.centers[1]) > found.radii.sum()
    assert found.smoothing >= 0


@pytest.mark.slow
@pytest.mark.parametrize("family", ["neural", "sampled"])
def test_a_free_field_becomes_a_rectangle(grid, family):
    start = Neural(2, 1.0, key=jax.random.key(0))
    if family == "sampled":
        knots = grid.rescaled(3)
        start = Sampled(levels(Ellipsoid([1.05, 0.95]), knots), knots, order=3)
    target = sets(jh.exact.rectangle((2.2, 1.3), count=COUNT))
    result = jh.fit(start, target, grid, starts=1, rtol=1e-2)
    overlaps = [jh.align(shape, Box([2.2, 1.3]), grid).iou for shape in (start, result.shape)]
    assert overlaps[0] < 0.75
    assert overlaps[1] > 0.9


@pytest.mark.parametrize("kind", [Spline, Polygon])
def test_an_outline_within_a_shape_takes_smooth_steps_and_never_crosses(grid, kind):
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    shape = kind(np.stack([np.cos(angles), np.sin(angles)], axis=1)).translate([0.1, 0])
    parameters = Parameters(shape, grid, Constraints(["offset"], {}, {}))
    start = parameters.random_start(1, np.random.default_rng(0))
    shifts = (start - parameters.start).reshape(-1, 2)
    # White noise has differences 1.4 times its size.
    assert 0 < np.linalg.norm(np.diff(shifts, axis=0)) < 0.7 * np.linalg.norm(shifts)
    require_simple_outlines(parameters.shape(start))
    start[0] = -1.5
    with pytest.raises(jh.InputError, match="cross"):
        require_simple_outlines(parameters.shape(start))
