import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.special

import jaxhodge as jh
from experiments.errors.references import sector
from experiments.layered import two_layer_disk
from jaxhodge import exact, shapes
from jaxhodge._grid.splines.ladder import _in_order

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
@pytest.mark.filterwarnings("error::FutureWarning")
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
@pytest.mark.parametrize("setting", [{"order": 3}, {"rtol": 1e-3, "max_memory": 1.5e9}])
def test_three_inward_edges_give_ficheras_value(setting):
    shape = shapes.Box([2.0] * 3) - shapes.Box([2.0] * 3).translate(np.ones(3))
    found = splines(shape.translate([0.03, 0.1, 0.07]), SPACE, 1, sets="C", **setting)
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
        turned = splines(slit.rotate(0.5), order=3)
    assert np.isinf(turned.error.T).all()
    # Along an axis, the knots that crowd towards its corners resolve it.
    along, fine = splines(slit, order=3), splines(slit, rtol=1e-4)
    assert_covered(along, fine, 1e-2)


def test_a_tolerance_out_of_reach_is_recognised_after_one_solve():
    solves = []
    with pytest.warns(jh.JaxhodgeWarning, match="max_memory"):
        splines(
            shapes.Polygon(L_SHAPE), sets="N", order=2, rtol=1e-9, max_memory=2e7,
            progress=lambda *step: solves.append(step),
        )  # fmt: skip
    assert len(solves) == 1


@pytest.mark.parametrize("spacing", [0.3, 0.12])
def test_one_solve_gives_errors_that_are_close_above_the_true_ones(spacing):
    solves, disk = [], exact.disk(count=10)
    grid, shape = PLANE.rescaled(spacing / 0.15), shapes.Ball(1.0).translate([0.03, -0.07])
    found = splines(shape, grid, 10, order=3, progress=lambda *step: solves.append(step))
    assert len(solves) == 2
    for name in "NT":
        values, stated = getattr(disk, name), found.error[name]
        true = np.abs(getattr(found, name) - values)
        # Of two equal values the rougher may pass the finer, which so takes on some of its error.
        worst_of_equals = np.max(np.isclose(values[:, None], values) * true, axis=1)
        assert np.all((true < stated) & (stated < 3 * worst_of_equals))
        assert np.median(stated / true) < 2.5


def test_a_rough_value_passes_its_error_to_those_that_it_may_overtake():
    values, errors = np.array([1.0, 2.0, 2.1, 5.0]), np.array([0, 0, 0.5, 0])
    np.testing.assert_allclose(values * _in_order(values, errors), [0, 0.95, 1.05, 0], atol=1e-15)


def test_knots_gather_at_a_small_hole():
    labels, ring = [], shapes.Shell(1.0, 0.15).translate([0.03, -0.07])
    found = splines(ring, sets="N", rtol=1e-6, progress=lambda *step: labels.append(step[2]))
    assert_covered(found, {"N": exact.annulus(1.0, 0.15, count=3).N}, 1e-6, "N")
    assert int(labels[-1].split()[2]) < 0.6 * found.grid.shape[0]


@pytest.mark.parametrize(("density", "stiffness"), [(0.3, 1.0), (1.0, 4.0)])
def test_the_errors_cover_a_medium_that_jumps(density, stiffness):
    def layers(inner):
        return lambda x: jnp.where(x @ x < 0.49, inner, 1.0)

    found = splines(shapes.Ball(1.0), count=8, density=layers(density), stiffness=layers(stiffness))
    assert_covered(found, two_layer_disk(0.7, density, stiffness, 8, top=500), 0.1)


def test_a_smooth_medium_costs_no_digits():
    # The map z + z²/5 turns the disk with this density into a plain drum.
    def drum(x):
        z = (jnp.sqrt(1 + 0.8 * (x[0] + 1j * x[1])) - 1) / 0.4
        return jnp.abs(z) ** 2 - 1

    wide = jh.Grid((-1.0, -1.3), (1.4, 1.3), 0.2)
    found = splines(shapes.Ball(1.0), density=lambda x: 1 + 0.8 * x[0] + 0.16 * x @ x, rtol=1e-6)
    assert_covered(found, splines(drum, wide, rtol=1e-8), 1e-6)
    assert np.all(found.error.N < 1e-6 * found.N)


@pytest.mark.slow
def test_a_thin_rod_has_no_false_modes():
    sides = np.array([2, 0.08, 0.06])
    rod, grid = shapes.Box(sides).rotate(np.array([0.02, 0.03, -0.02])), 0.6 * sides + 0.06
    found = splines(rod, jh.Grid(-grid, grid, 0.05), 6, sets="C", rtol=1e-3)
    assert_covered(found, exact.cuboid(sides, count=6), 1e-3, "C")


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
