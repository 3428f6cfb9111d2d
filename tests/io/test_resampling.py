"""The quick ways of surveying a grid see what the shapes themselves give."""

import jax
import numpy as np
import pytest
import trimesh

import jaxhodge as jh
from jaxhodge._data import inside_on, levels_on


def at_points(shape, grid):
    return np.reshape(jax.vmap(shape)(grid.points().reshape(-1, grid.dim)), grid.shape)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("sides", [(7, 3), (5, 6, 4)])
def test_samples_on_a_grid_that_reaches_past_them(sides, order):
    own = jh.Grid.from_shape(sides, [0.3, 0.5, 0.4][: len(sides)], -0.7)
    shape = jh.shapes.Sampled(np.random.default_rng(0).normal(size=sides), own, order)
    grid = jh.Grid(np.subtract(own.lower, 0.25), np.add(own.upper, 0.25), 0.13)
    np.testing.assert_allclose(levels_on(shape, grid), at_points(shape, grid), atol=1e-6)


def test_a_point_halfway_across_a_step_is_on_the_boundary():
    steps = np.where(np.indices((40, 3))[0] % 2, 1.0, -1.0)
    own = jh.Grid.from_shape(steps.shape, 0.1, 100.7)
    assert not levels_on(jh.shapes.Sampled(steps, own), own.rescaled(1 / 2))[1::2].any()


def test_the_inside_of_a_surface(tmp_path):
    trimesh.creation.torus(1.0, 0.4).export(tmp_path / "torus.stl")
    region = jh.load(tmp_path / "torus.stl")
    grid = region.grid.rescaled(3)
    np.testing.assert_array_equal(inside_on(region.shape, grid), at_points(region.shape, grid) < 0)
