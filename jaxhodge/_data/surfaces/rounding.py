"""How far the rounding of a file's numbers has moved its triangles, and moves of that size."""

import numpy as np
from numpy.typing import NDArray

from .simplices import Simplices

# A few operations in 32-bit floats are off by this share of the greatest coordinate.
_FLOAT_ROUNDING = 1e-6
# Decimals with more digits than this are as exact as those floats.
_MOST_DIGITS = 6
# Round numbers look like coarse rounding. So it is taken for at most this share of a solid's size,
# and a gap of a thousandth of that size stays open in any pose.
_MOST_ROUNDING = 1.5e-4
# Planes that differ by under two degrees are one: where they meet is too far away to matter.
_PARALLEL = 3e-4


def decimal_step(vertices: NDArray[np.float64]) -> float:
    """Return the unit of the last digit of the greatest coordinate, or 0 if it has many digits."""
    numbers = np.abs(vertices[vertices != 0])
    decades = 10 ** np.floor(np.log10(numbers))
    for digits in range(_MOST_DIGITS):
        shifted = numbers / decades * 10**digits
        if np.allclose(shifted, np.round(shifted), rtol=np.finfo(np.float32).eps, atol=0):
            return float(decades.max() / 10**digits)
    return 0.0


def rounding_errors(corners: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    """Return how far each triangle of one solid may lie from its true plane."""
    sides = np.ptp(corners, axis=1)
    # Two faces in one plane across an axis have the same coordinate, which is rounded alike.
    of_decimals = np.where(sides.min(axis=1) == 0, 0, step)
    errors = np.maximum(of_decimals, _FLOAT_ROUNDING * np.abs(corners).max())
    return np.minimum(errors, _MOST_ROUNDING * np.ptp(corners, axis=(0, 1)).max())


def firm_normals(corners: NDArray[np.float64], errors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return unit normals. They fade to zero on triangles that are no higher than their errors."""
    sides = corners - np.roll(corners, 1, axis=1)
    normals = np.cross(sides[:, 0], sides[:, 1])
    least = errors * np.linalg.norm(sides, axis=2).max(axis=1)
    return normals / np.hypot(np.linalg.norm(normals, axis=1), least)[:, None]


def vertex_moves(triangles: Simplices, normals: NDArray, moves: NDArray) -> NDArray[np.float64]:
    """Return the shortest move of each vertex that best matches a move for each of its corners.

    Only the part of a corner's move along the normal of its triangle counts.
    """
    projections = normals[:, None, :, None] * normals[:, None, None, :]
    matrices, loads = np.zeros((triangles.max() + 1, 3, 3)), np.zeros((triangles.max() + 1, 3))
    np.add.at(matrices, triangles, projections)
    np.add.at(loads, triangles, (projections @ moves[..., None])[..., 0])
    return (np.linalg.pinv(matrices, _PARALLEL, hermitian=True) @ loads[..., None])[..., 0]
