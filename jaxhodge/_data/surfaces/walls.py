"""The walls between solids that share a face, which are no part of their union's boundary."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..source import warn
from .simplices import Simplices, boundary, faces, vertex_labels

# Two walls are one if they are this share of the surface's size apart: text keeps six digits.
_SAME_WALL = 1e-5


def listed_apart(
    vertices: NDArray[np.float64], triangles: Simplices
) -> tuple[NDArray[np.float64], Simplices]:
    """Give each solid vertices of its own, if the file lists closed surfaces one after another.

    Joined at their common faces, they could make one surface that lies on itself elsewhere.
    """
    edges = faces(triangles, 2)[1]
    valences = np.bincount(edges.ravel())
    if valences.max() <= 2 or np.any(valences % 2):
        return vertices, triangles
    # An edge is open from one triangle that has it to the next. A surface ends where none is open.
    opens, closes = (np.argsort(edges.ravel(), kind="stable") // 3).reshape(-1, 2).T
    is_last = np.cumsum(np.bincount(opens, minlength=len(edges)) - np.bincount(closes)) == 0
    solids = (np.cumsum(is_last) - is_last)[:, None]
    is_manifold = np.unique(solids * len(valences) + edges, return_counts=True)[1].max() == 2
    runs = np.split(faces(triangles, 3)[1].ravel(), np.flatnonzero(is_last)[:-1] + 1)
    # A triangle that is listed once for each of its sides is closed too, but is no solid.
    if not is_manifold or min(map(len, runs)) == 2:
        return vertices, triangles
    # The copies of a whole surface stay together, and so are known for copies.
    firsts: dict[frozenset[int], int] = {}
    solids = np.array([firsts.setdefault(frozenset(run), i) for i, run in enumerate(runs)])[solids]
    copies, numbers = np.unique(solids * len(vertices) + triangles, return_inverse=True)
    return vertices[copies % len(vertices)], numbers.reshape(-1, 3)


def without_walls(
    path: Path, vertices: NDArray[np.float64], triangles: Simplices, copies: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Return which triangles to keep, given how many copies of each the file lists."""
    edges = faces(triangles, 2)[1]
    valences = np.bincount(edges.ravel())
    everything = np.ones(len(triangles), bool)
    if valences.max() <= 2 or valences.min() == 1:
        return everything

    def is_closed(kept: NDArray[np.bool_]) -> bool:
        return bool(kept.any()) and len(boundary(triangles[kept])) == 0

    kept = ~_listed_twice(vertices, triangles, copies, edges)
    if is_closed(kept):
        return kept
    if is_closed(everything) or not is_closed(kept := _outer_hull(vertices, triangles, edges)):
        return everything
    warn(
        path,
        "Walls divide the inside into chambers, and the file does not tell which are solid. Took "
        "all of them. If one is a cavity, export each solid with a closed surface of its own.",
    )
    return kept


def joined_across(edges: Simplices, is_joint: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Label the triangles, given by their edges, that are connected across the joints."""
    rows, columns = np.nonzero(is_joint[edges])
    links = np.column_stack([rows, len(edges) + edges[rows, columns]])
    return vertex_labels(len(edges) + len(is_joint), links)[: len(edges)]


def _listed_twice(
    vertices: NDArray[np.float64], triangles: Simplices, copies: NDArray[np.int64], edges: Simplices
) -> NDArray[np.bool_]:
    """Mark the open patches that two solids list, with the same triangles or with others."""
    import igl

    patches = joined_across(edges, np.bincount(edges.ravel()) == 2)
    corners = vertices[triangles]
    reach = _SAME_WALL * np.ptp(vertices, axis=0).max()
    lower, upper = corners.min(axis=1) - reach, corners.max(axis=1) + reach
    is_wall = np.zeros(len(triangles), bool)
    order = np.argsort(patches, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(patches[order])) + 1):
        if len(boundary(triangles[rows])) == 0:
            continue
        if np.all(copies[rows] % 2 == 0):
            is_wall[rows] = True
            continue
        centres = corners[rows].mean(axis=1)
        is_near = np.all((lower <= centres.max(axis=0)) & (centres.min(axis=0) <= upper), axis=1)
        is_near[rows] = False
        if is_near.any():
            squares = igl.point_mesh_squared_distance(centres, vertices, triangles[is_near])[0]
            is_wall[rows] = np.max(squares) <= reach**2
    return is_wall


def _outer_hull(
    vertices: NDArray[np.float64], triangles: Simplices, edges: Simplices
) -> NDArray[np.bool_]:
    """Mark the triangles that can be seen from outside their connected piece.

    Round an edge, the sides of two successive triangles that face each other bound one chamber.
    Side 2t is the front of triangle t, and side 2t + 1 its back.
    """
    # `faces` lists the edges 01, 02 and 12, and a triangle runs along 01, 20 and 12.
    starts, ends, tips = (triangles[:, c].ravel() for c in ([0, 2, 1], [1, 0, 2], [2, 1, 0]))
    low, high, edge = np.minimum(starts, ends), np.maximum(starts, ends), edges.ravel()
    along = vertices[high] - vertices[low]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    first = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    arms = vertices[tips] - vertices[low]
    angles = np.arctan2(np.vecdot(arms, np.cross(along, first)), np.vecdot(arms, first))
    order = np.lexsort((angles, edge))
    ahead = (2 * (np.arange(len(edge)) // 3) + (starts > ends))[order]
    edge = edge[order]
    is_last = np.r_[np.diff(edge) > 0, True]
    following = np.where(is_last, np.searchsorted(edge, edge), np.arange(len(edge)) + 1)
    links = np.column_stack([ahead, ahead[following] ^ 1])
    chambers = vertex_labels(2 * len(triangles), links).reshape(-1, 2)

    # Of all the chambers of a piece, only the outside is faced by a surface of positive volume.
    cones = np.linalg.det(vertices[triangles] - vertices.mean(axis=0))
    volumes = np.bincount(chambers.ravel(), np.outer(cones, [1, -1]).ravel())
    pieces = vertex_labels(len(volumes), chambers.astype(np.int64))
    greatest = np.full(pieces.max() + 1, -np.inf)
    np.maximum.at(greatest, pieces, volumes)
    return np.any((volumes == greatest[pieces])[chambers], axis=1)
