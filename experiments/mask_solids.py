"""Smooth solids, in voxels, and the masks and soft labels that a scanner would make of them."""

import itertools

import numpy as np
from scipy import ndimage, special
from scipy.spatial.transform import Rotation


def norm(x):
    return np.linalg.norm(x, axis=-1)


def ellipsoid(x, semi_axes):
    return (norm(x / semi_axes) - 1) * min(semi_axes)


def blend(levels, length):
    return -length * special.logsumexp(-np.array(levels) / length, axis=0)


def capsule(x, tip, radius):
    along = np.clip(x @ tip / np.dot(tip, tip), 0, 1)
    return norm(x - along[..., None] * tip) - radius


def flat(x):
    """A bent lens, 6.8 thick."""
    height = x[..., 2] - 0.012 * x[..., 0] ** 2 + 0.01 * x[..., 0] * x[..., 1] + 1
    return 3.4 * (np.hypot(norm(x[..., :2] / [16, 11]) ** 1.5, height / 3.4) - 1)


def long(x):
    """A twisted tube, 40 long and 6.4 to 9 thick."""
    s = x[..., 0]
    across = np.hypot(x[..., 1] - 3 * np.sin(s / 7), x[..., 2] - 2 * np.cos(s / 9))
    return 4 * (np.hypot(across / (3.9 + 0.04 * s), np.abs(s / 20) ** 4) - 1)


def hollow(x):
    """An egg with a cavity off its centre, whose wall is 6 thick or more."""
    return np.maximum(ellipsoid(x, (14, 12.5, 11.5)), -ellipsoid(x - [1, 0.5, 0], (6.5, 5, 4)))


def branched(x):
    """Four limbs, 6 to 8 thick."""
    limbs = ((14, 2, 1), 3.2), ((-7, 11, 3), 3.6), ((-6, -9, 7), 3.0), ((-2, -3, -11), 4.0)
    return blend([capsule(x, np.array(tip), radius) for tip, radius in limbs], 0.8)


def balls(x):
    parts = ((0, 0, 0), 6), ((8, 3, 0), 4.5), ((-5, 7, 2), 4), ((-2, -6, -6), 5)
    return blend([norm(x - np.array(centre)) - radius for centre, radius in parts], 1.0)


def plate(x):
    beyond = np.abs(x) - [9, 6, 0.3]
    return norm(np.maximum(beyond, 0)) + np.minimum(beyond.max(axis=-1), 0) - 3


def bumpy(x):
    waves = np.sin(x[..., 0] / 2.2 + 1) * np.sin(x[..., 1] / 2.5) * np.cos(x[..., 2] / 2)
    return norm(x) - 9 - 1.3 * waves


JUDGED = {"flat": flat, "long": long, "hollow": hollow, "branched": branched}
# The constants of the errors were fitted to these.
TUNING = {
    "ellipsoid": lambda x: ellipsoid(x, (3, 8, 15)),
    "egg": lambda x: ellipsoid(x, (7, 9, 11)),
    "torus": lambda x: np.hypot(norm(x[..., :2]) - 10, x[..., 2]) - 3.5,
    "balls": balls,
    "plate": plate,
    "bumpy": bumpy,
    "shell": lambda x: np.maximum(norm(x) - 12, 4.6 - norm(x)),
}
SOFT_LABELS = ("partial volume", "logistic", "blurred")
# Every solid lies within this distance of the origin, with room for a blur.
REACH = 26


def voxelised(solid, kind, sides, rng, blur=0.7):
    """Return a mask or one of the `SOFT_LABELS`, in a random pose."""
    sides, turn = np.array(sides, float), Rotation.random(rng=rng).as_matrix()
    index = np.moveaxis(np.indices((2 * REACH / sides).astype(int)), 0, -1)
    points = (index + rng.random(3)) * sides - REACH
    levels = solid(points @ turn)
    if kind == "mask":
        return levels < 0
    if kind == "blurred":
        return ndimage.gaussian_filter(np.float32(levels < 0), blur)
    if kind == "logistic":
        slopes = norm(np.stack(np.gradient(levels, *sides), axis=-1))
        return special.expit(-levels / np.maximum(slopes, 0.1) / 0.4)
    shares, is_cut = np.float32(levels < 0), np.abs(levels) < 2 * sides.max()
    offsets = itertools.product((np.arange(5) - 2) / 5, repeat=3)
    shares[is_cut] = np.mean([solid((points[is_cut] + sides * o) @ turn) < 0 for o in offsets], 0)
    return shares
