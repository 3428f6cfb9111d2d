"""The recurrence that splines, meshes and outlines share, against dense algebra."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

from jaxhodge._linalg import krylov_spaces

ROWS, WIDTH = 62, 4
START = np.random.default_rng(0).standard_normal((ROWS, WIDTH))
GRADED = scipy.sparse.diags_array(np.geomspace(1e-3, 1, ROWS), format="csr")
IDENTITY = scipy.sparse.eye_array(ROWS, format="csr")


def with_values(values):
    turn = np.linalg.qr(np.random.default_rng(1).standard_normal((ROWS, ROWS)))[0]
    return turn * values @ turn.T


@pytest.mark.parametrize("mass", [None, GRADED], ids=["plain", "weighted"])
@pytest.mark.parametrize("spread", [1e1, 1e8])
def test_spaces_are_orthonormal_and_tell_their_residuals(mass, spread):
    matrix, metric = with_values(np.geomspace(1 / spread, 1, ROWS)), IDENTITY
    metric = metric if mass is None else mass
    sizes = []
    for space in krylov_spaces(matrix.__matmul__, START, 10 * WIDTH, mass):
        both = np.hstack([space.basis.T, space.following])
        assert_allclose(both.T @ metric @ both, np.eye(both.shape[1]), atol=1e-9)
        values, rotation, norms = space.largest(WIDTH)
        vectors = space.basis.T @ rotation
        residuals = matrix @ metric @ vectors - vectors * values
        assert_allclose(norms, np.sum(residuals * (metric @ residuals), 0) ** 0.5, atol=1e-10)
        sizes.append(len(space.basis))
    assert sizes == list(range(WIDTH, 11 * WIDTH, WIDTH))


def test_the_whole_space_is_reached_past_invariant_ones():
    matrix = with_values(1.0 + np.arange(ROWS) % 3)
    *_, whole = krylov_spaces(matrix.__matmul__, START, ROWS)
    assert_allclose(whole.largest(ROWS)[0], scipy.linalg.eigvalsh(matrix)[::-1], atol=1e-12)


def test_a_block_of_no_length_ends_the_weighted_spaces():
    assert list(krylov_spaces(np.zeros_like, START, 10 * WIDTH, GRADED)) == []
