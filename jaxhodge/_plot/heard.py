"""A fitted shape beside its residuals, and the fit as an animation."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from .style import SET_STYLES, unit_symbol

Outline: TypeAlias = list[NDArray] | tuple[NDArray, NDArray]
"""Closed curves with the inside on their left, or a surface's vertices and triangles."""

_FILL, _EDGE = "#56B4E9", "#0072B2"
_MARGIN = 1.08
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
    `alternatives` stand in a second row, each with its caption.
    """
    is_solid = isinstance(boundary, tuple)
    panels, rows = max(3 if is_solid else 2, len(alternatives)), 2 if alternatives else 1
    figure = Figure(figsize=(4.4 * panels, 4.4 * rows), layout="constrained")
    figure.suptitle(title, parse_math=False)
    reach = _reach([boundary, *(other for other, _ in alternatives)])
    for place, (other, caption) in enumerate(alternatives, start=panels + 1):
        _draw(figure, (rows, panels, place), other, reach, units).set_title(caption)
    axes = _draw(figure, (rows, panels, 1), boundary, reach, units)
    if isinstance(boundary, tuple):
        vertices, triangles = boundary
        half = vertices, triangles[vertices[triangles, 1].mean(axis=1) > 0]
        _draw(figure, (rows, panels, 2), half, reach, units).set_title("The half y > 0")
    for index, curve in enumerate(truth or []):
        axes.plot(*np.vstack([curve, curve[:1]]).T, "k--", label=None if index else "true")
    if truth:
        axes.legend(loc="upper right", fontsize="small", frameon=False)

    axes = figure.add_subplot(rows, panels, 3 if is_solid else 2)
    for name, values in residuals.items():
        label, colour, marker = SET_STYLES[name]
        places = np.arange(1, len(values) + 1)
        axes.plot(places, 100 * np.expm1(values), marker, color=colour, markersize=4, label=label)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel="Index", ylabel="Eigenvalue's difference from the target (%)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return figure


def heard_animation(boundaries: Sequence[Outline], misfits: Sequence[float], units: str) -> bytes:
    """Return a GIF with one frame for each shape."""
    reach, frames = _reach(boundaries), []
    for boundary, misfit in zip(boundaries, misfits, strict=True):
        figure = Figure(figsize=(4.4, 4.4), dpi=90)
        figure.subplots_adjust(left=0.17, right=0.9, bottom=0.14, top=0.9)
        _draw(figure, (1, 1, 1), boundary, reach, units).set_title(f"Misfit {misfit:.2%}")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    durations = [_FRAME_MILLISECONDS] * (len(frames) - 1) + [_LAST_FRAME_MILLISECONDS]
    film = io.BytesIO()
    frames[0].save(film, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return film.getvalue()


def _reach(boundaries: Sequence[Outline]) -> float:
    points = [b[0] if isinstance(b, tuple) else np.vstack(b) for b in boundaries]
    return _MARGIN * float(np.abs(np.vstack(points)).max())


def _draw(
    figure: Figure, place: tuple[int, int, int], boundary: Outline, reach: float, units: str
) -> Axes:
    axes: Any = figure.add_subplot(*place, projection="3d" if isinstance(boundary, tuple) else None)
    if isinstance(boundary, tuple):
        vertices, triangles = boundary
        axes.plot_trisurf(*vertices.T, triangles=triangles, color=_FILL, antialiased=False)
        axes.set_box_aspect((1, 1, 1), zoom=0.88)
    else:
        loops = [Path(np.vstack([curve, curve[:1]]), closed=True) for curve in boundary]
        region = Path.make_compound_path(*loops)
        axes.add_patch(PathPatch(region, facecolor=_FILL, edgecolor=_EDGE, label="heard"))
        axes.set_aspect("equal")
    for name in "xyz" if isinstance(boundary, tuple) else "xy":
        label = f"{name} ({unit_symbol(units)})"
        getattr(axes, f"set_{name}label")(label, parse_math=False)
        getattr(axes, f"set_{name}lim")(-reach, reach)
    axes.locator_params(nbins=3 if isinstance(boundary, tuple) else 5)
    return axes
