"""The spline star on features thinner than a cell, steep level sets and media that jump."""

import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh
from experiments.layered import roots
from jaxhodge import exact, shapes
from jaxhodge._grid.cells import voxel_betti
from jaxhodge._grid.splines.oracle import consult
from jaxhodge._grid.splines.thin import topology
from jaxhodge._grid.splines.voxel_tree import DEPTH, VoxelTree

GRIDS = {2: jh.Grid((-1.2,) * 2, (1.2,) * 2, 0.15), 3: jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.4)}
OFFSET = np.array([0.03, -0.07, 0.02])


def splines(shape, dim=2, count=3, **options):
    return jh.reduced_spectra(shape, GRIDS[dim], count, star="spline", **options)


def is_covered(found, truth, sets="NT"):
    return all(
        np.all(np.abs(getattr(found, name) - getattr(truth, name)) <= found.error[name])
        for name in sets
    )


def features(dim, width):
    """Return shapes with one thin feature each, and their Betti numbers."""
    ball, small, along = shapes.Ball(0.9), shapes.Ball(0.4), np.eye(dim)[0]
    one, two, hollow = (1, 0, 0, 0), (2, 0, 0, 0), (1, 1, 0) if dim == 2 else (1, 0, 1, 0)
    sheet = shapes.Box([width] + [3.0] * (dim - 1))

    def pair(apart):
        return small.translate(apart * along) | small.translate(-apart * along)

    return {
        "hole": (ball - shapes.Ball(width).translate(0.3 * along), hollow),
        "speck": (ball | shapes.Ball(width).translate(along), two),
        "cut": (ball - sheet.translate(0.2 * along), two),
        "overlap": (pair(0.4 - width), one),
        "rod": (pair(0.6) | shapes.Box([1.0] + [width] * (dim - 1)), one),
    }


@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["hole", "speck", "cut", "overlap", "rod"])
def test_thin_features_are_counted(name, dim):
    random = np.random.default_rng(0)
    for width in (0.004, 0.02):
        shape, betti = features(dim, width)[name]
        turn = random.uniform(0, 6) if dim == 2 else random.normal(size=3)
        posed, grid = shape.rotate(turn).translate(OFFSET[:dim]), GRIDS[dim]
        found = consult(lambda oracle, grid=grid: topology(oracle, grid), posed, (), grid, tuple)
        assert found[0] == betti[: dim + 1]


@pytest.mark.slow
def test_a_thin_tunnel_is_counted_and_leaves_no_bound():
    shape = (shapes.Ball(0.9) - shapes.Cylinder(0.01, 3.0)).rotate(np.array([0.4, -0.3, 0.8]))
    with pytest.warns(jh.JaxhodgeWarning, match="slit"):
        found = splines(shape, 3, order=2)
    assert found.betti == (1, 1, 0, 0)
    assert np.isinf(found.error.C).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_voxels_of_many_sizes_have_the_topology_of_their_pixels(dim):
    random, tree = np.random.default_rng(dim), VoxelTree((4,) * dim)
    for _ in range(2):
        leaves = np.flatnonzero(tree.children == 0)
        tree.halve(leaves[random.random(len(leaves)) < 0.4])
    pixels = tree.leaves_at(np.moveaxis(np.indices((16,) * dim), 0, -1) << (DEPTH - 2))
    for share in (0.1, 0.3, 0.6):
        is_inside = random.random(len(tree.sides)) < share
        assert tree.betti(is_inside, np.ones_like(is_inside)) == voxel_betti(is_inside[pixels])


def test_a_bridged_hole_has_infinite_errors_and_a_finite_gradient():
    def lowest(radius):
        found = splines(shapes.Shell(radius, 0.01).translate(OFFSET[:2]), order=3)
        return found.T.sum(), found

    with pytest.warns(jh.JaxhodgeWarning, match="slit"):
        slope, found = jax.grad(lowest, has_aux=True)(1.0)
    assert found.betti == (1, 1, 0)
    assert np.isinf([found.error.N, found.error.T]).all()
    np.testing.assert_allclose(slope, -2 * exact.disk(count=3).T.sum(), rtol=1e-2)


def test_a_tolerance_grades_the_knots_towards_a_tiny_hole():
    found = splines(shapes.Shell(1.0, 0.003).translate(OFFSET[:2]), rtol=1e-4, max_memory=1e8)
    assert is_covered(found, exact.annulus(1.0, 0.003, count=3))
    assert np.all(found.error.N <= 1e-4 * found.N)


def test_the_memory_limit_holds_where_it_stops_the_refinement():
    shape = shapes.Shell(1.0, 0.003).translate(OFFSET[:2])
    splines(shapes.Shell(1.0, 0.5).translate(OFFSET[:2]), order=2)
    tracemalloc.start()
    try:
        with pytest.warns(jh.JaxhodgeWarning, match="max_memory"):
            found = splines(shape, count=30, sets="N", order=3, rtol=1e-9, max_memory=1e8)
        assert np.isfinite(found.error.N).all()
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_an_oblique_slit_beyond_the_memory_takes_one_solve():
    slit, solves = shapes.Box([1.4, 0.003]).translate([0.6, 0.0]), []
    with pytest.warns(jh.JaxhodgeWarning) as caught:
        found = splines(
            (shapes.Ball(1.0) - slit).rotate(0.5), sets="T", rtol=1e-3, max_memory=1e8,
            progress=lambda *step: solves.append(step),
        )  # fmt: skip
    assert "max_memory" in str(caught[0].message)
    assert len(solves) == 1
    assert np.isinf(found.error.T).all()


@pytest.mark.slow
def test_the_errors_cover_a_plate_thinner_than_a_cell():
    sides, options = np.array([1.5, 1.0, 0.015]), {"order": 3, "sets": "T"}
    found = splines(shapes.Box(sides).translate([0.03, -0.07, 0]), 3, 6, **options)
    assert is_covered(found, exact.cuboid(sides, count=6), "T")
    assert np.isfinite(found.error.T).all()
    # Off the plane of knots, it slips between the lines of the quadrature.
    with pytest.warns(jh.JaxhodgeWarning):
        missed = splines(shapes.Box(sides).translate(OFFSET), 3, 6, **options)
    assert np.isinf(missed.error.T).all()


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "steep",
    [lambda d: jnp.tanh(50 * d), lambda d: jnp.expm1(100 * d), lambda d: d**3],
    ids=["tanh", "expm1", "cube"],
)
def test_only_the_zero_set_matters(steep):
    def lowest(length):
        box = shapes.Box(jnp.array([length, 1.1])).rotate(0.61)
        return splines(lambda x: steep(box(x)), count=1, sets="N").N[0]

    value, slope = jax.jvp(lowest, (1.7,), (1.0,))
    np.testing.assert_allclose(value, np.pi**2 * (1.7**-2 + 1.1**-2), rtol=1e-7)
    np.testing.assert_allclose(slope, -2 * np.pi**2 / 1.7**3, rtol=1e-5)


def test_the_errors_cover_a_tenfold_jump_on_a_plane_of_knots():
    def mismatch(values, across):
        """Match the heights and fluxes of the two halves, each of length 0.9."""
        waves = [np.sqrt(values / stiffness - across + 0j) for stiffness in (10, 1)]
        heights, slopes = [np.sin(0.9 * k) / k for k in waves], [np.cos(0.9 * k) for k in waves]
        return (heights[0] * slopes[1] + 10 * slopes[0] * heights[1]).real

    modes = [roots(lambda v, m=m: mismatch(v, (np.pi * m / 1.1) ** 2), 200) for m in range(1, 5)]
    found = splines(
        shapes.Box([1.8, 1.1]), count=5, sets="N", stiffness=lambda x: jnp.where(x[0] < 0, 10.0, 1)
    )
    assert np.all(np.abs(found.N - np.sort(np.concatenate(modes))[:5]) <= found.error.N)
