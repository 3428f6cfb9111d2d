"""The spline star's rules at corners and edges, against formulas."""

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge import shapes
from jaxhodge._grid.splines.oracle import consult
from jaxhodge._grid.splines.quadrature import quadrature


def measured(shape, grid, nodes, tol):
    """Return the volume, the area of the wall, and the volume again by Gauss's theorem."""
    rule = consult(lambda o: quadrature(o, grid.axes(), nodes, tol, False), shape, (), grid, tuple)
    flux = rule.wall.weights @ np.sum(rule.wall.places * rule.normals, axis=1)
    return rule.volume.weights.sum(), rule.wall.weights.sum(), flux / grid.dim


@pytest.mark.parametrize("angle", [0.02, 0.4, 0.8, 2.1])
def test_a_polygon_is_exact_at_a_loose_tolerance(angle):
    vertices = np.array([[0.9, 0], [0.2, 0.3], [0.1, 0.9], [-0.8, 0.1], [-0.3, -0.8]])
    edges = np.roll(vertices, -1, axis=0) - vertices
    area = np.sum(vertices[:, 0] * edges[:, 1] - vertices[:, 1] * edges[:, 0]) / 2
    shape, grid = shapes.Polygon(vertices).rotate(angle), jh.Grid((-1.07, -1.03), (1.1, 1.1), 0.15)
    expected = area, np.linalg.norm(edges, axis=1).sum(), area
    np.testing.assert_allclose(measured(shape, grid, 3, 1e-5), expected, rtol=1e-10)


def test_the_outward_edges_of_a_turned_cylinder():
    shape, volume = shapes.Cylinder(0.6, 1.1).rotate([0.5, -0.9, 0.3]), np.pi * 0.6**2 * 1.1
    found = measured(shape, jh.Grid([-1.1] * 3, [1.1] * 3, 0.16), 5, 1e-6)
    np.testing.assert_allclose(found[0], volume, rtol=1e-6)
    # A tip of the rim that pokes into a cell between all its nodes has hardly any volume.
    np.testing.assert_allclose(found[1:], [2 * np.pi * 0.6 * 1.7, volume], rtol=1e-4)


@pytest.mark.slow
def test_the_inward_edge_of_two_balls():
    centre, radius = np.array([0.2, 0.25, -0.15]), 0.7
    height = radius + np.linalg.norm(centre)
    volume, area = 2 * np.pi * height**2 * (radius - height / 3), 4 * np.pi * radius * height
    shape = shapes.Ball(radius, centre) | shapes.Ball(radius, -centre)
    found = measured(shape, jh.Grid([-1.1] * 3, [1.1] * 3, 0.16), 5, 1e-6)
    np.testing.assert_allclose(found, [volume, area, volume], rtol=1e-5)
