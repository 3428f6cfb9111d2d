"""Derivatives of forms and spectral functions, and second derivatives, against differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.spatial

import jaxhodge as jh

GRIDS = {
    2: jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.1),
    3: jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.2),
}
POINTS = np.array([[0.31, 0.13, -0.22], [-0.52, 0.27, 0.16], [0.11, -0.58, 0.29]])
TIGHT = 1e-9


def ellipsoid(t, dim, is_round=False):
    """A shape whose change in `t` has no symmetry, and so splits every repeated value."""
    start = np.ones(dim) if is_round else np.array([1.0, 0.83, 0.71])[:dim]
    strain = np.array([[0.5, 0.3, -0.2], [0.3, -0.4, 0.1], [-0.2, 0.1, 0.2]])[:dim, :dim]
    return Strained(jnp.diag(1 / start) + t * strain, t * np.array([0.2, -0.1, 0.3])[:dim])


class Strained(jh.shapes.Shape):
    matrix: jax.Array
    center: jax.Array

    def __init__(self, matrix, center):
        self.matrix, self.center = jnp.asarray(matrix), jnp.asarray(center)

    @property
    def dim(self):
        return len(self.center)

    def __call__(self, x):
        return jnp.sum((self.matrix @ (x - self.center)) ** 2) - 0.95


def central(function, step=1e-5):
    return (np.asarray(function(step)) - np.asarray(function(-step))) / (2 * step)


def assert_close(found, expected, rtol=1e-5):
    assert np.abs(expected).max() > 1e-4
    np.testing.assert_allclose(found, expected, rtol=0, atol=rtol * np.abs(expected).max())


def assert_derivatives(function, rtol=1e-5):
    """Check the forward and the reverse derivative at zero."""
    expected = central(function)
    assert_close(jax.jvp(function, (0.0,), (1.0,))[1], expected, rtol)
    weights = np.sign(expected)
    reverse = jax.grad(lambda t: jnp.sum(function(t) * weights))(0.0)
    assert_close(reverse, np.abs(expected).sum(), rtol)


def products(fields):
    """Return what no sign of a form changes: each one's first point times the others."""
    fields = fields.reshape(-1, fields.shape[-1])
    return fields * fields[:1]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("dim", "degree", "boundary"),
    [
        pytest.param(2, 0, "normal", marks=pytest.mark.quick),
        (2, 0, "tangential"),
        (2, 2, "normal"),
        (2, 1, "tangential"),
        (3, 1, "normal"),
        (3, 2, "normal"),
    ],
)
def test_forms_on_grids(dim, degree, boundary):
    def fields(t):
        complex_ = jh.grid_complex(ellipsoid(t, dim), GRIDS[dim], boundary, "smooth")
        forms = jh.spectrum(complex_, degree, 4, tol=TIGHT).forms
        return products(complex_.at(degree, forms, POINTS[:, :dim]))

    assert_derivatives(fields)


def round_losses(t, dim, tol):
    """Return the projector on the first repeated value, and a heat kernel, at some points."""
    complex_ = jh.grid_complex(ellipsoid(t, dim, True), GRIDS[dim], star="smooth")
    points = POINTS[:, :dim]
    fields = complex_.at(0, jh.spectrum(complex_, 0, 1 + dim, tol=tol).forms[:, 1:], points)
    heat = jh.spectral_function(complex_, 0, lambda lam: jnp.exp(-0.1 * lam), 1 + dim, tol)
    spread = complex_.at(0, heat @ complex_.to_form(0, lambda x: jnp.exp(x[0] - x[1])), points)
    return jnp.concatenate([(fields @ fields.T).ravel(), heat.at(points), spread])


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_repeated_values_that_split(dim):
    assert_derivatives(lambda t: round_losses(t, dim, TIGHT))


@pytest.mark.slow
def test_default_tolerance_in_float32():
    expected = central(lambda t: round_losses(t, 2, TIGHT))
    jax.config.update("jax_enable_x64", False)
    try:
        found = jax.jit(jax.jacrev(lambda t: round_losses(t, 2, 1e-3)))(0.0)
    finally:
        jax.config.update("jax_enable_x64", True)
    assert found.dtype == np.float32
    assert_close(found, expected, 1e-2)


@pytest.mark.slow
def test_hessian_of_a_simple_value_and_of_a_cluster():
    def sums(t):
        complex_ = jh.grid_complex(ellipsoid(t, 2, True), GRIDS[2], star="smooth")
        values = jh.spectrum(complex_, 0, 3, tol=TIGHT).eigenvalues
        return jnp.stack([values[0], values[1] + values[2]])

    assert_close(jax.hessian(sums)(0.0), central(jax.jacfwd(sums), 1e-6))


@pytest.mark.slow
def test_hessian_of_the_three_sets_where_n_and_c_nearly_tie():
    def sums(t):
        shape = ellipsoid(t, 3, True)
        found = jh.reduced_spectra(shape, GRIDS[3], 8, star="smooth", tol=1e-7)
        return jnp.stack([found.N[:4].sum(), found.T[:3].sum(), found.C[:3].sum(), found.C.sum()])

    def slope(t):
        return jax.jvp(sums, (t,), (1.0,))[1]

    # A short step would magnify the solver's noise, and a long one needs the fourth order.
    difference = (4 * central(slope, 3e-4) - central(slope, 6e-4)) / 3
    assert_close(jax.jvp(slope, (0.0,), (1.0,))[1], difference)


def plate():
    generator = np.random.default_rng(0)
    vertices = np.indices((8, 8)).reshape(2, -1).T / 3.5 - 1
    cells = scipy.spatial.Delaunay(vertices + 1e-3 * np.prod(vertices, 1)[:, None]).simplices
    edges = vertices[cells[:, 1:]] - vertices[cells[:, :1]]
    cells = cells[np.abs(np.linalg.det(edges)) > 1e-3]
    return vertices + generator.uniform(-0.04, 0.04, vertices.shape), cells


@pytest.mark.slow
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_forms_on_a_mesh(degree):
    vertices, cells = plate()
    mesh = jh.mesh_complex(vertices, cells)

    def fields(t):
        moved = mesh.with_vertices(vertices + t * np.sin(2 * vertices[:, ::-1] + 0.3))
        forms = jh.spectrum(moved, degree, 4, tol=TIGHT).forms
        return products(moved.at(degree, forms, POINTS[:, :2]))

    assert_derivatives(fields)


def ring(t, nodes=12):
    graph = jh.simplicial_complex([(i, (i + 1) % nodes) for i in range(nodes)])
    changes = np.random.default_rng(1).normal(size=(2, nodes))
    return graph.with_weights({0: jnp.exp(t * changes[0]), 1: jnp.exp(t * changes[1])})


@pytest.mark.slow
def test_a_graph_has_derivatives_of_every_order():
    def projector(t):
        forms = jh.spectrum(ring(t), 0, 3, tol=TIGHT).forms[:, 1:]
        return forms @ forms.T

    def pair(t):
        return jh.spectrum(ring(t), 0, 3, tol=TIGHT).eigenvalues[1:].sum()

    assert_derivatives(projector)
    assert_close(jax.grad(jax.grad(pair))(0.0), central(jax.grad(pair)))
    assert_close(jax.jacfwd(jax.jacfwd(projector))(0.0), central(jax.jacfwd(projector)))


def test_a_whole_spectral_function_is_the_matrix_exponential():
    def dense(t, time):
        graph = ring(t)
        operator = jh.laplacian(graph, 0) @ jnp.eye(12) / graph.star(0)[:, None]
        return jax.scipy.linalg.expm(-time * operator)

    def spectral(t, time):
        heat = jh.spectral_function(ring(t), 0, lambda lam: jnp.exp(-time * lam), 12, TIGHT)
        return heat @ jnp.eye(12)

    found, expected = (jax.jvp(f, (0.0, 0.7), (1.0, 0.4)) for f in (spectral, dense))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.slow
def test_a_cut_cluster_is_completed_and_zeros_need_no_slope():
    def signature(t, count):
        wave = jh.spectral_function(ring(t), 0, lambda lam: jnp.exp(-(jnp.log(lam) ** 2)), count)
        return wave.diagonal()

    found = jax.vmap(jax.jacfwd(lambda t: signature(t, 2)))(jnp.zeros(2))
    assert_close(found[1], central(lambda t: signature(t, 3)))


@pytest.mark.slow
def test_what_has_no_rule_is_refused():
    def signature(t):
        return jh.spectral_function(ring(t), 0, jnp.exp, 3).diagonal()[0]

    with pytest.raises(jh.DerivativeError, match="only first derivatives"):
        jax.grad(jax.grad(signature))(0.0)
    with pytest.raises(jh.InputError, match="NaN or infinite at an eigenvalue"):
        jh.spectral_function(ring(0.0), 0, lambda lam: 1 / lam, 3)
    assert not jh.spectral_function(ring(0.0), 0, lambda lam: 1 / lam, 3, throw=False).ok
    with pytest.raises(jh.InputError, match="no coordinates"):
        ring(0.0).at(0, np.ones(12), [[0.0, 0.0]])
    with pytest.raises(jh.DerivativeError, match="Raise `count`"):
        jh.spectral_function(jh.simplicial_complex([(0, i) for i in range(1, 30)]), 0, jnp.exp, 3)


@pytest.mark.slow
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_a_form_at_points_is_its_field(degree):
    def field(x):
        return jnp.array([0.3 - x[1], 0.5 + x[0]]) if degree == 1 else 1 + (degree == 0) * x[0]

    points = POINTS[:, :2]
    grid = jh.grid_complex(ellipsoid(0.0, 2), GRIDS[2], "tangential")
    for complex_ in (grid, jh.mesh_complex(*plate())):
        found = complex_.at(degree, complex_.to_form(degree, field), points)
        np.testing.assert_allclose(found, jax.vmap(field)(points), atol=1e-9)
    assert not np.any(grid.at(degree, grid.to_form(degree, field), [[1.15, 1.15], [9.0, 0.0]]))
    with pytest.raises(jh.InputError, match="rows of 2 coordinates"):
        grid.at(degree, grid.to_form(degree, field), [0.1, 0.2])


@pytest.mark.slow
def test_a_level_set_with_a_matrix_product_has_the_right_jacobian():
    """JAX 0.10.2 compiles this wrongly, and is excluded for it."""

    def area(t):
        return jh.volume(ellipsoid(t, 2), GRIDS[2])

    assert_close(jax.jacfwd(area)(0.0), central(area))
