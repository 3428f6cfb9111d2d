"""A coarse Delaunay mesh of an outline, whose edges on the boundary follow its splines."""

from typing import NamedTuple

import numpy as np
import scipy.spatial
from numpy.typing import NDArray

from .curve import Outline, Points, Unusable, edges, inside, pairs, turns

# A concave bend is meshed this much finer than a convex one, since modes are steep round it.
_CONCAVE = 1.4
# Along the boundary, an edge's length may grow by this much for each unit of distance.
_GRADING = 0.6
# A new vertex keeps this share of its own edge length from all others.
_CLEARANCE = 0.68
_LEAST_EDGES = 5
# Each round halves the boundary edges that the triangulation has missed.
_ROUNDS = 5
_HEIGHT = np.sqrt(3) / 2
# Points far outside keep straight stretches off the convex hull, where they would give slivers.
_FRAME = 100 * np.array([1, 1j, -1, -1j])


class Mesh(NamedTuple):
    """Counterclockwise triangles. The boundary's vertices come first, and each starts an edge."""

    vertices: Points
    triangles: NDArray[np.int_]
    following: NDArray[np.int_]
    """The vertex at which each boundary edge ends."""
    places: list[NDArray[np.float64]]
    """For each loop, the fractional indices of its vertices, and last the number of its points."""


def boundary_places(outline: Outline, size: float, turn: float) -> list[NDArray[np.float64]]:
    """Return `Mesh.places` for edges no longer than `size` that bend by at most about `turn`."""
    places = []
    for loop in outline:
        count, step = len(loop), np.abs(edges(loop)).mean()
        bend = turns(loop)
        bend = np.maximum(bend, -_CONCAVE * bend) / step
        lengths = np.tile(turn / np.maximum(bend, turn / size), 3)
        ramp = _GRADING * step * np.arange(3 * count)
        lengths = np.minimum.accumulate(lengths - ramp) + ramp
        lengths = np.minimum.accumulate((lengths + ramp)[::-1])[::-1] - ramp
        density = step / lengths[count : 2 * count + 1]
        total = np.concatenate([[0], np.cumsum(density[1:] + density[:-1]) / 2])
        marks = np.linspace(0, total[-1], max(int(np.ceil(total[-1])), _LEAST_EDGES) + 1)
        places.append(np.interp(marks, total, np.arange(count + 1)))
    return places


def halved(places: list[NDArray[np.float64]], chosen: NDArray[np.bool_]) -> list[NDArray]:
    """Return the places with a new one in the middle of each chosen boundary edge."""
    by_loop = np.split(chosen, np.cumsum([len(marks) - 1 for marks in places[:-1]]))
    return [
        np.sort(np.concatenate([marks, (marks[1:] + marks[:-1])[mask] / 2]))
        for marks, mask in zip(places, by_loop, strict=True)
    ]


def triangulate(outline: Outline, places: list[NDArray[np.float64]], size: float) -> Mesh:
    """Return a mesh that has these boundary vertices, and more where it needs them."""
    for _ in range(_ROUNDS):
        polygons: list[NDArray] = [
            np.interp(marks[:-1], np.arange(len(loop) + 1), np.append(loop, loop[0]))
            for loop, marks in zip(outline, places, strict=True)
        ]
        ends = np.cumsum([len(polygon) for polygon in polygons])
        following = np.arange(1, ends[-1] + 1)
        following[ends - 1] = np.append(0, ends[:-1])
        vertices = np.concatenate([*polygons, _inner_vertices(polygons, size)])
        triangles = _delaunay(vertices, polygons)
        is_edge = np.zeros((len(vertices),) * 2, bool)
        is_edge[triangles, triangles[:, [1, 2, 0]]] = True
        starts = np.arange(len(following))
        missed = ~is_edge[starts, following] | is_edge[following, starts]
        if not missed.any():
            return Mesh(_relaxed(vertices, is_edge, len(following)), triangles, following, places)
        places = halved(places, missed)
    raise Unusable


def _inner_vertices(polygons: list[Points], size: float) -> Points:
    """Return the apexes of triangles on the boundary's edges, and a lattice further in."""
    corners, chords = np.concatenate(polygons), np.concatenate([edges(p) for p in polygons])
    x = np.arange(corners.real.min(), corners.real.max(), size)
    y = np.arange(corners.imag.min(), corners.imag.max(), _HEIGHT * size)
    lattice = (x + (1j * y + size / 2 * (np.arange(len(y)) % 2))[:, None]).ravel()
    order = np.argsort(np.abs(chords))
    points = np.concatenate([(corners + (0.5 + 1j * _HEIGHT) * chords)[order], lattice])
    room = _CLEARANCE * np.concatenate([np.abs(chords)[order], np.full(len(lattice), size)])
    is_inside = inside(polygons, points)
    points, room = points[is_inside], room[is_inside, None]
    is_clear = np.all(np.abs(points[:, None] - corners) > room, axis=1)
    # Within the circle on an edge, a vertex would keep that edge out of the triangulation.
    is_clear &= np.all(np.abs(points[:, None] - corners - chords / 2) > np.abs(chords) / 2, axis=1)
    points, room = points[is_clear], room[is_clear]
    crowds = np.abs(points[:, None] - points) < room.T
    is_free, kept = np.ones(len(points), bool), []
    for index in range(len(points)):
        if is_free[index]:
            kept.append(index)
            is_free &= ~crowds[index]
    return points[kept]


def _delaunay(vertices: Points, polygons: list[Points]) -> NDArray[np.int_]:
    triangles = scipy.spatial.Delaunay(pairs(np.append(vertices, _FRAME))).simplices.astype(int)
    triangles = triangles[triangles.max(axis=1) < len(vertices)]
    return triangles[inside(polygons, vertices[triangles].mean(axis=1))]


def _relaxed(vertices: Points, is_edge: NDArray[np.bool_], fixed: int) -> Points:
    """Move each inner vertex towards the mean of its neighbours."""
    means = is_edge[fixed:] / np.maximum(is_edge[fixed:].sum(axis=1, keepdims=True), 1)
    for _ in range(2):
        vertices[fixed:] = (vertices[fixed:] + 2 * (means @ vertices)) / 3
    return vertices
