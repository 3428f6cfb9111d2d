"""The core in 32-bit floats, which JAX uses unless told otherwise, against formulas.

Where the formula is that of the discrete problem, the tolerance is `ROUNDING`. Elsewhere it is
the error of the grid or mesh, and stands beside the case.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge.shapes import Ball, Box, Ellipsoid, Shell

pytestmark = [
    pytest.mark.usefixtures("precision"),
    pytest.mark.parametrize("precision", ["float32"], indirect=True),
]

ROUNDING = 2e-5
PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.05)
SPACE = jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.08)
DISK = jh.exact.disk(count=4)


def assert_close(found, expected, rtol, atol=0.0):
    assert found.dtype == np.float32
    assert_allclose(found, expected, rtol=rtol, atol=atol)


def lattice_values(points, spacing, count):
    """The lowest values of second differences on a block of points, with zeros all round it."""
    lines = [(2 * np.sin(np.pi / 2 * np.arange(1, n + 1) / (n + 1)) / spacing) ** 2 for n in points]
    return np.sort(sum(np.ix_(*lines)), axis=None)[:count]


def cycle(length):
    return [(vertex, (vertex + 1) % length) for vertex in range(length)]


def square_mesh(count):
    corners = np.arange((count + 1) ** 2).reshape(count + 1, -1)[:-1, :-1].reshape(-1, 1)
    cells = [corners + np.array([0, side, count + 2]) for side in (1, count + 1)]
    return np.indices((count + 1,) * 2).reshape(2, -1).T / count, np.vstack(cells)


@pytest.mark.slow
@pytest.mark.quick
@pytest.mark.parametrize(
    ("grid", "points"), [(PLANE, (39, 31)), (SPACE, (23, 19, 15))], ids=["2D", "3D"]
)
def test_the_big_star_gives_second_differences(grid, points):
    spacing = grid.spacing[0]
    complex_ = jh.grid_complex(Box(spacing * np.array(points)), grid, star="big")
    found = jh.spectrum(complex_, 0, 4).eigenvalues
    assert_close(found, lattice_values(points, spacing, 4), ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("star", ["sharp", "smooth"])
def test_every_degree_of_a_disk_at_any_scale(star, scale):
    grid = jh.Grid((-1.2 * scale,) * 2, (1.2 * scale,) * 2, 0.05 * scale)
    complex_ = jh.grid_complex(Ball(scale), grid, star=star)
    for degree, exact in enumerate([DISK.N, np.sort([*DISK.N, *DISK.T])[:4], [0, *DISK.T[:3]]]):
        assert_close(jh.spectrum(complex_, degree, 4).eigenvalues * scale**2, exact, 1e-2)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("star", ["sharp", "smooth"])
@pytest.mark.parametrize(
    ("grid", "exact", "rtol"),
    [
        pytest.param(PLANE, jh.exact.annulus, 1e-3, id="annulus", marks=pytest.mark.quick),
        pytest.param(SPACE, jh.exact.shell, 1e-2, id="shell"),
    ],
)
def test_reduced_spectra(grid, exact, rtol, star):
    found = jh.reduced_spectra(Shell(1.0, 0.4), grid, 4, star=star)
    expected = exact(1.0, 0.4, count=4)
    assert found.betti == expected.betti
    for name in "NTC"[: grid.dim]:
        assert_close(getattr(found, name), getattr(expected, name), rtol)


@pytest.mark.slow_after_first
@pytest.mark.quick
@pytest.mark.parametrize("compiled", [False, True], ids=["eager", "jit"])
@pytest.mark.parametrize("star", ["sharp", "smooth"])
def test_the_gradient_of_a_disk_is_that_of_a_dilation(star, compiled):
    def total(shape):
        spectra = jh.reduced_spectra(shape, PLANE, 4, star=star)
        return spectra.N[0] + spectra.T[:2].sum()

    both = jax.value_and_grad(total)
    value, slope = (jax.jit(both) if compiled else both)(Ellipsoid((1.0, 1.0)))
    exact = DISK.N[0] + DISK.T[:2].sum()
    assert_close(value, exact, 1e-3)
    # Values go as 1/r², and the two axes share that slope.
    assert_close(slope.semi_axes, [-exact] * 2, 1e-2)


@pytest.mark.slow
def test_a_compiled_gradient_of_a_cavity_mode():
    def lowest(radius):
        complex_ = jh.grid_complex(Ball(radius), SPACE, star="smooth")
        return jh.spectrum(complex_, 1, 3).eigenvalues.mean()

    value, slope = jax.jit(jax.value_and_grad(lowest))(1.0)
    exact = jh.exact.ball(count=1).C[0]
    assert_close(value, exact, 1e-2)
    assert_close(slope, -2 * exact, 2e-2)


@pytest.mark.slow
@pytest.mark.quick
def test_a_batch_of_tangents():
    def lowest(radius):
        return jh.spectrum(jh.grid_complex(Ball(radius), PLANE, star="smooth"), 0, 4).eigenvalues[0]

    radii = np.array([0.8, 1.0], np.float32)
    values, slopes = jax.jvp(jax.vmap(lowest), (radii,), (np.ones_like(radii),))
    assert_close(values, DISK.N[0] / radii**2, 1e-2)
    assert_close(slopes, -2 * DISK.N[0] / radii**3, 1e-2)


@pytest.mark.quick
def test_circumcentric_stars_give_second_differences():
    complex_ = jh.mesh_complex(*square_mesh(16), "normal", "circumcentric")
    found = jh.spectrum(complex_, 0, 4).eigenvalues
    assert_close(found, lattice_values((15, 15), 1 / 16, 4), ROUNDING)


@pytest.mark.quick
@pytest.mark.parametrize(("degree", "multiple"), [(0, 2), (1, 1)])
def test_whitney_values_and_their_gradient(degree, multiple):
    vertices, cells = square_mesh(16)
    square = jh.mesh_complex(vertices, cells, "normal")

    def lowest(points):
        return jh.spectrum(square.with_vertices(points), degree, 2).eigenvalues[: degree + 1].mean()

    value, slope = jax.jit(jax.value_and_grad(lowest))(vertices)
    assert_close(value, multiple * np.pi**2, 1e-2)
    assert_close(jnp.vdot(slope, vertices), -2 * value, 1e-4)


@pytest.mark.quick
@pytest.mark.parametrize("length", [12, 600])
def test_a_cycle_and_the_gradient_in_its_weights(length):
    graph = jh.clique_complex(cycle(length))

    def gap(weights):
        return jh.spectrum(graph.with_weights({1: weights}), 0, 3).eigenvalues[1:].mean()

    value, slope = jax.value_and_grad(gap)(jnp.ones(length))
    exact = 4 * np.sin(np.pi / length) ** 2
    assert jh.betti(graph) == (1, 1, 0)
    assert_close(value, exact, ROUNDING)
    assert_close(slope, np.full(length, exact / length), 1e-3)


@pytest.mark.quick
def test_the_circulation_of_a_cycle_is_its_harmonic_part():
    graph = jh.clique_complex(cycle(12))
    signs = np.array([1 if head == tail + 1 else -1 for tail, head in graph.cells(1)])
    form = np.random.default_rng(0).normal(size=12)
    parts = jh.decompose(graph, 1, form)
    harmonic = signs * np.mean(signs * form)
    assert_close(parts.harmonic, harmonic, 0, ROUNDING)
    assert_close(parts.exact, form - harmonic, 0, ROUNDING)


@pytest.mark.slow
def test_a_field_on_an_annulus_splits_into_its_terms():
    complex_ = jh.grid_complex(Shell(1.0, 0.4), PLANE, "tangential")
    gradient = complex_.to_form(1, lambda x: x)
    vortex = complex_.to_form(1, lambda x: jnp.array([-x[1], x[0]]) / jnp.maximum(x @ x, 0.01))
    parts, star = jh.decompose(complex_, 1, gradient + vortex), complex_.star(1)
    for found, expected in ((parts.exact, gradient), (parts.harmonic, vortex)):
        distance = jnp.sqrt(jnp.sum(star * (found - expected) ** 2) / jnp.sum(star * expected**2))
        assert_close(distance, 0, 0, 1e-2)


@pytest.mark.quick
def test_the_offsets_of_a_disk():
    levels = np.array([-0.1, 0.0, 0.1])
    curves = jh.filtration_spectra(Ball(0.9), PLANE, levels, 4)
    assert curves.betti.tolist() == [[1, 0, 0]] * 3
    assert_close(curves.N, DISK.N / (0.9 + levels[:, None]) ** 2, 1e-3)
    assert_close(curves.T, DISK.T / (0.9 + levels[:, None]) ** 2, 1e-3)


@pytest.mark.quick
def test_a_persistent_pair_puts_resistors_in_series():
    # Every third vertex of a cycle sees a shorter cycle, whose edges conduct a third as well.
    ends = jh.simplicial_complex([(vertex,) for vertex in range(0, 24, 3)], max_dim=1)
    pair = jh.persistent_pair(ends, jh.simplicial_complex(cycle(24)))
    exact = np.sort(4 * np.sin(np.pi * np.arange(8) / 8) ** 2 / 3)
    assert jh.betti(pair) == (1, 0)
    assert_close(jh.spectrum(pair, 0, 5).eigenvalues, exact[:5], ROUNDING)


@pytest.mark.slow
def test_a_hole_persists_until_it_is_filled():
    shapes = Shell(0.9, 0.5), Shell(1.0, 0.3), Ball(1.0)
    first, *later = (jh.grid_complex(shape, PLANE, "tangential") for shape in shapes)
    for holes, larger in zip((1, 0), later, strict=True):
        pair = jh.persistent_pair(first, larger)
        values = jh.spectrum(pair, 1, 3).eigenvalues
        assert jh.betti(pair) == (1, holes, 0)
        assert values.dtype == np.float32
        assert np.sum(values < 0.1) == holes


@pytest.mark.parametrize(("factor", "growth"), [(1e-30, 0), (1e30, 0), (1, 60)])
def test_the_smooth_star_ignores_the_size_of_the_level_set(factor, growth):
    """With growth, the squares of the far values and of the near ones share no unit that fits."""

    def area(radius):
        def level(x):
            length = jnp.linalg.norm(x)
            return factor * (length - radius) * jnp.exp(growth * jnp.maximum(length - 0.7, 0))

        return jh.volume(level, PLANE.rescaled(0.2))

    assert_close(jnp.stack(jax.value_and_grad(area)(0.5)), [np.pi / 4, np.pi], 5e-3)
