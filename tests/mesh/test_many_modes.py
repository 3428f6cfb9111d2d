import numpy as np
import pytest
import scipy.linalg
import trimesh

import jaxhodge as jh


def bumpy_sphere():
    sphere = trimesh.creation.icosphere(3)
    return jh.mesh_complex(sphere.vertices * (1 + 0.2 * np.sin(3 * sphere.vertices)), sphere.faces)


def spider():
    """Its 40 equal legs give a value more copies than a block of Lanczos has vectors."""
    legs = 1 + np.arange(40 * 12).reshape(40, 12)
    edges = np.stack([np.pad(legs, ((0, 0), (1, 0)))[:, :-1], legs], axis=-1).reshape(-1, 2)
    # A tail of distinct weights keeps the Krylov space from closing.
    tail = np.column_stack([np.r_[0, 481:600], np.arange(481, 601)])
    weights = np.r_[np.ones(len(edges)), np.linspace(1, 3, len(tail))]
    return jh.clique_complex(np.vstack([edges, tail]).tolist(), 1, weights=weights)


@pytest.mark.parametrize("build", [bumpy_sphere, spider])
def test_many_values_match_a_dense_solve(build):
    complex_ = build()
    stiffness, mass = (part.toarray() for part in jh.laplacian(complex_, 0).to_scipy())
    found = jh.spectrum(complex_, 0, 50)
    values, forms = np.asarray(found.eigenvalues), np.asarray(found.forms)
    exact = scipy.linalg.eigvalsh(stiffness, mass)[:50]
    np.testing.assert_allclose(values, exact, rtol=1e-5, atol=1e-10)
    np.testing.assert_allclose(forms.T @ mass @ forms, np.eye(50), atol=1e-9)
    residuals = stiffness @ forms - mass @ forms * values
    norms = np.sqrt(np.sum(residuals * np.linalg.solve(mass, residuals), axis=0))
    np.testing.assert_allclose(norms / values[-1], found.residuals, atol=1e-8)
