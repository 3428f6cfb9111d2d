"""Eigenforms and harmonic fields on their shape."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from .._analysis import Forms
from .bodies import draw_glass, draw_rims, draw_shaded, is_in_sight, subdivided
from .body import Body
from .carriers import carrier_of
from .drawing import Drawing, colour_scale, drawing_of, note_on_rest
from .frame import frame
from .layout import Given, panels
from .streamlines import Line
from .view import View, view_of

# More panels than this are too small to read, and more than the second number have no axes.
_MOST_PANELS, _MOST_FRAMED = 12, 3
_FRAMED_SIZE, _BARE_SIZE, _BAR_WIDTH = (4.2, 4.0), (2.9, 2.7), 0.9
# An arrowhead's length, as a share of the shape's extent.
_ARROW = 0.03
# A surface under streamlines is light enough for dark ones, and dark enough for white ones.
_GROUND = to_rgba("0.93")


def forms_figure(forms: Forms, title: str, ax: Given = None, view: View | None = None) -> Figure:
    """Draw each field in a panel of its own, relative to its peak."""
    carrier, names = carrier_of(forms), list(forms.values)
    body, count = carrier.body, min(len(names), _MOST_PANELS) if ax is None else len(names)
    view, is_bare = view_of(body, view), ax is None and count > _MOST_FRAMED
    size = _BARE_SIZE if is_bare else _FRAMED_SIZE
    figure, places = panels(ax, [not body.is_flat] * count, title, size, _BAR_WIDTH)
    colours, least, label = colour_scale(names[: len(places)])
    scale = ScalarMappable(Normalize(least, 1), colours)
    for axes, name in zip(places, names, strict=False):
        drawing = drawing_of(forms, carrier, name)
        if body.is_flat:
            _draw_flat(axes, body, drawing, scale)
        else:
            _draw_in_space(axes, body, drawing, scale, view)
        frame(axes, body.vertices, forms.units, view, is_bare)
        axes.set_title(drawing.caption, parse_math=False, fontsize="medium")
    pad = 0.02 if body.is_flat or is_bare else 0.1 / len(places)
    places[0].figure.colorbar(scale, ax=places, label=label, shrink=0.6, pad=pad)
    if (note := note_on_rest("figure", len(places), len(names))) and ax is None:
        figure.supxlabel(note, fontsize="medium")
    return figure


def _draw_flat(axes: Any, body: Body, drawing: Drawing, scale: ScalarMappable) -> None:
    style = {"shading": "gouraud", "cmap": scale.cmap, "norm": scale.norm, "rasterized": True}
    axes.tripcolor(*body.vertices.T, body.triangles, drawing.paint, **style)
    draw_rims(axes, body, "black")
    if drawing.lines:
        curves = [line.points for line in drawing.lines]
        axes.add_collection(LineCollection(curves, colors="0.1", linewidths=0.7))
        places, arrows, _ = _arrows(body, drawing.lines)
        heads = {"headwidth": 6, "headlength": 8, "headaxislength": 7, "width": 0.003}
        axes.quiver(*places.T, *arrows.T, pivot="mid", scale_units="xy", scale=1, **heads)


def _draw_in_space(
    axes: Any, body: Body, drawing: Drawing, scale: ScalarMappable, view: View
) -> None:
    if drawing.paint is not None:
        corners = subdivided(np.column_stack([body.vertices, drawing.paint])[body.triangles])
        draw_shaded(axes, corners[..., :3], scale.to_rgba(corners[..., 3].mean(axis=1)), view)
        return
    if drawing.shells:
        parts = [shell.vertices[shell.triangles] for shell in drawing.shells.values()]
        levels = np.repeat(list(drawing.shells), [len(part) for part in parts])
        draw_shaded(axes, np.vstack(parts), scale.to_rgba(levels), view)
    lines = drawing.lines
    if body.is_solid:
        draw_glass(axes, body, view)
    else:
        # The lines of a surface's far side would cross those of its near one.
        corners = subdivided(body.vertices[body.triangles])
        draw_shaded(axes, corners, np.array(_GROUND), view)
        lines = _parts_in_sight(lines, corners, view)
    if lines:
        steps = np.vstack([np.stack([p[:-1], p[1:]], axis=1) for p, _ in lines])
        strengths = np.hstack([line.strengths[1:] for line in lines])
        order = np.argsort(steps[:, 0] @ view.frame[2])
        style = {"colors": scale.to_rgba(strengths[order]), "capstyle": "round"}
        axes.add_collection3d(Line3DCollection(steps[order], linewidths=1.1, **style))
        longest = sorted(lines, key=lambda line: -len(line.points))[: len(drawing.lines)]
        places, arrows, strengths = _arrows(body, longest)
        # Matplotlib draws all shafts, then one barb of each head, and then the other.
        colours = np.tile(scale.to_rgba(strengths), (3, 1))
        axes.quiver(*places.T, *arrows.T, colors=colours, arrow_length_ratio=1, pivot="middle")


def _parts_in_sight(lines: list[Line], corners: np.ndarray, view: View) -> list[Line]:
    if not lines:
        return []
    points, strengths = (np.concatenate(part) for part in zip(*lines, strict=True))
    is_seen = is_in_sight(points, corners, view)
    ends = np.cumsum([len(line.points) for line in lines])
    runs = np.split(np.arange(len(points)), np.union1d(ends, np.flatnonzero(np.diff(is_seen)) + 1))
    return [Line(points[run], strengths[run]) for run in runs if len(run) > 2 and is_seen[run[0]]]


def _arrows(body: Body, lines: list[Line]) -> tuple[np.ndarray, ...]:
    """Return the place, the vector and the field's strength of an arrow in each line's middle."""
    places, nexts, strengths = (
        np.array([line[part][len(line.points) // 2 + shift] for line in lines])
        for part, shift in ((0, 0), (0, 1), (1, 0))
    )
    length = _ARROW * np.ptp(body.vertices, axis=0).max()
    return (
        places,
        length * (nexts - places) / np.linalg.norm(nexts - places, axis=1)[:, None],
        strengths,
    )
