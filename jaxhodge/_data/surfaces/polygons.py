"""Splitting polygons, convex or not, into triangles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._errors import ContentError
from .simplices import Simplices

# A triangle with less than this share of its polygon's area lies on a line, up to rounding.
_NO_AREA = 1e-9


def split_polygons(
    vertices: NDArray, polygons: Iterable[Sequence[int] | NDArray]
) -> tuple[Simplices, list[str]]:
    """Return triangles that cover each polygon once and face as it does, and notes on them."""
    by_size = defaultdict(list)
    for polygon in polygons:
        by_size[len(polygon)].append(polygon)
    points = np.pad(np.asarray(vertices, np.float64), ((0, 0), (0, 3 - vertices.shape[1])))
    triangles, short, split = [np.empty((0, 3), np.int64)], 0, 0
    for size, listed in by_size.items():
        if size < 3:
            short += len(listed)
            continue
        rows = np.array(listed, np.int64)
        check_indices(rows, len(points))
        triangles.append(rows if size == 3 else _split(points, rows))
        split += len(rows) * (size > 3)
    notes = [f"Split polygons into triangles: {split:,}."] if split else []
    notes += [f"Left out faces with fewer than three corners: {short:,}."] if short else []
    return np.vstack(triangles), notes


def check_indices(cells: NDArray, count: int) -> None:
    """Raise a `ContentError` if a cell names none of the `count` vertices."""
    if (wrong := cells[(cells < 0) | (cells >= count)]).size:
        raise ContentError(f"a cell has the index {wrong[0]}, and there are {count} vertices")


def _split(points: NDArray[np.float64], rows: Simplices) -> Simplices:
    """Take the fan round the first corner, unless one of its triangles is folded or flat."""
    size = rows.shape[1]
    triangles = rows[:, [[0, corner, corner + 1] for corner in range(1, size - 1)]]
    arms = points[rows] - points[rows[:, :1]]
    areas = np.cross(arms[:, 1:-1], arms[:, 2:])
    normals = areas.sum(axis=1)
    squares = np.sum(normals**2, axis=1)
    least = np.einsum("ptx,px->pt", areas, normals).min(axis=1)
    for row in np.flatnonzero((least <= _NO_AREA * squares) & (squares > 0)):
        axis = np.abs(normals[row]).argmax()
        outline = arms[row][:, [(axis + 1) % 3, (axis + 2) % 3]]
        outline[:, 0] *= np.sign(normals[row, axis])
        triangles[row] = rows[row][_ears(outline, _NO_AREA * abs(normals[row, axis]))]
    return triangles.reshape(-1, 3)


def _ears(outline: NDArray[np.float64], no_area: float) -> NDArray[np.int64]:
    """Clip the ears of an anticlockwise outline (Meisters, Amer. Math. Monthly, 1975).

    Libraries such as earcut drop corners on a straight side, which neighbouring faces still use.
    """
    left, ears = list(range(len(outline))), []
    place = failures = 0
    while len(left) > 3 and failures < len(left):
        place %= len(left)
        ear = [left[place - 1], left[place], left[(place + 1) % len(left)]]
        if _is_ear(outline[ear], outline[left], no_area):
            ears.append(ear)
            del left[place]
            failures = 0
        else:
            failures += 1
        place += 1
    # More than one triangle is left only of an outline that touches or crosses itself.
    ears += [[left[0], left[corner], left[corner + 1]] for corner in range(1, len(left) - 1)]
    return np.array(ears)


def _is_ear(corners: NDArray[np.float64], points: NDArray[np.float64], no_area: float) -> bool:
    sides = np.roll(corners, -1, axis=0) - corners
    if sides[0, 0] * sides[1, 1] - sides[0, 1] * sides[1, 0] <= no_area:
        return False
    arms = points[:, None] - corners
    is_within = np.all(sides[:, 0] * arms[..., 1] - sides[:, 1] * arms[..., 0] >= -no_area, axis=1)
    # The cut that leads to a hole lists its ends twice.
    is_corner = np.any(np.all(arms == 0, axis=2), axis=1)
    return not np.any(is_within & ~is_corner)
