"""Finding the cell of a mesh in which a point lies."""

import numpy as np

from .elements import barycentric

# The cell is nearly always among those with the nearest centres.
_CANDIDATES = 24
# A point is on a cell if it is no further from it than this share of the cell's size.
_ROUNDING = 1e-6
# So many pairs of a point and a cell are tested at once.
_BATCH = 2**18


def cells_at(vertices: np.ndarray, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return for each point the number of a cell that holds it, or else of one that is near."""
    from scipy.spatial import KDTree

    corners, points = (
        np.pad(np.nan_to_num(part).astype(float), ((0, 0), (0, 3 - part.shape[1])))
        for part in (vertices, points)
    )
    corners = corners[cells]
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    tree, found = KDTree(centres), np.zeros(len(points), np.int32)
    left, count = np.arange(len(points)), _CANDIDATES
    while len(left):
        count, unsure = min(count, len(cells)), []
        for batch in np.array_split(left, -(-len(left) * count // _BATCH)):
            reach, near = tree.query(points[batch], np.arange(1, count + 1))
            distances = _distances(corners[near.ravel()], points[batch].repeat(count, axis=0))
            distances = distances.reshape(near.shape)
            found[batch] = near[np.arange(len(batch)), distances.argmin(axis=1)]
            # On a graded mesh, a large cell's centre can lie beyond those of many small ones.
            is_off = distances.min(axis=1) > _ROUNDING * radii[found[batch]]
            unsure.append(batch[is_off & (reach[:, -1] < radii.max())])
        left, count = np.concatenate(unsure) if count < len(cells) else left[:0], 8 * count
    return found


def _distances(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return a bound on each point's distance from its cell, which is exact over the cell."""
    shares = np.maximum(barycentric(corners, points), 0)
    nearest = np.einsum("pc,pcx->px", shares / shares.sum(axis=1, keepdims=True), corners)
    return np.linalg.norm(nearest - points, axis=1)
