"""Identities that hold on any grid, checked on the exported matrices by dense algebra."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge._grid import voxel_betti
from jaxhodge.shapes import Ball, Balls, Sampled, Shell, Torus

STARS = ["big", "sharp", "smooth"]
BOUNDARIES = ["normal", "tangential"]
GRID = jh.Grid((-1.5,) * 3, (1.5,) * 3, (0.3, 0.29, 0.31))
SHAPES = {
    "ball": (Ball(0.6), (1, 0, 0, 0)),
    "torus": (Torus(0.95, 0.25), (1, 1, 0, 0)),
    "shell": (Shell(1.0, 0.65), (1, 0, 1, 0)),
    "two balls": (Balls([[-0.7, -0.7, -0.7], [0.7, 0.7, 0.7]], [0.4, 0.5]), (2, 0, 0, 0)),
}


def symmetric(complex_, degree):
    matrix, mass = jh.laplacian(complex_, degree).to_scipy()
    scale = scipy.sparse.diags_array(mass.diagonal() ** -0.5)
    return scale @ matrix @ scale


def all_values(complex_, degree):
    return scipy.linalg.eigvalsh(symmetric(complex_, degree).toarray())


def zero_count(complex_, degree):
    """Count by inverse iteration, which knows nothing of the Betti numbers."""
    matrix = symmetric(complex_, degree)
    solver = scipy.sparse.linalg.splu((matrix + 1e-6 * scipy.sparse.eye(matrix.shape[0])).tocsc())
    block = np.random.default_rng(0).normal(size=(matrix.shape[0], min(8, matrix.shape[0])))
    for _ in range(3):
        block = np.linalg.qr(solver.solve(block))[0]
    return np.sum(np.linalg.eigvalsh(block.T @ (matrix @ block)) < 1e-8)


def assert_kernels_match_betti(complex_, boundary):
    zeros = tuple(zero_count(complex_, degree) for degree in range(complex_.dim + 1))
    assert zeros == jh.betti(complex_)[:: -1 if boundary == "normal" else 1]


def random_balls(seed, dim):
    rng = np.random.default_rng(seed)
    count = 14 if dim == 2 else 8
    return Balls(rng.uniform(-0.9, 0.9, (count, dim)), rng.uniform(0.2, 0.45, count))


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("star", STARS)
def test_zero_eigenvalues_are_betti_numbers(star, boundary, name):
    shape, expected = SHAPES[name]
    complex_ = jh.grid_complex(shape, GRID, boundary, star, capacity=1024)
    assert jh.betti(complex_) == expected
    assert_kernels_match_betti(complex_, boundary)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("star", STARS)
@pytest.mark.parametrize("dim", [2, 3])
def test_random_unions_of_balls(dim, star, seed):
    grid = GRID if dim == 3 else jh.Grid((-1.5, -1.5), (1.5, 1.5), (0.1, 0.12))
    boundary = BOUNDARIES[seed % 2]
    complex_ = jh.grid_complex(random_balls(seed, dim), grid, boundary, star, capacity=1024)
    cells = [complex_.size(degree) for degree in range(dim + 1)]
    euler = sum((-1) ** k * n for k, n in enumerate(cells[:: -1 if boundary == "normal" else 1]))
    assert euler == sum((-1) ** k * b for k, b in enumerate(jh.betti(complex_)))
    assert_kernels_match_betti(complex_, boundary)


@pytest.mark.slow
@pytest.mark.parametrize(("star", "boundary"), [("sharp", "normal"), ("smooth", "tangential")])
def test_laplacian_is_the_formula(star, boundary):
    complex_ = jh.grid_complex(random_balls(0, 3), GRID, boundary, star, capacity=1024)
    d = [complex_.coboundary(degree).to_scipy() for degree in range(3)]
    s = [scipy.sparse.diags_array(np.asarray(complex_.star(degree))) for degree in range(4)]
    assert d[0].nnz > 0
    assert (d[1] @ d[0]).count_nonzero() == (d[2] @ d[1]).count_nonzero() == 0
    for k in range(4):
        expected = d[k].T @ s[k + 1] @ d[k] if k < 3 else 0
        if k > 0:
            expected += s[k] @ d[k - 1] @ s[k - 1].power(-1) @ d[k - 1].T @ s[k]
        operator = jh.laplacian(complex_, k)
        matrix, mass = operator.to_scipy()
        assert_allclose(matrix.toarray(), expected.toarray(), rtol=1e-9, atol=1e-9)
        assert_allclose(mass.diagonal(), s[k].diagonal())
        form = np.random.default_rng(k).normal(size=complex_.size(k))
        assert_allclose(operator @ form, expected @ form, rtol=1e-8, atol=1e-8)


def test_coboundary_is_the_gradient():
    complex_ = jh.grid_complex(Ball(0.6), GRID, "tangential", capacity=1024)
    slope = np.array([1.0, 2.0, -3.0])
    differences = complex_.coboundary(0) @ (complex_.centers(0) @ slope)
    assert_allclose(differences, complex_.axes(1) @ (slope * GRID.spacing))


@pytest.mark.slow
@pytest.mark.parametrize("star", STARS)
def test_tangential_is_normal_on_the_dual_grid(star):
    shape = Ball(0.5, (0.03, 0.02, 0.01))
    tangential = jh.grid_complex(shape, GRID, "tangential", star, capacity=1024)
    normal = jh.grid_complex(shape, GRID.padded(0.5), "normal", star, capacity=1024)
    for degree in range(4):
        assert_allclose(all_values(tangential, degree), all_values(normal, 3 - degree), atol=1e-8)


@pytest.mark.slow
def test_voxel_data_is_not_resampled():
    mask = np.pad(np.random.default_rng(1).random((7, 7)) < 0.45, 1)
    shape = Sampled(0.5 - mask, jh.Grid.from_shape(mask.shape, 1.0))
    normal, tangential = (jh.grid_complex(shape, shape.grid, side) for side in BOUNDARIES)
    assert normal.size(0) == tangential.size(2) == mask.sum()
    assert jh.betti(normal)[0] == scipy.ndimage.label(mask, np.ones((3, 3)))[1]
    assert_allclose(all_values(normal, 1), all_values(tangential, 1), atol=1e-9)


@pytest.mark.parametrize("star", STARS)
def test_vector_spectrum_is_the_union_of_two_sets(star):
    complex_ = jh.grid_complex(Ball(0.6), GRID, "normal", star, capacity=1024)
    roots = [np.sqrt(complex_.star(degree)) for degree in (1, 2)]
    curl = roots[1][:, None] * complex_.coboundary(1).to_scipy().toarray() / roots[0]
    curls = scipy.linalg.svdvals(curl) ** 2
    curls = curls[curls > 1e-8]
    for degree, scalars in ((1, all_values(complex_, 0)), (2, all_values(complex_, 3)[1:])):
        assert_allclose(all_values(complex_, degree), np.sort([*scalars, *curls]), rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(41, 37), (13, 11, 12)])
def test_betti_numbers_of_random_masks_are_scipys(shape):
    grid = jh.Grid.from_shape(np.add(shape, 2), 1.0)
    for seed, density in enumerate(np.linspace(0.05, 0.9, 12)):
        mask = np.pad(np.random.default_rng(seed).random(shape) < density, 1)
        assert jh.betti(jh.grid_complex(Sampled(0.5 - mask, grid), grid)) == voxel_betti(mask)
