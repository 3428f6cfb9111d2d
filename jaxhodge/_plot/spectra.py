"""The reduced spectra with their error bars."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .style import SET_STYLES, eigenvalue_label

# Width and height, in inches, at which the default font suits 20 to 60 points in a panel.
_PANEL_SIZE = (3.8, 3.6)


def spectra_figure(
    spectra: Mapping[str, NDArray], error: Mapping[str, NDArray], units: str, title: str
) -> Figure:
    """Draw each set in a panel of its own, since N can be a hundred times T in a thin shape."""
    width, height = _PANEL_SIZE
    figure = Figure(figsize=(width * len(spectra), height), layout="constrained")
    figure.suptitle(title, parse_math=False, usetex=False)
    panels = figure.subplots(1, len(spectra), squeeze=False)[0]
    for axes, (name, values) in zip(panels, spectra.items(), strict=True):
        style = SET_STYLES[name]
        axes.errorbar(
            np.arange(1, len(values) + 1),
            values,
            yerr=error[name],
            color=style.colour,
            marker=style.marker,
            markersize=3.5,
            linestyle="none",
            elinewidth=1,
            capsize=2,
            label="value ± estimated error",
        )
        axes.set(title=style.title, xlabel="Index", ylabel=eigenvalue_label(units))
        axes.set_xlim(0, len(values) + 1)
        axes.set_ylim(bottom=min(0, 1.1 * values.min()))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=5, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right", fontsize="small", frameon=False)
    return figure
