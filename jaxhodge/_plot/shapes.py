"""A shape by itself, or beside the record of the search that found it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .bodies import draw_body
from .body import Body
from .frame import frame
from .layout import Given, panels
from .style import RIM_COLOUR, SET_STYLES, count_along, legend_above
from .view import View, view_of

PANEL_SIZE = (4.4, 4.0)


def shape_figure(
    body: Body,
    units: str,
    title: str,
    ax: Given = None,
    view: View | None = None,
    record: Callable[[Axes], None] | None = None,
) -> Figure:
    """Draw a body, and let `record` draw a second panel."""
    view = view_of(body, view)
    in_space = [not body.is_flat, False][: 1 if record is None else 2]
    figure, (first, *others) = panels(ax, in_space, title, PANEL_SIZE)
    draw_body(first, body, view)
    frame(first, body.vertices, units, view)
    if record is not None and others:
        record(others[0])
    return figure


def draw_residuals(axes: Any, residuals: Mapping[str, NDArray]) -> None:
    """Draw how far each value of a fit is from its target."""
    for name, values in residuals.items():
        label, colour, marker = SET_STYLES[name]
        places = np.arange(1, len(values) + 1)
        axes.plot(places, 100 * np.expm1(values), marker, color=colour, markersize=4, label=label)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_ylabel("Difference from the target (%)")
    count_along(axes, "Index")
    legend_above(axes)


def draw_history(axes: Any, history: Sequence[float]) -> None:
    """Draw the descent of a design."""
    axes.plot(history, ".-", color=RIM_COLOUR, linewidth=1)
    axes.set_ylabel("Objective and penalty")
    count_along(axes, "Step")
