"""Stars and fields promote no rank, and ask for full precision in their products."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh
from tests.programs import rounded_products

pytestmark = pytest.mark.quick

TETRAHEDRON = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
MESHES = {
    "plane": (np.array([[0, 0], [2, 0], [1, 1.7], [1, -1.7]]), [[0, 1, 2], [0, 1, 3]]),
    "surface": (TETRAHEDRON, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]),
    "solid": (TETRAHEDRON, [[0, 1, 2, 3]]),
}


@pytest.fixture(autouse=True)
def no_rank_promotion():
    with jax.numpy_rank_promotion("raise"):
        yield


def squares(arrays):
    return sum(jnp.sum(leaf**2) for leaf in jax.tree.leaves(arrays))


@pytest.mark.slow
@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("star", ["whitney", "circumcentric", "combinatorial"])
def test_stars(name, star):
    vertices, cells = MESHES[name]

    def stars(points):
        complex_ = jh.mesh_complex(points, cells, star=star)
        degrees = range(complex_.dim + 1)
        return squares([complex_.star(degree) for degree in degrees])

    assert np.isfinite(stars(vertices))
    assert not rounded_products(stars, vertices)
    if star != "combinatorial":
        assert not rounded_products(jax.grad(stars), vertices)


@pytest.mark.parametrize("name", MESHES)
def test_fields(name):
    vertices, cells = MESHES[name]
    mesh = jh.mesh_complex(vertices, cells)

    def round_trips(points):
        moved, results = mesh.with_vertices(points), []
        for degree in range(mesh.dim + 1):
            field = jnp.sum if degree in (0, mesh.dim) else jnp.sin
            for given in (field, jax.vmap(field)(points)):
                results += [moved.to_field(degree, moved.to_form(degree, given))]
        return squares([*results, moved.centers(1)])

    assert not rounded_products(jax.value_and_grad(round_trips), vertices)
