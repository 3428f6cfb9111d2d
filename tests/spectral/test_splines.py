import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.special

import jaxhodge as jh
from experiments.errors.references import sector
from jaxhodge import exact, shapes

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.15)
SPACE = jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.4)
L_SHAPE = np.array([[-1.0, -1], [0, -1], [0, 0], [1, 0], [1, 1], [-1, 1]])


def splines(shape, grid=PLANE, count=3, **options):
    return jh.reduced_spectra(shape, grid, count, star="spline", **options)


def assert_covered(found, truth, rtol, sets="NT"):
    for name in sets:
        values = np.asarray(getattr(found, name))
        wanted = np.asarray(truth[name] if isinstance(truth, dict) else getattr(truth, name))
        np.testing.assert_allclose(values, wanted[: len(values)], rtol=rtol)
        assert np.all(np.abs(values - wanted[: len(values)]) <= getattr(found.error, name))


@pytest.mark.quick
def test_a_disk_has_seven_digits():
    found = splines(shapes.Ball(1.0).translate([0.03, -0.07]), count=20, rtol=1e-7)
    assert_covered(found, exact.disk(count=20), 1e-7)
    assert tuple(found.betti) == (1, 0, 0)
    assert np.all(found.error.N <= 1e-7 * found.N)


def test_a_plain_function_with_a_hole_gives_its_spectra_and_topology(reference):
    found = splines(lambda x: (x @ x - 1) * (x @ x - 0.25), count=6, rtol=1e-6)
    assert_covered(found, reference["annulus"], 1e-6)
    assert tuple(found.betti) == (1, 1, 0)


@pytest.mark.parametrize("rtol", [1e-1, 1e-3])
def test_a_loose_tolerance_on_one_value_is_met(rtol):
    found, disk = splines(shapes.Ball(1.0), count=1, rtol=rtol), exact.disk(count=1)
    np.testing.assert_allclose([found.N, found.T], [disk.N, disk.T], rtol=rtol)


@pytest.mark.parametrize("sliver", [0.0, 1e-14, 1e-10, 1e-6, 1e-3, -1e-8])
def test_every_cut_is_stable(sliver):
    sides = np.array([1.8, 1.2]) + 2 * sliver
    found = splines(shapes.Box(sides), order=6)
    assert_covered(found, exact.rectangle(sides, count=3), 1e-8)


def test_a_turned_rectangle_has_exact_corners():
    sides = np.array([1.7, 1.1])
    found = splines(shapes.Box(sides).rotate(0.61), count=4, order=5)
    assert_covered(found, exact.rectangle(sides, count=4), 1e-7)


def test_knots_crowd_towards_an_inward_corner(reference):
    shape = shapes.Polygon(0.8 * L_SHAPE).rotate(0.3).translate([0.013, 0.02])
    scaled = {name: np.divide(reference["l_shape"][name], 0.64) for name in "NT"}
    assert_covered(splines(shape, rtol=1e-4), scaled, 1e-4)


def test_the_corner_of_a_boolean_shape_is_found():
    angle = np.radians(290)
    wedge = shapes.Polygon([[0.0, 0.0], [3 * np.cos(angle), 3 * np.sin(angle)], [3.0, 0.0]])
    assert_covered(splines(shapes.Ball(1.0) - wedge, rtol=1e-3), sector(angle)[0], 1e-3)


def test_knots_crowd_towards_an_inward_edge(reference):
    block = shapes.Box([2.0, 2.0, 1.0])
    shape = (block - shapes.Box([2.0] * 3).translate([1.0, 1.0, 0.0])).translate([0.03, 0.1, 0.07])
    found = splines(shape, SPACE.rescaled(0.75), 1, order=3, sets="NT")
    assert_covered(found, reference["thick_l"], 5e-4)


@pytest.mark.slow
def test_three_inward_edges_give_ficheras_value():
    shape = shapes.Box([2.0] * 3) - shapes.Box([2.0] * 3).translate(np.ones(3))
    found = splines(shape.translate([0.03, 0.1, 0.07]), SPACE, 1, order=3, sets="C")
    # From M. Dauge's benchmark for Maxwell's equations.
    assert_covered(found, {"C": [3.2199]}, 2e-4, "C")


@pytest.mark.slow
def test_a_turned_cylinder_has_all_three_sets():
    shape = shapes.Cylinder(0.7, 1.2).rotate(np.array([0.4, -0.3, 0.8]))
    found = splines(shape, SPACE, order=3)
    assert_covered(found, exact.cylinder(0.7, 1.2, count=3), 1e-2, "NTC")


def test_the_cylinder_has_the_modes_of_a_pillbox():
    found, root = exact.cylinder(0.5, 2.0, count=4), scipy.special.jn_zeros(0, 1)[0]
    turning = (scipy.special.jnp_zeros(1, 1)[0] / 0.5) ** 2 + (np.pi / 2) ** 2
    np.testing.assert_allclose(found.N[0], (root / 0.5) ** 2 + (np.pi / 2) ** 2)
    np.testing.assert_allclose(found.T[0], (np.pi / 2) ** 2)
    np.testing.assert_allclose(found.C[:3], [turning, turning, (root / 0.5) ** 2])


def test_a_bridged_slit_is_reported():
    slit = shapes.Ball(1.0) - shapes.Box([1.4, 0.03]).translate([0.6, 0.0])
    with pytest.warns(jh.JaxhodgeWarning, match="slit"):
        splines(slit, order=3)


def test_a_tolerance_out_of_reach_is_recognised_after_three_solves():
    solves = []
    with pytest.warns(jh.JaxhodgeWarning, match="max_memory"):
        splines(
            shapes.Polygon(L_SHAPE), sets="N", order=2, rtol=1e-9, max_memory=2e7,
            progress=lambda *step: solves.append(step),
        )  # fmt: skip
    assert len(solves) == 3


def sums(semi_axes):
    found = splines(shapes.Ellipsoid(semi_axes).translate([0.02, 0.05]), order=5)
    return jnp.stack([found.N[0], found.N[1] + found.N[2], found.T[0] + found.T[1]])


@pytest.mark.quick
@pytest.mark.parametrize("transform", [lambda f: f, jax.jit], ids=["eager", "jit"])
def test_a_stretched_disk_follows_the_formula(transform):
    # The sum over a cluster is of degree −2 in the semi-axes, and symmetric in them.
    slopes = transform(jax.jacrev(sums))(jnp.ones(2))
    disk = exact.disk(count=3)
    wanted = -np.array([disk.N[0], 2 * disk.N[1], 2 * disk.T[0]])
    np.testing.assert_allclose(slopes, np.stack([wanted, wanted], axis=1), rtol=1e-6)


def test_a_batch_agrees_with_single_calls():
    batch = jnp.array([[1.0, 0.7], [0.6, 0.9]])
    np.testing.assert_allclose(jax.vmap(sums)(batch), [sums(one) for one in batch], rtol=1e-9)


def test_a_failure_under_jit_is_a_status():
    found = jax.jit(lambda r: splines(shapes.Ball(r), order=2, throw=False))(1.5)
    assert not found.ok
    assert np.isnan(found.N).all()


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_derivatives_in_a_medium_agree_with_differences(dim):
    grid, name = (PLANE, "N") if dim == 2 else (SPACE, "C")

    def loss(step):
        found = splines(
            shapes.Ellipsoid(jnp.array([1.0, 0.8, 0.7])[:dim].at[1].add(0.3 * step)),
            grid,
            1,
            sets=[name] if dim == 3 else None,
            order=6 - dim,
            density=lambda x: 1.5 + (0.4 + step) * x[0] ** 2,
            stiffness=lambda x: jnp.exp((0.3 - step) * x[1]),
        )
        return getattr(found, name)[0] + (found.T[0] if dim == 2 else 0)

    difference = (loss(1e-3) - loss(-1e-3)) / 2e-3
    np.testing.assert_allclose(jax.grad(loss)(0.0), difference, rtol=1e-5 if dim == 2 else 2e-3)


@pytest.mark.parametrize("boundary", ["normal", "tangential"])
def test_the_complex_has_the_spectra_of_the_sets(boundary):
    complex_ = jh.grid_complex(shapes.Ball(1.0), PLANE, boundary, "spline", order=3)
    disk = exact.disk(count=5)
    both = np.sort(np.concatenate([disk.N, disk.T]))[:5]
    np.testing.assert_allclose(jh.spectrum(complex_, 1, 5).eigenvalues, both, rtol=1e-4)
    assert tuple(jh.betti(complex_)) == (1, 0, 0)


@pytest.mark.slow
def test_a_form_and_its_derivative_are_those_of_the_disk():
    root, points = scipy.special.jn_zeros(0, 1)[0], np.array([[0.0, 0.0], [0.3, -0.4]])

    def height(radius):
        complex_ = jh.grid_complex(shapes.Ball(radius), PLANE, "normal", "spline", order=4)
        return jnp.abs(complex_.at(0, jh.spectrum(complex_, 0, 1, tol=1e-7).forms[:, 0], points))

    def formula(radius):
        profile = scipy.special.j0(root * np.linalg.norm(points, axis=1) / radius)
        return profile / (np.sqrt(np.pi) * radius * scipy.special.j1(root))

    value, slope = jax.jvp(height, (0.97,), (1.0,))
    np.testing.assert_allclose(value, formula(0.97), rtol=1e-4)
    np.testing.assert_allclose(slope, (formula(0.9701) - formula(0.9699)) / 2e-4, rtol=2e-3)


@pytest.mark.parametrize("precision", ["float32"], indirect=True)
def test_32_bit_floats_are_refused(precision):
    with pytest.raises(jh.InputError, match="jax_enable_x64"):
        splines(shapes.Ball(1.0))


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        (shapes.Ball(1.5), {}, "grid"),
        (shapes.Ball(0.5).translate([9.0, 0.0]), {}, "empty|inside"),
        (lambda x: jnp.sqrt(x[0]) - 1, {}, "NaN|finite"),
        (shapes.Ball(1.0), {"order": 1}, "order"),
        (shapes.Ball(1.0), {"density": lambda x: x[0]}, "positive"),
    ],
)
def test_bad_input_names_its_cause(shape, options, cause):
    with pytest.raises(jh.InputError, match=cause):
        splines(shape, **options)


def test_an_order_needs_splines():
    with pytest.raises(jh.InputError, match="spline"):
        jh.reduced_spectra(shapes.Ball(1.0), PLANE, 3, order=4)


def test_a_second_derivative_is_refused():
    with pytest.raises(jh.DerivativeError, match="first derivatives"):
        jax.hessian(lambda r: splines(shapes.Ball(r), order=2).N[0])(1.0)
