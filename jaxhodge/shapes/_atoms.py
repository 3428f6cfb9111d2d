"""Many balls, of which each point asks only its nearest."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Float
from numpy.typing import NDArray

from .._jax import callback, is_concrete
from ._arguments import Numbers, read_finite, read_point
from ._balls import Balls
from ._norm import norm
from ._shape import PointLike, Scalar, Shape

# How fast a Gaussian falls: the customary "blobbiness" of molecular surfaces.
_DECAY = 2.3
# At a protein's density, atoms beyond this many add under 1e-4 to the sum near the surface.
_GAUSSIAN_NEIGHBOURS = 32


class Atoms(Shape):
    """A molecule or a cloud of points, as a union of balls or as a Gaussian surface.

    A k-d tree finds the atoms near each point, so the cost hardly grows with their number. The
    level is differentiable in the centres and the radii. The tree is searched on the host, so a
    compiled program with this shape holds a callback. `Balls` is the same union without one.

    Args:
        centers: One point for each atom.
        radii: One radius for each atom, or one for all.
        gaussian: Inside means Σ exp(2.3 (1 − d²/r²)) > 1 over the 32 nearest atoms, each of
            radius r at a distance d. A lone atom is the same ball, and creases are filled.
    """

    centers: Float[Array, "atoms n"]
    radii: Float[Array, " atoms"]
    gaussian: bool = eqx.field(static=True)

    def __init__(self, centers: Numbers, radii: Numbers, *, gaussian: bool = False) -> None:
        checked = Balls(centers, radii)
        self.centers = checked.centers
        xp = np if is_concrete(checked.radii) else jnp
        each = xp.broadcast_to(checked.radii, checked.centers.shape[:1])
        self.radii = read_finite("Atoms' array of radii", each)
        self.gaussian = bool(gaussian)

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Atoms", x, self.centers.shape[1])
        count = min(_GAUSSIAN_NEIGHBOURS, len(self.centers)) if self.gaussian else 1
        near = callback(
            functools.partial(_for_each_molecule, count),
            jax.ShapeDtypeStruct((count,), np.int32),
            *jax.lax.stop_gradient((self.centers, self.radii, x)),
            broadcasts=True,
        )
        offsets, radii = x[None] - self.centers[near], self.radii[near]
        if not self.gaussian:
            return norm(*offsets[0]) - radii[0]
        exponents = _DECAY * (1 - jnp.sum(offsets**2, axis=1) / radii**2)
        return -jax.nn.logsumexp(exponents) * jnp.mean(self.radii) / (2 * _DECAY)


def nearest_ball(centers: NDArray, radii: NDArray, points: NDArray) -> NDArray[np.intp]:
    """Return for each point the ball with the least signed distance, from a tree per radius."""
    least, owner = np.full(len(points), np.inf), np.zeros(len(points), np.intp)
    for radius in np.unique(radii):
        [members] = np.nonzero(radii == radius)
        distance, index = scipy.spatial.KDTree(centers[members]).query(points)
        owner = np.where(distance - radius < least, members[index], owner)
        least = np.minimum(least, distance - radius)
    return owner


def _for_each_molecule(
    count: int, centers: NDArray, radii: NDArray, points: NDArray
) -> NDArray[np.int32]:
    """Find neighbours under `vmap`, which adds an axis to each array, of length 1 if unmapped."""
    molecules = np.broadcast_shapes(centers.shape[:-2], radii.shape[:-1])
    batch = np.broadcast_shapes(molecules, points.shape[:-1])
    centers = np.broadcast_to(centers, molecules + centers.shape[-2:])
    radii = np.broadcast_to(radii, molecules + radii.shape[-1:])
    points = np.broadcast_to(points, batch + points.shape[-1:])
    near = np.zeros((*batch, count), np.int32)
    for index in np.ndindex(molecules):
        part = tuple(i if n > 1 else slice(None) for i, n in zip(index, molecules, strict=True))
        # A tree refuses NaN, which must reach the level so that the caller's check names it.
        flat = np.nan_to_num(points[part].reshape(-1, points.shape[-1]), posinf=0, neginf=0)
        if not (np.isfinite(centers[index]).all() and np.isfinite(radii[index]).all()):
            near[part] = np.argmin(np.isfinite(centers[index].sum(axis=1) + radii[index]))
        elif count == 1:
            near[part] = nearest_ball(centers[index], radii[index], flat).reshape(near[part].shape)
        else:
            near[part] = (
                scipy.spatial.KDTree(centers[index]).query(flat, count)[1].reshape(near[part].shape)
            )
    return near
