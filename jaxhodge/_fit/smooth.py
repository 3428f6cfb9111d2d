"""Motions of a closed curve that are smooth along it, so that a limb can swing as a whole."""

import numpy as np
from numpy.typing import NDArray

# Bumps of this width, in radii, overlap all round a body with long limbs if there are so many.
_BUMP_WIDTH, _BUMPS = 0.8, 20
# The waves' size beside the bumps', and the harmonic from which they fade. Fits of bodies with
# limbs change little from half to twice these.
_WAVE_SIZE, _WAVE_CORNER = 0.6, 4.5


def smooth_fields(loop: NDArray[np.complex128], highest: int, radius: float) -> NDArray[np.float64]:
    """Return as columns the functions on a loop of which a step in x, or in y, is made.

    Waves along the loop shape it. Gaussian bumps in the plane move both sides of a limb together,
    which waves do only by chance.

    Args:
        loop: The points in order, as complex numbers.
        highest: The highest harmonic of the waves.
        radius: That of the disk with the region's area.
    """
    steps = np.abs(loop - np.roll(loop, 1))
    waves = smooth_waves(np.cumsum(steps) / steps.sum(), highest, _WAVE_CORNER)
    centres = loop[np.unique(np.arange(_BUMPS) * len(loop) // _BUMPS)]
    distances = np.abs((loop[:, None] - centres) / (_BUMP_WIDTH * radius)) ** 2
    bumps = np.exp(distances.min(axis=1, keepdims=True) - distances)
    return np.hstack([_WAVE_SIZE * waves, bumps / np.linalg.norm(bumps, axis=1, keepdims=True)])


def smoothing_matrix(corners: NDArray[np.float64], chosen: NDArray[np.int_]) -> NDArray[np.float64]:
    """Return a symmetric matrix that turns white noise at the chosen corners into such a field."""
    loop = corners @ np.array([1, 1j])
    radius = np.sqrt(abs(np.vdot(loop, np.roll(loop, 1)).imag) / (2 * np.pi))
    fields = smooth_fields(loop, len(loop), radius)[chosen] / np.hypot(_WAVE_SIZE, 1)
    directions, sizes, _ = np.linalg.svd(fields, full_matrices=False)
    return directions * sizes @ directions.T


def smooth_waves(shares: NDArray[np.float64], highest: int, corner: float) -> NDArray[np.float64]:
    """Return Fourier modes as columns, whose variances fall as 1 / (1 + (k / `corner`)²)².

    A step of least norm in them is a gradient step in a Sobolev metric. Their squares sum to 1.

    Args:
        shares: Where each point lies, as a share of the curve's length.
        highest: The highest harmonic.
        corner: The harmonic from which they fade.
    """
    orders = np.arange(highest + 1)
    sizes = np.sqrt(2 - (orders == 0)) / (1 + (orders / corner) ** 2)
    waves = np.exp(2j * np.pi * np.outer(shares, orders)) * sizes / np.linalg.norm(sizes)
    return np.hstack([waves.real, waves.imag[:, 1:]])
