"""Where samples turn from negative to positive, in the coordinates of their index."""

import numpy as np
from numpy.typing import NDArray


def zero_curves(levels: NDArray) -> list[NDArray[np.float64]]:
    """Return loops that have the negative samples on their left, and end where they begin."""
    from skimage.measure import find_contours

    return [loop - 1 for loop in find_contours(within_rim(levels), 0, "low")]


def zero_surface(levels: NDArray) -> tuple[NDArray[np.float64], NDArray]:
    """Return a closed surface's vertices, and triangles that run counterclockwise from outside."""
    from skimage.measure import marching_cubes

    index, triangles, *_ = marching_cubes(within_rim(levels), 0, allow_degenerate=False)
    return index.astype(np.float64) - 1, triangles


def within_rim(levels: NDArray) -> NDArray[np.float64]:
    """Return the samples inside one layer of positive ones, which closes what reaches the edge.

    They are scaled to at most 1, since marching cubes works in float32 and with a fixed epsilon.
    """
    largest = np.max(np.abs(levels), where=np.isfinite(levels), initial=0)
    scaled = np.clip(np.asarray(levels, np.float64) / (largest or 1), -1, 1)
    return np.pad(scaled, 1, constant_values=1)
