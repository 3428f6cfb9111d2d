"""Derivatives are right on the boundary, and finite everywhere at every scale."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from numpy.testing import assert_allclose

from jaxhodge import Grid
from jaxhodge.shapes import Ball, Box, Ellipsoid, Polygon, Sampled, Shell, Star, Torus, Union

L_SHAPE = np.array([(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)], dtype=float)

# Each entry is a dimension, and the shape as a function of its size.
SHAPES = {
    "ball": (3, Ball),
    "box": (3, lambda s: Box((2 * s, s, 2 * s))),
    "ellipsoid": (3, lambda s: Ellipsoid((s, s / 2, s))),
    "shell": (2, lambda s: Shell(s, s / 2)),
    "torus": (3, lambda s: Torus(s, s / 2)),
    "star": (2, lambda s: Star(s, (0, 0, s / 5), (s / 10,))),
    "polygon": (2, lambda s: Polygon(s * L_SHAPE)),
    "moved": (3, lambda s: Ball(s, (s, 0, 0)).rotate((0, 0, 0)).scale((1, 2, 1)).translate(0)),
    "blend": (2, lambda s: Union(Ball(s, (s, 0)), Box(s), smoothing=s / 10)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHAPES)
def test_float32_is_finite_and_scales_at_centres_faces_and_corners(name):
    dim, make = SHAPES[name]
    lattice = np.array(list(itertools.product([-1, 0, 1e-8, 0.5, 1, 2], repeat=dim)))

    def probe(shape, x):
        # Dividing a level by its slope makes the shape derivative a mixed second derivative.
        def level_and_slope(s):
            level, slope = jax.jvp(s, (x,), (jnp.ones_like(x),))
            return level + slope, level

        return jax.value_and_grad(level_and_slope, has_aux=True)(shape)

    with jax.enable_x64(False):
        run = jax.jit(jax.vmap(probe, (None, 0)))
        results = {size: run(make(size), size * lattice) for size in (1e-6, 1.0, 1e6)}
        for size, result in results.items():
            assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(result))
            assert result[0][1].dtype == np.float32
            assert_allclose(np.asarray(result[0][1]) / size, results[1.0][0][1], atol=2e-6)


@pytest.mark.parametrize("name", SHAPES)
def test_jvp_matches_differences(name):
    dim, make = SHAPES[name]
    rng = np.random.default_rng(0)
    points = rng.uniform(-1.5, 1.5, (30, dim))
    parameters, rebuild = ravel_pytree(make(1.0))
    parameters, step = np.asarray(parameters), 1e-6 * rng.normal(size=parameters.shape)
    run = jax.jit(lambda p: jax.jvp(lambda q: jax.vmap(rebuild(q))(points), (p,), (step,)))
    difference = (run(parameters + step)[0] - run(parameters - step)[0]) / 2
    assert_allclose(run(parameters)[1], difference, atol=1e-12)


@pytest.mark.parametrize("name", SHAPES)
def test_constructors_take_tracers(name):
    dim, make = SHAPES[name]
    assert jax.eval_shape(lambda size: make(size)(np.zeros(dim)), 1.0).shape == ()


@jax.jit
@jax.grad
def shape_gradient(shape, x):
    return shape(x)


def test_on_a_face_of_a_box():
    gradient = shape_gradient(Box((2, 1, 1), (0, 0, 0)), np.array([-1, 0.2, 0]))
    assert_allclose(gradient.sides, [-0.5, 0, 0])
    assert_allclose(gradient.center, [1, 0, 0])


@pytest.mark.parametrize("direction", [1, -1])
def test_on_an_edge_of_a_polygon(direction):
    gradient = shape_gradient(Polygon(L_SHAPE[::direction]), np.array([0.25, 0]))
    expected = np.zeros((6, 2))
    expected[2:4, 1] = 0.75, 0.25
    assert_allclose(np.asarray(gradient.vertices)[::direction], expected, atol=1e-15)


def test_on_a_vertex_in_the_middle_of_a_side():
    house = Polygon([(-1, 0), (0, 0), (1, 0), (1, 1), (0, 2), (-1, 1)])
    expected = np.zeros((6, 2))
    expected[1, 1] = 1
    assert_allclose(shape_gradient(house, np.zeros(2)).vertices, expected)


@pytest.mark.parametrize("order", [1, 3])
def test_on_the_border_of_a_sampled_grid(order):
    grid = Grid((0.1, 0.1), (0.7, 0.7), 0.1)
    plane = Sampled(grid.points() @ (2, -3), grid, order)
    gradients = jax.jit(jax.vmap(jax.grad(plane)))(grid.points().reshape(-1, 2))
    assert_allclose(gradients, np.broadcast_to((2, -3), gradients.shape))
