import gudhi
import jax
import numpy as np
import pytest
import scipy.linalg

import jaxhodge as jh


def noise(seed, shape):
    """Random samples with a positive border, and their grid."""
    values = np.pad(np.random.default_rng(seed).uniform(-1, 1, shape), 1, constant_values=2)
    return values, jh.Grid.from_shape(values.shape, (0.5, 0.7, 0.6)[: len(shape)])


def grid_pair(values, grid, levels, boundary, star):
    shapes = [jh.shapes.Sampled(values - level, grid) for level in levels]
    return [jh.grid_complex(shape, grid, boundary, star, capacity=grid.size) for shape in shapes]


def dense_values(pair, degree):
    matrix, mass = jh.laplacian(pair, degree).to_scipy()
    return scipy.linalg.eigvalsh(matrix.toarray(), mass.toarray())


def padded(numbers, length):
    return (*numbers, *[0] * (length - len(numbers)))[:length]


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["normal", "tangential"])
@pytest.mark.parametrize(
    ("shape", "levels"),
    [((12, 12), (-0.1, 0.1)), ((5, 5, 5), (-0.5, -0.4)), ((5, 5, 5), (0.4, 0.5))],
)
def test_kernels_are_gudhis_cubical_persistent_betti_numbers(shape, levels, boundary):
    for seed in range(3):
        values, grid = noise(seed, shape)
        cubes = gudhi.CubicalComplex(top_dimensional_cells=values)
        cubes.compute_persistence()
        expected = padded(cubes.persistent_betti_numbers(*levels), len(shape) + 1)
        pair = jh.persistent_pair(*grid_pair(values, grid, levels, boundary, "big"))
        assert jh.betti(pair) == expected
    zeros = tuple(int(np.sum(dense_values(pair, k) < 1e-9)) for k in range(len(shape) + 1))
    assert zeros == (expected[::-1] if boundary == "normal" else expected)


@pytest.mark.parametrize(("dim", "radii"), [(2, (0.08, 0.095)), (3, (0.2, 0.22)), (3, (0.1, 0.3))])
@pytest.mark.parametrize("seed", range(3))
def test_kernels_are_gudhis_alpha_persistent_betti_numbers(dim, radii, seed):
    points = np.random.default_rng(seed).uniform(size=(60, dim))
    tree = gudhi.AlphaComplex(points=points).create_simplex_tree()
    tree.compute_persistence()
    expected = padded(tree.persistent_betti_numbers(*np.square(radii)), dim + 1)
    pair = jh.persistent_pair(*(jh.alpha_complex(points, radius) for radius in radii))
    assert jh.betti(pair) == expected
    for degree in range(dim + 1):
        if pair.size(degree):
            assert np.sum(dense_values(pair, degree) < 1e-9) == expected[degree]


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_values_match_petls(degree):
    petls = pytest.importorskip("petls")
    points, radii = np.random.default_rng(4).uniform(size=(130, 3)), (0.16, 0.18)
    peer = petls.Alpha(points=points.tolist(), max_dim=3)
    expected = np.sort(peer.spectra(degree, *np.square(radii)))
    pair = jh.persistent_pair(*(jh.alpha_complex(points, radius) for radius in radii))
    count = jh.betti(pair)[degree] + 8
    values = jh.spectrum(pair, degree, count, tol=1e-6).eigenvalues
    np.testing.assert_allclose(values, expected[:count], atol=1e-4)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("boundary", ["normal", "tangential"])
@pytest.mark.parametrize(
    ("shape", "star", "degree"),
    [((12, 12), "sharp", 1), ((12, 12), "big", 2), ((5, 5, 5), "big", 1)],
)
def test_values_match_a_dense_schur_complement(shape, star, degree, boundary):
    smaller, larger = grid_pair(*noise(2, shape), (-0.1, 0.3), boundary, star)

    def half(complex_, step):
        """The matrix whose Gram matrix is the energy above or below, on ω or on Sω."""
        if not 0 <= degree + step <= complex_.dim:
            return np.zeros((0, complex_.size(degree)))
        matrix = complex_.coboundary(min(degree, degree + step)).to_scipy().toarray()
        star = np.asarray(complex_.star(degree + step))
        return (matrix if step > 0 else matrix.T) * star[:, None] ** (step / 2)

    step = 1 if boundary == "tangential" else -1
    inner, outer = (np.round(side.centers(degree), 9).tolist() for side in (smaller, larger))
    old = [outer.index(cell) for cell in inner]
    whole = half(larger, step)
    new = np.delete(whole, old, axis=1)
    projected = whole[:, old] - new @ np.linalg.pinv(new, 1e-10) @ whole[:, old]
    scale = np.asarray(smaller.star(degree)) ** (step / 2)
    halves = np.vstack([projected / scale, half(smaller, -step) * scale])
    expected = np.linalg.eigvalsh(halves.T @ halves)[:10]

    pair = jh.persistent_pair(smaller, larger)
    solved = jh.spectrum(pair, degree, 10, tol=1e-7)
    np.testing.assert_allclose(solved.eigenvalues, expected, atol=1e-9)
    forms = np.asarray(solved.forms)
    weighted = np.asarray(smaller.star(degree))[:, None] * forms
    np.testing.assert_allclose(forms.T @ weighted, np.eye(10), atol=1e-9)
    if (star, degree, boundary) == ("sharp", 1, "normal"):
        image = jh.laplacian(pair, degree) @ forms
        np.testing.assert_allclose(image, weighted * expected, atol=1e-5)


def test_a_path_between_two_vertices_acts_as_resistors_in_series():
    ends = jh.simplicial_complex([["a"], ["e"]])
    path = jh.simplicial_complex(map(tuple, ["ab", "bc", "cd", "de", "xy"]))
    values = jh.spectrum(jh.persistent_pair(ends, path), 0, 2).eigenvalues
    np.testing.assert_allclose(values, [0, 2 / 4], atol=1e-12)


def test_cells_are_matched_whatever_their_order_and_orientation():
    ring = jh.cell_complex([(0, 1), (1, "x"), ("x", 3), (3, 0), (0, 1, 9)])
    filled = jh.cell_complex([(3, "x", 7), (9, 1, 0), (7, "x", 1), (0, 1, 7, 3)])
    assert jh.betti(ring) == (1, 1, 0)
    assert jh.betti(jh.persistent_pair(ring, filled)) == (1, 0, 0)
    same = jh.cell_complex([(9, 1, 0), (0, 3), (3, "x"), ("x", 1)])
    matrices = [jh.laplacian(k, 1).to_scipy()[0] for k in (ring, jh.persistent_pair(ring, same))]
    np.testing.assert_allclose(*(matrix.toarray() for matrix in matrices), atol=1e-12)


def test_jitted_gradient_in_the_weights_matches_finite_differences():
    points = np.random.default_rng(0).uniform(size=(25, 2))
    smaller, larger = (jh.alpha_complex(points, radius) for radius in (0.14, 0.25))

    def weighted(complex_, t):
        slopes = {k: np.cos(np.arange(complex_.size(k))) for k in range(3)}
        return complex_.with_weights({k: 1 + t * slope for k, slope in slopes.items()})

    def total(t):
        pair = jh.persistent_pair(weighted(smaller, t), weighted(larger, -t))
        form = np.sin(np.arange(smaller.size(1)))
        energy = form @ (jh.laplacian(pair, 1) @ form)
        return jh.spectrum(pair, 1, 6, tol=1e-8).eigenvalues.sum() + energy / 100

    function = jax.jit(jax.value_and_grad(total))
    difference = (function(0.3 + 1e-5)[0] - function(0.3 - 1e-5)[0]) / 2e-5
    np.testing.assert_allclose(function(0.3)[1], difference, rtol=1e-6)


@pytest.mark.slow
def test_gradient_in_the_level_set_matches_finite_differences():
    values, grid = noise(2, (12, 12))

    def total(t):
        pair = jh.persistent_pair(*grid_pair(values, grid, (t, 0.3 + t), "normal", "sharp"))
        return jh.spectrum(pair, 1, 10, tol=1e-7).eigenvalues.sum()

    difference = (total(-0.1 + 1e-6) - total(-0.1 - 1e-6)) / 2e-6
    np.testing.assert_allclose(jax.grad(total)(-0.1), difference, rtol=1e-4)


def test_complexes_that_make_no_pair_are_refused():
    values, grid = noise(0, (12, 12))
    smaller, larger = grid_pair(values, grid, (-0.1, 0.1), "normal", "big")
    [tangential] = grid_pair(values, grid, [0.1], "tangential", "big")
    edge, other = (jh.simplicial_complex(s) for s in ([(0, 1), (2,)], [(0, 2), (1, 2)]))
    for first, second, message in [
        (larger, smaller, "not nested"),
        (edge, other, "not nested"),
        (smaller, tangential, "boundary condition"),
        (smaller, edge, "make no pair"),
    ]:
        with pytest.raises(jh.InputError, match=message):
            jh.persistent_pair(first, second)
