"""Samples on a tilted or skew lattice, as a shape on an axis-aligned grid."""

import itertools
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from ..._geometry import Grid
from ...shapes import Sampled
from ..origin import local_origin

# Axes whose cosine is below this are perpendicular. Headers round directions to about six
# digits, and ignoring such a shear moves an eigenvalue by no more than this share.
_RIGHT_ANGLE_TOLERANCE = 1e-4


class Sheared(eqx.Module):
    """Samples at `origin + steps @ index`, interpolated where they lie."""

    by_index: Sampled
    inverse_steps: Float[Array, "n n"]
    origin: Float[Array, " n"]

    def __call__(self, point: Float[Array, " n"]) -> Float[Array, ""]:
        return self.by_index(self.inverse_steps @ (point - self.origin))


def far_origin(
    shape: tuple[int, ...], steps: NDArray[np.float64], origin: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the point of the world to compute from, which is zero unless the array is far."""
    corners = np.array(list(itertools.product(*[(0, side) for side in shape]))) @ steps.T
    # The distance of a single slice from the world's origin never enters its coordinates.
    frame = np.linalg.qr(steps).Q
    within = (origin + corners) @ frame
    if not local_origin(within.min(axis=0), within.max(axis=0)).any():
        return np.zeros_like(origin)
    return local_origin(origin + corners.min(axis=0), origin + corners.max(axis=0))


def place(
    samples: NDArray, steps: NDArray[np.float64], origin: NDArray[np.float64], order: int
) -> tuple[Callable[[Array], Array], Grid, NDArray[np.float64]]:
    """Return the shape, its grid and their motion to the world.

    Sample `index` lies at `origin + steps @ index` in the world. A spectrum does not change under
    a rigid motion, so the lattice is turned onto the axes, and only a shear needs resampling.
    """
    frame, triangle = np.linalg.qr(steps)
    signs = np.sign(triangle.diagonal())
    frame, triangle = frame * signs, triangle * signs[:, None]
    lower = frame.T @ origin
    # The offset is that of a single slice from the world's origin, and zero for a volume.
    offset = origin - frame @ lower
    to_world = np.block([[frame, offset[:, None]], [np.zeros(samples.ndim), 1.0]])

    spacing = triangle.diagonal()
    if np.abs(np.triu(triangle, 1) / spacing).max() < _RIGHT_ANGLE_TOLERANCE:
        grid = Grid.from_shape(samples.shape, spacing, lower)
        return Sampled(samples, grid, order=order), grid, to_world

    corners = np.array(list(itertools.product(*[(0, side - 1) for side in samples.shape])))
    corners = lower + corners @ triangle.T
    by_index = Sampled(samples, Grid.from_shape(samples.shape, 1.0), order=order)
    shape = Sheared(by_index, jnp.asarray(np.linalg.inv(triangle)), jnp.asarray(lower))
    return shape, Grid(corners.min(axis=0), corners.max(axis=0), spacing), to_world
