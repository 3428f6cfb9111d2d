import jax
import numpy as np
import pytest

import jaxhodge as jh


@pytest.fixture(scope="session")
def is_inside():
    """Ask a region about points given in the file's own coordinates."""

    def ask(region, points):
        motion = region.to_world
        local = (np.asarray(points) - motion[:-1, -1]) @ motion[:-1, :-1]
        return np.asarray(jax.jit(jax.vmap(region.shape))(local)) < 0

    return ask


@pytest.fixture(scope="session")
def assert_is_ellipsoid(is_inside):
    """Check that a region's boundary lies within 3% of that of an ellipsoid in the world."""
    directions = np.random.default_rng(0).normal(size=(100, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)

    def check(region, centre, radii):
        points = centre + np.concatenate([0.97 * directions, 1.03 * directions]) * radii
        np.testing.assert_array_equal(is_inside(region, points), np.arange(200) < 100)
        assert region.volume == pytest.approx(4 / 3 * np.pi * np.prod(radii), rel=0.05)
        assert region.betti == (1, 0, 0, 0)
        rotation = region.to_world[:3, :3]
        np.testing.assert_allclose(rotation.T @ rotation, np.eye(3), atol=1e-12)

    return check


@pytest.fixture(scope="session")
def ellipsoid_density():
    """Sample a density that is 1 on an ellipsoid, at the points `origin + steps @ index`."""

    def sample(shape, steps, origin, centre, radii):
        points = origin + np.moveaxis(np.indices(shape), 0, -1) @ np.transpose(steps)
        return (2 - np.sum(((points - centre) / radii) ** 2, axis=-1)).astype(np.float32)

    return sample


@pytest.fixture
def load(tmp_path):
    """Load an array by way of a file. Tests of other formats have a `load` of their own."""

    def call(values, **options):
        np.save(tmp_path / "a.npy", values)
        return jh.load(tmp_path / "a.npy", **options)

    return call
