"""Curves and surfaces from samples, against the measures of a disk and a ball."""

import numpy as np
import pytest
import trimesh

from jaxhodge._geometry import zero_curves, zero_surface

RADIUS, SAMPLES = 9.3, 24
SCALES = [1.0, 1e-20, 1e45]


def ball(centre):
    index = np.moveaxis(np.indices((SAMPLES,) * len(centre)), 0, -1)
    return np.linalg.norm(index - centre, axis=-1) - RADIUS


@pytest.mark.parametrize("scale", SCALES)
def test_a_curve_has_the_disk_on_its_left_in_any_unit(scale):
    (loop,) = zero_curves(scale * ball([11.2, 12.1]))
    np.testing.assert_array_equal(loop[0], loop[-1])
    x, y = loop.T
    assert (x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2 == pytest.approx(np.pi * RADIUS**2, rel=0.01)


@pytest.mark.parametrize("scale", SCALES)
def test_a_surface_lies_on_the_sphere_in_any_unit(scale):
    centre = [11.2, 12.1, 11.7]
    levels = scale * ball(centre)
    levels[0, 0, 0] = np.inf
    vertices, triangles = zero_surface(levels)
    np.testing.assert_allclose(np.linalg.norm(vertices - centre, axis=1), RADIUS, atol=0.02)
    volume = trimesh.Trimesh(vertices, triangles).volume
    assert volume == pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=0.01)


def test_a_solid_that_reaches_the_edge_is_closed_there():
    assert trimesh.Trimesh(*zero_surface(ball([2.2, 12.1, 11.7]))).is_watertight
