"""A fitted shape beside its residuals, and the fit as an animation."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from .bodies import draw_body
from .body import Body, outline_body
from .frame import frame
from .layout import panels
from .shapes import PANEL_SIZE, draw_residuals
from .style import legend_above
from .view import USUAL_VIEW

Outline: TypeAlias = list[NDArray] | tuple[NDArray, NDArray]
"""Closed curves with the inside on their left, or a surface's vertices and triangles."""

_FRAME_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 200, 2000


def heard_figure(
    boundary: Outline,
    residuals: Mapping[str, NDArray],
    units: str,
    title: str,
    truth: list[NDArray] | None = None,
    alternatives: Sequence[tuple[Outline, str]] = (),
) -> Figure:
    """Draw the shape, over the true outline if that is known, and each value's relative error.

    A solid is also shown cut open, since a cavity cannot be seen from outside. Any
    `alternatives` follow, each with its caption.
    """
    body = _body(boundary)
    shown = [(body, "")]
    if not body.is_flat:
        is_behind = body.vertices[body.triangles, 1].mean(axis=1) > 0
        # A solid that lies wholly to one side has no such half.
        if is_behind.any():
            shown.append((body._replace(triangles=body.triangles[is_behind]), "The half y > 0"))
    own = len(shown)
    shown += [(_body(other), caption) for other, caption in alternatives]
    in_space = [not body.is_flat and place != own for place in range(len(shown) + 1)]
    figure, places = panels(None, in_space, title, PANEL_SIZE)
    draw_residuals(places.pop(own), residuals)
    points = np.vstack([*(part.vertices for part, _ in shown), *(truth or [])])
    for axes, (part, caption) in zip(places, shown, strict=True):
        _draw(axes, part, points, units, caption)
    if truth:
        places[0].patches[0].set_label("heard")
        for index, curve in enumerate(_body(truth).rims):
            places[0].plot(*curve.T, "k--", label=None if index else "true")
        legend_above(places[0])
    return figure


def heard_animation(boundaries: Sequence[Outline], misfits: Sequence[float], units: str) -> bytes:
    """Return a GIF with one frame for each shape."""
    bodies, frames = [_body(boundary) for boundary in boundaries], []
    points = np.vstack([body.vertices for body in bodies])
    for body, misfit in zip(bodies, misfits, strict=True):
        figure = Figure(figsize=(4.4, 4.4), dpi=90)
        figure.subplots_adjust(left=0.17, right=0.9, bottom=0.14, top=0.9)
        axes = figure.add_subplot(projection=None if body.is_flat else "3d")
        _draw(axes, body, points, units, f"Misfit {misfit:.2%}")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    durations = [_FRAME_MILLISECONDS] * (len(frames) - 1) + [_LAST_FRAME_MILLISECONDS]
    film = io.BytesIO()
    frames[0].save(film, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return film.getvalue()


def _body(boundary: Outline) -> Body:
    if isinstance(boundary, tuple):
        return Body(boundary[0], boundary[1], [], is_solid=True)
    return outline_body([np.vstack([curve, curve[:1]]) for curve in boundary])


def _draw(axes: Any, body: Body, points: NDArray, units: str, caption: str) -> None:
    """Draw a body in the frame of `points`, so that all can be compared."""
    draw_body(axes, body, USUAL_VIEW)
    frame(axes, points, units, USUAL_VIEW)
    axes.set_title(caption)
