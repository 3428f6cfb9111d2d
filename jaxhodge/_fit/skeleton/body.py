"""A solid of blended balls that are swept along the edges of a tree."""

import itertools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpy.typing import NDArray

from ...shapes import Shape

# Every tree has this many joints, so that all share compiled code. It allows three limbs with a
# knee each, and leaves two of 60 values for each parameter.
JOINTS = 7
# The length over which creases are filled, in radii of the ball of the same volume.
BLEND = 0.04
# Keeps the distance to a bone differentiable on it, and a bone of no length finite.
_SOFTENING = 1e-6
# Points of the unit cube by Roberts's additive recurrence, which give a volume to about 2%.
_PROBES = np.outer(np.arange(3000), 1.2207440846 ** -np.arange(1.0, 4)) % 1


class Skeleton(Shape):
    """The union of the balls along each bone, which runs from a joint to its parent."""

    joints: Float[Array, "joints 3"]
    radii: Float[Array, " joints"]
    parents: Int[Array, " bones"]
    """The parent of each joint but the first."""

    def __call__(self, x: Float[Array, " 3"]) -> Float[Array, ""]:
        bases, base_radii = self.joints[self.parents], self.radii[self.parents]
        bones, growths = self.joints[1:] - bases, self.radii[1:] - base_radii
        levels = []
        # Written out, this fuses into one pass over the grid.
        for k in range(JOINTS - 1):
            offset = [x[axis] - bases[k, axis] for axis in range(3)]
            along = sum(part * bones[k, axis] for axis, part in enumerate(offset))
            share = jnp.clip(along / (bones[k] @ bones[k] + _SOFTENING), 0, 1)
            squared = sum((part - share * bones[k, axis]) ** 2 for axis, part in enumerate(offset))
            levels.append(jnp.sqrt(squared + _SOFTENING) - base_radii[k] - share * growths[k])
        least = levels[0]
        for level in levels[1:]:
            least = jnp.minimum(least, level)
        return least - BLEND * jnp.log(sum(jnp.exp((least - level) / BLEND) for level in levels))


class Tree(NamedTuple):
    """A skeleton on the host. A joint comes after its parent."""

    joints: NDArray[np.float64]
    radii: NDArray[np.float64]
    parents: NDArray[np.int_]

    def shape(self) -> Skeleton:
        """Return the level set."""
        return Skeleton(
            jnp.asarray(self.joints), jnp.asarray(self.radii), jnp.asarray(self.parents)
        )

    def vector(self) -> NDArray[np.float64]:
        """Return the parameters of the level set, in their order."""
        return np.append(self.joints, self.radii)

    def with_vector(self, vector: NDArray[np.float64]) -> "Tree":
        """Undo `vector`."""
        return Tree(vector[:-JOINTS].reshape(-1, 3), vector[-JOINTS:], self.parents)

    def scaled(self, factor: float) -> "Tree":
        """Return the solid enlarged about the origin."""
        return Tree(factor * self.joints, factor * self.radii, self.parents)

    def filling(self) -> tuple[NDArray[np.float64], float]:
        """Return evenly spread points within the solid, and its volume."""
        margin = self.radii[:, None] + 2 * BLEND
        lower, upper = (self.joints - margin).min(axis=0), (self.joints + margin).max(axis=0)
        points = lower + (upper - lower) * _PROBES
        is_inside = self.depths(points) > 0
        return points[is_inside], float(np.prod(upper - lower) * is_inside.mean())

    def upright(self) -> "Tree":
        """Return the solid along its principal axes, longest first, and centred in its box."""
        axes = np.linalg.eigh(np.cov(self.filling()[0].T)).eigenvectors[:, ::-1]
        joints, radii = self.joints @ axes, self.radii[:, None]
        middle = ((joints - radii).min(axis=0) + (joints + radii).max(axis=0)) / 2
        return self._replace(joints=joints - middle)

    def depths(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return about how far each point lies within the solid."""
        bases, base_radii = self.joints[self.parents], self.radii[self.parents]
        bones, offsets = self.joints[1:] - bases, points[:, None] - bases
        shares = np.clip((offsets * bones).sum(-1) / ((bones**2).sum(-1) + _SOFTENING), 0, 1)
        distances = np.linalg.norm(offsets - shares[..., None] * bones, axis=-1)
        depths = base_radii + shares * (self.radii[1:] - base_radii) - distances
        return BLEND * np.logaddexp.reduce(depths / BLEND, axis=1)


def overlap(one: Tree, other: Tree) -> float:
    """Return roughly the IoU of two upright solids, under the best reflection of the axes."""
    (points, volume), other_volume = one.filling(), other.filling()[1]
    flips = itertools.product((1, -1), repeat=3)
    common = volume * max(np.mean(other.depths(points * flip) > 0) for flip in flips)
    return float(common / (volume + other_volume - common))
