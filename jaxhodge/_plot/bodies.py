"""Regions, surfaces and solids on Matplotlib's axes."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from numpy.typing import NDArray

from .body import Body
from .style import BODY_COLOUR, RIM_COLOUR, with_unit
from .view import View

# The lamp is above the eye's left, and a face that it only grazes keeps this much light.
_LAMP, _AMBIENT = np.array([-0.3, 0.4, 0.866]), 0.5
# Glass is this opaque when seen face on, and the second number more when seen edge on.
_GLASS, _GLASS_EDGE = 0.04, 0.4
# At the first zoom the diagonal of a box fits its panel. The second leaves room for labels.
_FILL, _FRAMED = 0.9, 0.82
# Ticks are this share of that diagonal apart, or more.
_TICK_GAP = 0.15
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


def frame(axes: Any, body: Body, units: str, view: View, is_bare: bool = False) -> None:
    """Fit the axes to a body, with equal scales. `is_bare` hides them."""
    lower, upper = body.vertices.min(axis=0), body.vertices.max(axis=0)
    # A thin shape gets a box deep enough for the labels of its axes.
    reach = np.maximum(1.04 * (upper - lower), 0.3 * np.max(upper - lower)) / 2
    for name, middle, half in zip("xyz", (lower + upper) / 2, reach, strict=False):
        getattr(axes, f"set_{name}label")(with_unit(name, units), parse_math=False)
        getattr(axes, f"set_{name}lim")(middle - half, middle + half)
    if is_bare:
        axes.set_axis_off()
    if body.is_flat:
        axes.locator_params(nbins=4)
        axes.set_aspect("equal")
        return
    axes.view_init(*view)
    axes.set_proj_type("ortho")
    seen = np.abs((body.vertices - (lower + upper) / 2) @ view.frame[:2].T).max()
    axes.set_box_aspect(reach, zoom=_FILL * np.linalg.norm(reach) / seen if is_bare else _FRAMED)
    axes.set_facecolor("none")
    axes.grid(visible=False)
    lengths = reach * np.linalg.norm(view.frame[:2], axis=0) / np.linalg.norm(reach)
    for axis, length in zip((axes.xaxis, axes.yaxis, axes.zaxis), lengths, strict=True):
        axis.pane.set_visible(False)
        axis.set_major_locator(MaxNLocator(max(int(length / _TICK_GAP), 1), min_n_ticks=1))
        if length < _TICK_GAP / 2:
            axis.set_ticks([])
            axis.label.set_visible(False)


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
