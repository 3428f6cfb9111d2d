"""The spectra of several Laplacians of one shape."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .layout import panels
from .style import count_along, eigenvalue_label

_PANEL_SIZE = (4.2, 3.5)
# Okabe and Ito's colours again, with markers that survive grey print.
_STYLES: dict[str, dict[str, Any]] = {
    "exact": {"label": "Exact", "color": "black", "drawstyle": "steps-mid", "linestyle": "-"},
    "hodge": {"label": "Hodge", "color": "#0072B2", "marker": "o"},
    "big": {"label": "BIG", "color": "#D55E00", "marker": "s"},
    "mesh": {"label": "Mesh Hodge", "color": "#009E73", "marker": "^"},
    "combinatorial": {"label": "Combinatorial", "color": "#CC79A7", "marker": "D"},
}


def draw_values(axes: Axes, kind: str, values: NDArray, units: str, **changes: Any) -> None:
    """Draw eigenvalues against their index, in the style of one kind of Laplacian."""
    style = {"linestyle": "none", "linewidth": 1, "markersize": 3.5, **_STYLES[kind], **changes}
    axes.plot(np.arange(1, len(values) + 1), values, **style)
    axes.set_ylabel(eigenvalue_label(units))
    count_along(axes, "Index")


def comparison_figure(eigenvalues: Mapping[str, NDArray], units: str, title: str) -> Figure:
    """Draw the combinatorial values in a panel of their own, since they have no unit."""
    figure, (metric, plain) = panels(None, [False, False], title, _PANEL_SIZE)
    for kind, values in eigenvalues.items():
        if kind == "combinatorial":
            draw_values(plain, kind, values, "none")
        else:
            draw_values(metric, kind, values, units)
    plain.set_ylabel("Eigenvalue (no unit)")
    for axes in (metric, plain):
        axes.legend(loc="upper left")
    return figure
