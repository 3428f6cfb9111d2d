"""Every shape under the settings and transformations that large JAX programs use."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import PartitionSpec
from numpy.testing import assert_allclose

from jaxhodge import Grid, shapes
from jaxhodge.shapes import Ball
from tests.programs import compilations, rounded_products

pytestmark = pytest.mark.quick

RANDOM = np.random.default_rng(0)
CENTERS, POINTS = RANDOM.uniform(-1, 1, (2, 10, 3))
OUTLINE = [(-1, -1), (1, -0.8), (0.7, 0.9), (-0.8, 0.6)]
GRID = Grid((-1, -1), (1, 1), 0.5)
SAMPLES = RANDOM.normal(size=GRID.shape)


def balls():
    """Enough of one kind to be evaluated in a loop."""
    return [Ball(0.4, center) for center in CENTERS]


def half_plane(normal, x):
    return jnp.sum(normal * x)


SHAPES = {
    "atoms": (3, lambda: shapes.Atoms(CENTERS, 0.4)),
    "gaussian atoms": (3, lambda: shapes.Atoms(CENTERS, 0.4, gaussian=True)),
    "ball": (3, Ball),
    "balls": (3, lambda: shapes.Balls(CENTERS, 0.4)),
    "blended balls": (3, lambda: shapes.Balls(CENTERS, 0.4, smoothing=0.1)),
    "box": (3, lambda: shapes.Box((1, 2, 1))),
    "cylinder": (3, lambda: shapes.Cylinder(0.7, 1.2)),
    "difference": (2, lambda: shapes.Difference(Ball(), Ball(0.5), smoothing=0.1)),
    "ellipsoid": (3, lambda: shapes.Ellipsoid((1, 0.8, 0.6))),
    "function": (2, lambda: shapes.as_shape(jax.tree_util.Partial(half_plane, np.ones(2)))),
    "harmonic": (3, lambda: shapes.Harmonic(1, (0.1, 0.2, 0))),
    "intersection": (3, lambda: shapes.Intersection(*balls())),
    "neural": (2, lambda: shapes.Neural(2, widths=(4, 3), key=jax.random.key(0))),
    "polygon": (2, lambda: shapes.Polygon(OUTLINE)),
    "rotated in the plane": (2, lambda: shapes.Box(1).rotate(0.3)),
    "rotated in space": (3, lambda: shapes.Box(1).rotate((0.3, 0.2, 0.1))),
    "linear samples": (2, lambda: shapes.Sampled(SAMPLES, GRID)),
    "cubic samples": (2, lambda: shapes.Sampled(SAMPLES, GRID, 3)),
    "scaled": (2, lambda: Ball().scale((1, 2))),
    "shell": (3, lambda: shapes.Shell(1, 0.5)),
    "spline": (2, lambda: shapes.Spline(OUTLINE)),
    "star": (2, lambda: shapes.Star(1, (0.1, 0.2), (0.1,))),
    "torus": (3, lambda: shapes.Torus(1, 0.3)),
    "translated": (2, lambda: Ball().translate((1, 2))),
    "union": (3, lambda: shapes.Union(shapes.Box(1), *balls(), smoothing=0.1)),
}
every_shape = pytest.mark.parametrize("name", SHAPES)


def example(name):
    dim, make = SHAPES[name]
    return make(), POINTS[:, :dim]


def total(shape, points):
    return jnp.sum(jnp.sin(jax.vmap(shape)(points)))


value_and_gradients = jax.value_and_grad(total, (0, 1))


def test_no_shape_is_left_out():
    public = {getattr(shapes, name) for name in shapes.__all__}
    public -= {shapes.LevelSet, shapes.Shape, shapes.as_shape}
    assert public <= {type(make()) for _, make in SHAPES.values()}


@every_shape
def test_products_have_full_precision_and_no_rank_is_promoted(name):
    with jax.numpy_rank_promotion("raise"):
        assert not rounded_products(value_and_gradients, *example(name))


def test_a_plain_product_within_a_loop_is_noticed():
    def squares(matrices):
        return jax.lax.map(jax.jit(lambda matrix: matrix @ matrix), matrices)

    assert len(rounded_products(squares, np.ones((3, 2, 2)))) == 1


def test_a_star_gives_many_radii_without_promoting_ranks():
    angles = np.arange(6.0).reshape(2, 3)
    with jax.numpy_rank_promotion("raise"):
        radii = shapes.Star(1, (0.1, 0.2), (0.3,)).radius(angles)
    assert_allclose(
        radii, 1 + 0.1 * np.cos(angles) + 0.2 * np.cos(2 * angles) + 0.3 * np.sin(angles)
    )


def on_devices(function, *specs):
    """Map over the first device. Types are checked as they are for many."""
    mesh = jax.sharding.Mesh(jax.devices()[:1], ("devices",))
    return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=PartitionSpec())


@pytest.mark.slow_after_first
@every_shape
def test_shard_map_over_points(name):
    def share(shape, points):
        return jax.lax.psum(total(shape, points), "devices")

    mapped = on_devices(share, PartitionSpec(), PartitionSpec("devices"))

    @jax.jit
    def both(*arguments):
        return jax.value_and_grad(mapped, (0, 1))(*arguments), value_and_gradients(*arguments)

    jax.tree.map(lambda a, b: assert_allclose(a, b, atol=1e-12), *both(*example(name)))


@every_shape
def test_shard_map_over_shapes(name):
    def share(batch, points):
        shape = jax.tree.map(lambda leaf: leaf[0], batch)
        return jax.lax.psum(value_and_gradients(shape, points)[1][0], "devices")

    shape, points = example(name)
    batch = jax.tree.map(lambda leaf: np.asarray(leaf)[None], shape)
    mapped = on_devices(share, PartitionSpec("devices"), PartitionSpec())
    found = jax.jit(mapped).lower(batch, points).out_info
    assert jax.tree.map(np.shape, shape) == jax.tree.map(lambda leaf: leaf.shape, found)


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "neural"])
def test_building_from_plain_numbers_compiles_nothing(name, precision):
    jax.clear_caches()
    with compilations() as compiled:
        SHAPES[name][1]()
    assert compiled == []


def test_a_compilation_is_noticed():
    with compilations() as compiled:
        jax.jit(lambda x: x + 1)(0.0)
    assert len(compiled) == 1


def test_a_shape_keeps_its_numbers_when_the_callers_array_changes(precision):
    values = np.ones((64, 64), precision)
    shape = shapes.Sampled(values, Grid.from_shape(values.shape, 1.0))
    values[:] = 2
    assert np.all(np.asarray(shape.values) == 1)
