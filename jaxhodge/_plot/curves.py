"""Betti numbers and the lowest nonzero eigenvalues along a filtration."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .layout import Given, panels
from .style import SET_STYLES, eigenvalue_label, legend_above, whole_numbers

_PANEL_SIZE = (4.2, 3.0)
# The colours of Okabe and Ito that the sets leave free, with markers that show through each other.
_BETTI_STYLES = (("#000000", "o", 9), ("#E69F00", "s", 6), ("#CC79A7", "^", 4))
# Curves that span more than this factor get a logarithmic axis.
_LINEAR_RANGE = 30


class Track(NamedTuple):
    """What varies, as an axis names it, and arrays with a row for each of its steps."""

    label: str
    steps: NDArray
    betti: NDArray
    spectra: Mapping[str, NDArray]
    error: Mapping[str, NDArray]
    units: str


def curves_figure(curves: Track, title: str, ax: Given = None) -> Figure:
    """Draw the Betti curves in one panel, and each set in another."""
    dim, order = curves.betti.shape[1] - 1, np.argsort(curves.steps)
    figure, (counts, *others) = panels(ax, [False] * (1 + len(curves.spectra)), title, _PANEL_SIZE)
    steps = curves.steps[order]

    names = ("components", "tunnels", "cavities") if dim == 3 else ("components", "holes")
    for degree, (name, (colour, marker, size)) in enumerate(
        zip(names, _BETTI_STYLES, strict=False)
    ):
        counts.plot(
            steps,
            curves.betti[order, degree],
            drawstyle="steps-mid",
            color=colour,
            marker=marker,
            markersize=size,
            markerfacecolor="none",
            linewidth=1,
            label=rf"$\beta_{degree}$, {name}",
        )
    counts.set(title="Betti numbers", ylabel="Count")
    counts.yaxis.set_major_locator(whole_numbers())
    counts.set_ylim(np.array([-0.1, 1.1]) * max(curves.betti.max(), 1))
    legend_above(counts)

    for axes, (name, spectrum) in zip(others, curves.spectra.items(), strict=False):
        style, values = SET_STYLES[name], spectrum[order]
        if values.shape[1] > 1:
            higher = axes.plot(steps, values[:, 1:], ".-", color=style.colour, alpha=0.35, lw=1)
            higher[0].set_label("the next ones")
        axes.errorbar(
            steps,
            values[:, 0],
            yerr=curves.error[name][order, 0] if curves.error else None,
            color=style.colour,
            marker=style.marker,
            markersize=4,
            elinewidth=1,
            capsize=2,
            label="lowest nonzero value" + " ± error" * bool(curves.error),
        )
        axes.set(title=style.title, ylabel=eigenvalue_label(curves.units))
        # A step where the topology changes has an error bar that would flatten the curves.
        known = values[np.isfinite(values)]
        low, high = (known.min(), known.max()) if known.size else (0, 1)
        if high > _LINEAR_RANGE * low > 0:
            axes.set(yscale="log", ylim=(low / 2, 2 * high))
        else:
            axes.set_ylim(0, 1.1 * high)
            axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        legend_above(axes, columns=1)
        axes.sharex(counts)

    for axes in (counts, *others):
        axes.set_xlabel(curves.label, parse_math=False)
        axes.grid(alpha=0.3)
    return figure
