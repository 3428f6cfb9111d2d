import jax
import numpy as np
import pytest

from jaxhodge._fit.skeleton.body import JOINTS, Tree, overlap
from jaxhodge._fit.skeleton.descent import Solver, descend
from jaxhodge._fit.skeleton.trees import leap, random_tree
from jaxhodge._fit.target import read_target


def test_a_straight_skeleton_is_a_capsule():
    rod = Tree(np.outer(np.arange(JOINTS), [0.6, 0, 0.8]), np.ones(JOINTS), np.arange(JOINTS - 1))
    points, volume = rod.upright().filling()
    assert volume == pytest.approx(np.pi * (6 + 4 / 3), rel=0.08)
    np.testing.assert_allclose(np.abs(points).max(axis=0), [4, 1, 1], atol=0.15)


def test_the_level_set_is_the_solid_and_has_finite_slopes_on_its_bones():
    rng = np.random.default_rng(0)
    tree = random_tree(rng)
    points = np.vstack([tree.joints, rng.normal(size=(20, 3))])
    levels, slopes = jax.jit(jax.vmap(jax.value_and_grad(tree.shape())))(points)
    np.testing.assert_allclose(levels, -tree.depths(points), atol=2e-3)
    assert np.isfinite(slopes).all()


def test_leaps_keep_a_tree_of_the_same_volume():
    rng = np.random.default_rng(0)
    first = tree = random_tree(rng)
    for _ in range(10):
        tree = leap(tree, rng)
        assert np.all(tree.parents <= np.arange(JOINTS - 1))
        assert tree.filling()[1] == pytest.approx(4 * np.pi / 3, rel=0.2)
    assert overlap(first, first._replace(joints=-first.joints)) > 0.9 > overlap(first, tree)


def test_one_jacobian_serves_several_steps():
    """The squared distances between joints stand in for the values."""
    rng, pairs = np.random.default_rng(0), np.triu_indices(JOINTS, 1)
    truth, jacobians = random_tree(rng), []

    def values(tree):
        squares = ((tree.joints[:, None] - tree.joints) ** 2).sum(axis=-1)[pairs]
        return np.sort(1 + np.append(squares, tree.radii))

    def slopes(tree):
        jacobians.append(tree)
        moved = [values(tree.with_vector(tree.vector() + 1e-6 * e)) for e in np.eye(4 * JOINTS)]
        return np.log(moved / values(tree)).T / 1e-6

    start = truth.with_vector(truth.vector() * 1.1)
    target = read_target({"N": values(truth)}, 3, None, False)
    _, misfit = descend(start, target, Solver(values, slopes), jacobians=5, goal=3e-3)
    assert misfit < 3e-3 < target.misfit(values(start)) / 20
    assert len(jacobians) <= 2
