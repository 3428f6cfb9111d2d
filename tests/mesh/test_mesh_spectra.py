import itertools

import jax
import numpy as np
import pytest
import scipy.linalg

import jaxhodge as jh

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]


def values(complex_, degree, count, **options):
    return np.asarray(jh.spectrum(complex_, degree, count, **options).eigenvalues)


def test_the_papers_triangulated_square():
    plain = jh.mesh_complex(*SQUARE, star="combinatorial")
    np.testing.assert_allclose(values(plain, 0, 4), [0, 2, 4, 4], atol=1e-12)
    # The diagonal's cotangent weight is zero. Dual edges are 1/2 long and dual cells 1/4 large.
    dual = jh.mesh_complex(*SQUARE, star="circumcentric")
    np.testing.assert_allclose(values(dual, 0, 4) / 2, [0, 2, 2, 4], atol=1e-12)
    with pytest.raises(jh.InputError, match=r"zero entries.*whitney"):
        jh.spectrum(dual, 1, 2)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("boundary", ["normal", "tangential"])
@pytest.mark.parametrize("counts", [(13, 12), (5, 4, 4)])
def test_every_degree_matches_a_dense_solve(box, counts, boundary):
    complex_ = jh.mesh_complex(*box(counts, jitter=0.2), boundary)
    for degree in range(len(counts) + 1):
        operator = jh.laplacian(complex_, degree)
        matrix, star = operator.to_scipy()
        expected = scipy.linalg.eigh(
            matrix.toarray(), star.toarray(), eigvals_only=True, subset_by_index=(0, 9)
        )
        found = jh.spectrum(complex_, degree, 10, tol=1e-9)
        forms = np.asarray(found.forms)
        np.testing.assert_allclose(found.eigenvalues, expected, rtol=1e-10, atol=1e-9)
        np.testing.assert_allclose(forms.T @ star @ forms, np.eye(10), atol=1e-12)
        np.testing.assert_allclose(matrix @ forms, star @ forms * expected, atol=1e-6)
        if degree == 2:
            np.testing.assert_allclose(operator @ forms, matrix @ forms, atol=1e-9)


def test_the_ball_converges_at_order_two(ball):
    exact, errors = jh.exact.ball(count=3), []
    for count in (3, 6):
        mesh = ball(count)
        normal = jh.mesh_complex(*mesh, "normal")
        # The three lowest values of L_1 with normal conditions belong to C.
        found = values(normal, 0, 3), values(jh.mesh_complex(*mesh), 0, 4)[1:], values(normal, 1, 3)
        errors.append(np.abs(np.array(found) / [exact.N, exact.T, exact.C] - 1).max(axis=1))
    np.testing.assert_allclose(np.log2(errors[0] / errors[1]), 2, atol=0.2)
    assert errors[1].max() < 0.05


@pytest.mark.parametrize("star", ["whitney", "circumcentric"])
def test_a_sphere_has_its_spherical_harmonics(sphere, star):
    complex_ = jh.mesh_complex(*sphere(600), star=star)
    assert jh.betti(complex_) == (1, 0, 1)
    scalar = np.repeat([0, 2, 6], [1, 3, 5])
    for degree, expected in enumerate([scalar, np.repeat(scalar[1:], 2)[:9], scalar]):
        np.testing.assert_allclose(values(complex_, degree, 9), expected, rtol=0.025)


def test_circumcentric_stars_of_a_regular_tetrahedron():
    vertices = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(8)
    complex_ = jh.mesh_complex(vertices, [[0, 1, 2, 3]], star="circumcentric")
    volume, area = np.sqrt(2) / 12, np.sqrt(3) / 4
    # Primal times dual measures of degree k sum to (3 choose k) volumes.
    for degree, entry in enumerate([volume / 4, volume / 2, 3 * volume / 4 / area**2, 1 / volume]):
        np.testing.assert_allclose(complex_.star(degree), entry)


def mixed_box_values(sides, degree, count):
    """Separate variables, with the wall x = 0 normal and all others tangential."""
    found = []
    for along in itertools.combinations(range(len(sides)), degree):
        waves = [np.arange(6) + (0.5 if i == 0 else i in along) for i in range(len(sides))]
        found += [np.sum((np.pi * np.array(m) / sides) ** 2) for m in itertools.product(*waves)]
    return np.sort(found)[:count]


@pytest.mark.parametrize(("sides", "coarse"), [((1.0, 0.8), 8), ((1.0, 0.8, 0.7), 4)])
def test_mixed_walls_converge_in_every_degree(box, sides, coarse):
    complexes = [
        jh.mesh_complex(*box([n] * len(sides), sides), "mixed", normal_where=lambda x: x[0] - 1e-9)
        for n in (coarse, 2 * coarse)
    ]
    assert jh.betti(complexes[0]) == (1,) + (0,) * len(sides)
    for degree in range(len(sides) + 1):
        exact = mixed_box_values(sides, degree, 3)
        rough, fine = (np.abs(values(k, degree, 3) / exact - 1).max() for k in complexes)
        assert fine < 0.03
        assert fine < rough / 3


def test_two_normal_walls_make_a_harmonic_field(box):
    def on_two_walls(point):
        return 0.499 - abs(point[0] - 0.5)

    complex_ = jh.mesh_complex(*box((8, 8), jitter=0.2), "mixed", normal_where=on_two_walls)
    found = jh.spectrum(complex_, 1, 2, tol=1e-9)
    assert found.eigenvalues[0] == 0 < found.eigenvalues[1]
    field = complex_.to_field(1, found.forms[:, 0])
    np.testing.assert_allclose(np.abs(field), np.tile([1, 0], (128, 1)), atol=1e-8)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_six_equal_components_at_any_scale(box, scale):
    vertices, cells = box((7, 7), jitter=0.2)
    single = values(jh.mesh_complex(vertices, cells), 0, 3)
    copies = np.vstack([vertices + 2 * i for i in range(6)]) * scale
    complex_ = jh.mesh_complex(copies, np.vstack([cells + i * len(vertices) for i in range(6)]))
    assert jh.betti(complex_) == (6, 0, 0)
    np.testing.assert_allclose(values(complex_, 0, 18) * scale**2, single.repeat(6), rtol=1e-6)
    np.testing.assert_allclose(values(complex_, 1, 2) * scale**2, [np.pi**2] * 2, rtol=0.03)


def textbook_values(vertices, cells):
    """Return the lowest values of L_0 and L_2, by linear and edge elements assembled one by one."""
    cells, sides = np.sort(cells), [(0, 1), (1, 2), (0, 2)]
    edges = np.unique(cells[:, sides].reshape(-1, 2), axis=0, return_inverse=True)[1].reshape(-1, 3)
    stiffness, mass = np.zeros((2, len(vertices), len(vertices)))
    edge_mass = np.zeros((edges.max() + 1,) * 2)
    curl, areas = np.zeros((len(cells), len(edge_mass))), np.zeros(len(cells))
    # The midpoints of the sides integrate quadratics exactly.
    midpoints = (1 - np.eye(3)) / 2
    for number, (cell, own) in enumerate(zip(cells, edges, strict=True)):
        spans = vertices[cell[1:]] - vertices[cell[0]]
        slopes = np.array([[-1, -1], [1, 0], [0, 1]]) @ np.linalg.inv(spans).T
        areas[number] = area = abs(np.linalg.det(spans)) / 2
        stiffness[np.ix_(cell, cell)] += area * slopes @ slopes.T
        mass[np.ix_(cell, cell)] += area / 3 * midpoints.T @ midpoints
        fields = np.array(
            [np.kron(midpoints[i], slopes[j]) - np.kron(midpoints[j], slopes[i]) for i, j in sides]
        )
        edge_mass[np.ix_(own, own)] += area / 3 * fields @ fields.T
        curl[number, own] = 1, 1, -1
    # Rounding is relative to the largest value, so the lowest are found as their inverses.
    scalar = 1 / scipy.linalg.eigvalsh(mass, stiffness + mass)[:-12:-1] - 1
    mixed = curl @ np.linalg.solve(edge_mass, curl.T)
    return scalar, 1 / scipy.linalg.eigvalsh(np.diag(areas), mixed)[:-11:-1]


@pytest.mark.slow
@pytest.mark.parametrize("count", [6, 24])
def test_a_strongly_graded_mesh(box, count):
    vertices, cells = box((count, count))
    graded = vertices * vertices.max(axis=1, keepdims=True) ** (7 if count == 6 else 4)
    complex_ = jh.mesh_complex(graded, cells)
    scalar, top = textbook_values(graded, cells)
    for degree, expected in enumerate([scalar[:10], np.sort([*scalar[1:], *top])[:10], top]):
        found = jh.spectrum(complex_, degree, 10, tol=1e-6)
        forms = np.asarray(found.forms)
        star = jh.laplacian(complex_, degree).to_scipy()[1]
        np.testing.assert_allclose(forms.T @ star @ forms, np.eye(10), atol=1e-10)
        np.testing.assert_allclose(found.eigenvalues, expected, rtol=1e-9, atol=1e-9)
        if count == 24:
            lowest = np.pi**2 * np.array([[0, 1], [1, 1], [2, 5]][degree])
            np.testing.assert_allclose(found.eigenvalues[:2], lowest, rtol=0.03)


def test_the_same_call_twice_and_a_warm_start(box):
    complex_ = jh.mesh_complex(*box((13, 12), jitter=0.2))
    first, second = (jh.spectrum(complex_, 1, 10) for _ in range(2))
    np.testing.assert_array_equal(first.forms, second.forms)
    warm = jh.spectrum(complex_, 1, 10, start=first)
    np.testing.assert_allclose(warm.eigenvalues, first.eigenvalues, rtol=1e-6)
    assert warm.products <= first.products
    with pytest.raises(jh.InputError, match=r"493 cells.*with 5 cells"):
        jh.spectrum(jh.mesh_complex(*SQUARE), 1, 2, start=first)
    with pytest.raises(jh.ConvergenceError, match="did not converge"):
        jh.spectrum(complex_, 1, 10, max_products=1)


def test_counts_near_the_number_of_cells(box):
    complex_ = jh.mesh_complex(*SQUARE, "normal")
    assert [complex_.size(degree) for degree in range(3)] == [0, 1, 2]
    assert values(complex_, 1, 1)[0] == pytest.approx(values(complex_, 2, 2)[1])
    with pytest.raises(jh.InputError, match="only 0 cells"):
        jh.spectrum(complex_, 0, 1)


def test_without_64_bit_floats(box):
    mesh = box((5, 4, 4), jitter=0.2)
    expected = values(jh.mesh_complex(*mesh), 1, 10)
    with jax.enable_x64(False):
        found = values(jh.mesh_complex(*mesh), 1, 10)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected, rtol=1e-5)
