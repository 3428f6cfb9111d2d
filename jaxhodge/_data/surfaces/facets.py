"""How far flat facets lie from the curved surface that they stand for."""

import numpy as np
from numpy.typing import NDArray

from .simplices import Simplices, boundary, faces, measures

# A sharper bend between two facets is an edge of the shape, and a milder one samples a curve.
_CREASE_ANGLE = np.radians(40)
# A half turn, less what the rounding of a flat polygon's corners can take from it.
_FOLD_ANGLE = np.radians(179.9)
# An eigenvalue goes as 1/volume in a thin tube, and less steeply in a round shape. The rest is
# room for facets of uneven size, whose gap the formula understates.
_SAFETY = 1.2


def facet_error(vertices: NDArray[np.float64], cells: Simplices) -> float:
    """Return the relative error of an eigenvalue of a mesh of triangles or tetrahedra."""
    size = measures(vertices, cells).sum()
    if cells.shape[1] == 4:
        return solid_facet_error(vertices, boundary(cells), size)
    # A chord that spans the angle θ is shorter than its arc by θ²/24. Triangles in a sphere
    # also sink below it between their edges, and lose five times as much area.
    lengths, heights, angles = _bends(vertices, cells)
    missing = np.sum(lengths * heights * angles**2) * 5 / 24
    if len(rim := boundary(cells)):
        missing += _gap(*_bends(vertices, rim))
    return float(_SAFETY * missing / size)


def solid_facet_error(vertices: NDArray[np.float64], triangles: Simplices, volume: float) -> float:
    """Return the relative error of an eigenvalue of the solid inside these triangles."""
    return float(_SAFETY * _gap(*_bends(vertices, triangles)) / volume)


def count_folds(vertices: NDArray[np.float64], triangles: Simplices) -> int:
    """Return at how many edges a triangle lies flat on its neighbour."""
    return int(np.sum(_all_bends(vertices, triangles)[2] > _FOLD_ANGLE))


def _gap(lengths: NDArray, heights: NDArray, angles: NDArray) -> float:
    """Sum the segments between chords and arcs: h²θ/12 for a chord h that spans the angle θ."""
    return float(np.sum(lengths * heights**2 * angles) / 12)


def _bends(vertices: NDArray[np.float64], facets: Simplices) -> tuple[NDArray, NDArray, NDArray]:
    """Return for each mild bend its hinge's length, its narrower facet's height, and its angle."""
    lengths, heights, angles = _all_bends(vertices, facets)
    is_mild = angles < _CREASE_ANGLE
    return lengths[is_mild], heights[is_mild], angles[is_mild]


def _all_bends(
    vertices: NDArray[np.float64], facets: Simplices
) -> tuple[NDArray, NDArray, NDArray]:
    hinges, numbers = faces(facets, facets.shape[1] - 1)
    # Face i of a facet lies opposite its corner i, counted from the end.
    order = np.argsort(numbers.ravel(), kind="stable")
    numbers, tips = numbers.ravel()[order], facets[:, ::-1].ravel()[order]
    [first] = np.nonzero((np.diff(numbers) == 0) & (np.bincount(numbers)[numbers[1:]] == 2))
    ends = vertices[hinges[numbers[first]]]
    arms = vertices[np.stack([tips[first], tips[first + 1]])] - ends[:, 0]
    lengths = np.ones(len(first))
    if facets.shape[1] == 3:
        along = ends[:, 1] - ends[:, 0]
        lengths = np.linalg.norm(along, axis=1)
        arms -= along * (np.sum(arms * along, axis=2) / lengths**2)[..., None]
    heights = np.linalg.norm(arms, axis=2)
    cosines = -np.sum(arms[0] * arms[1], axis=1) / np.maximum(heights.prod(axis=0), 1e-300)
    return lengths, heights.min(axis=0), np.arccos(np.clip(cosines, -1, 1))
