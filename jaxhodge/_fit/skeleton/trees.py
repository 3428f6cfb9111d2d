"""Random skeletons for a bank of starts, and leaps from one skeleton to another."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..field import UNIT_BALL_VOLUME
from .body import JOINTS, Tree

# The bones of each limb from the first joint: strokes, and hubs with three or four limbs.
_LIMB_ODDS = {(6,): 0.2, (3, 3): 0.15, (2, 2, 2): 0.4, (3, 2, 1): 0.1, (2, 2, 1, 1): 0.15}
# Limbs leave their hub at least 60° apart.
_MOST_COSINE = 0.5


def random_tree(rng: np.random.Generator) -> Tree:
    """Return an upright solid of the unit ball's volume."""
    limbs = list(_LIMB_ODDS)[rng.choice(len(_LIMB_ODDS), p=list(_LIMB_ODDS.values()))]
    while True:
        headings = np.array([_direction(rng) for _ in limbs])
        if np.triu(headings @ headings.T, 1).max() < _MOST_COSINE:
            break
    joints, radii, parents = [np.zeros(3)], [1.0], []
    for bones, heading in zip(limbs, headings, strict=True):
        length = rng.uniform(0.7, 1.6) * rng.uniform(1.0, 1.7) * bones**0.7
        width, taper = rng.uniform(0.6, 1.05), rng.uniform(0.85, 1.1)
        bend = np.cross(heading, _direction(rng)) * rng.normal(0, 0.22 * length) / bones
        for bone in range(bones):
            parents.append(len(joints) - 1 if bone else 0)
            joints.append(joints[parents[-1]] + heading * length / bones)
            radii.append(width * taper ** (bone / bones))
            heading = Rotation.from_rotvec(bend).apply(heading)
    tree = Tree(np.array(joints), np.array(radii), np.array(parents))
    return tree.scaled((UNIT_BALL_VOLUME[3] / tree.filling()[1]) ** (1 / 3)).upright()


def leap(tree: Tree, rng: np.random.Generator) -> Tree:
    """Return the solid after a limb has swung, or a joint has gone to a new bud."""
    moved = (_swung if rng.random() < 0.6 else _budded)(tree, int(rng.integers(1, JOINTS)), rng)
    return moved.scaled((tree.filling()[1] / moved.filling()[1]) ** (1 / 3)).upright()


def _swung(tree: Tree, joint: int, rng: np.random.Generator) -> Tree:
    """Turn all that hangs on a joint about its parent, and twist it about its own bone."""
    is_beyond = np.arange(JOINTS) == joint
    for child in range(joint + 1, JOINTS):
        is_beyond[child] = is_beyond[tree.parents[child - 1]]
    pivot = tree.joints[tree.parents[joint - 1]]
    bone = tree.joints[joint] - pivot
    twist = Rotation.from_rotvec(rng.uniform(-np.pi, np.pi) * bone / np.linalg.norm(bone))
    turn = Rotation.from_rotvec(rng.uniform(0.3, 1.2) * _direction(rng)) * twist
    swung = pivot + turn.apply(tree.joints - pivot)
    return tree._replace(joints=np.where(is_beyond[:, None], swung, tree.joints))


def _budded(tree: Tree, joint: int, rng: np.random.Generator) -> Tree:
    """Take a joint out of its limb, and grow a short limb with it elsewhere."""
    parents = np.where(tree.parents == joint, tree.parents[joint - 1], tree.parents)
    parents = np.delete(parents - (parents > joint), joint - 1)
    joints, radii = np.delete(tree.joints, joint, axis=0), np.delete(tree.radii, joint)
    root = rng.integers(JOINTS - 1)
    tip = joints[root] + rng.uniform(1, 2) * radii[root] * _direction(rng)
    return Tree(
        np.vstack([joints, tip]), np.append(radii, 0.7 * radii[root]), np.append(parents, root)
    )


def _direction(rng: np.random.Generator) -> NDArray[np.float64]:
    vector = rng.standard_normal(3)
    return vector / np.linalg.norm(vector)
