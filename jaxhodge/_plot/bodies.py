"""Regions, surfaces and solids on Matplotlib's axes."""

import itertools
from typing import Any

import numpy as np
import scipy
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from numpy.typing import NDArray

from .body import Body
from .style import BODY_COLOUR, RIM_COLOUR
from .view import View

# The lamp is above the eye's left, and a face that it only grazes keeps this much light.
_LAMP, _AMBIENT = np.array([-0.3, 0.4, 0.866]), 0.5
# Glass is this opaque when seen face on, and the second number more when seen edge on.
_GLASS, _GLASS_EDGE = 0.04, 0.4
# A triangle hides what lies behind it by more than this share of the body's extent.
_THINNEST = 0.005
# Triangles are split down to this share of a body's extent, while there are fewer than so many.
_LONGEST_SIDE, _MOST_TRIANGLES = 1 / 50, 30_000


def draw_body(axes: Any, body: Body, view: View) -> None:
    """Draw a body in one colour. One with a cavity is of glass, so that the cavity shows."""
    if body.is_hollow:
        draw_glass(axes, body, view, RIM_COLOUR, 2.0)
    elif not body.is_flat:
        draw_shaded(
            axes, subdivided(body.vertices[body.triangles]), np.array(to_rgba(BODY_COLOUR)), view
        )
    elif len(body.triangles):
        corners = body.vertices[body.triangles]
        style: Any = {"linewidths": 0, "antialiased": False, "rasterized": True}
        axes.add_collection(PolyCollection(list(corners), facecolors=BODY_COLOUR, **style))
    else:
        loops = Path.make_compound_path(*(Path(loop, closed=True) for loop in body.rims))
        axes.add_patch(PathPatch(loops, facecolor=BODY_COLOUR, linewidth=0))
    if body.is_flat:
        draw_rims(axes, body, RIM_COLOUR)


def subdivided(corners: NDArray) -> NDArray:
    """Split triangles, with any values after their coordinates, until they are small.

    Matplotlib gives a triangle one colour and one depth.
    """
    longest = _LONGEST_SIDE * np.ptp(corners[..., :3], axis=(0, 1)).max()
    while len(corners) < _MOST_TRIANGLES:
        sides = np.linalg.norm((corners - np.roll(corners, -1, axis=1))[..., :3], axis=2)
        if not (is_long := sides.max(axis=1) > longest).any():
            break
        turns = (sides[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[is_long], turns[..., None], axis=1).swapaxes(0, 1)
        halves = [np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)]
        corners = np.vstack([corners[~is_long], *halves])
    return corners


def draw_rims(axes: Any, body: Body, colour: str) -> None:
    """Draw the boundary of a region or a surface."""
    if body.is_flat:
        axes.add_collection(
            LineCollection(body.rims, colors=colour, linewidths=1, capstyle="round")
        )
    elif body.rims:
        axes.add_collection3d(Line3DCollection(body.rims, colors=colour, linewidths=0.6))


def draw_shaded(axes: Any, corners: NDArray, colours: NDArray, view: View) -> None:
    """Draw opaque triangles, lit from beside the eye."""
    light = _AMBIENT + (1 - _AMBIENT) * _cosines(corners, _LAMP @ view.frame)
    _add_triangles(axes, corners, colours * np.column_stack([light, light, light, light**0]))


def draw_glass(axes: Any, body: Body, view: View, colour: str = "0.3", density: float = 1) -> None:
    """Draw a body whose outlines show, and through which all else does."""
    corners = body.vertices[body.triangles]
    colours = np.tile(to_rgba(colour), (len(corners), 1))
    colours[:, 3] = density * (_GLASS + _GLASS_EDGE * (1 - _cosines(corners, view.frame[2])) ** 3)
    _add_triangles(axes, corners, colours)
    draw_rims(axes, body, "0.4")


def is_in_sight(points: NDArray, corners: NDArray, view: View) -> NDArray[np.bool_]:
    """Return which points on a surface none of its triangles hides."""
    points, corners = points @ view.frame.T, corners @ view.frame.T
    centres = corners[..., :2].mean(axis=1)
    radii = np.linalg.norm(corners[..., :2] - centres[:, None], axis=2).max(axis=1)
    near = scipy.spatial.KDTree(points[:, :2]).query_ball_point(centres, radii)
    tested = np.fromiter(itertools.chain.from_iterable(near), np.int64)
    offsets = np.repeat(corners, list(map(len, near)), axis=0) - points[tested, None]
    # A point's barycentric coordinates are in proportion to these areas.
    areas = np.cross(offsets[..., 0], offsets[..., 1])
    total = areas.sum(axis=1)
    is_within = (areas * total[:, None] >= 0).all(axis=1)
    slack = _THINNEST * np.ptp(corners, axis=(0, 1)).max()
    is_before = np.sum(areas * (offsets[..., 2] - slack), axis=1) * total > 0
    return np.bincount(tested[is_within & is_before], minlength=len(points)) == 0


def _cosines(corners: NDArray, direction: NDArray) -> NDArray[np.float64]:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1)
    return np.minimum(np.abs(normals @ direction) / np.where(lengths > 0, lengths, 1), 1)


def _add_triangles(axes: Any, corners: NDArray, colours: NDArray) -> None:
    # Matplotlib sorts the triangles of one collection by depth. Collections keep their order.
    axes.computed_zorder = False
    # Smoothed edges leave seams between opaque triangles, and hard ones overlap in glass.
    style: Any = {"linewidths": 0, "antialiased": colours[0, 3] < 1, "rasterized": True}
    axes.add_collection3d(Poly3DCollection(corners, facecolors=colours, **style))
