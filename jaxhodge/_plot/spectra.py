"""Eigenvalues against their index, with their error bars."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._errors import InputError
from .layout import Given, panels
from .style import SET_STYLES, SetStyle, count_along, eigenvalue_label

# Width and height, in inches, at which the default font suits 20 to 60 points in a panel.
_PANEL_SIZE = (3.8, 3.3)


def spectra_figure(
    spectra: Mapping[str, NDArray],
    error: Mapping[str, NDArray],
    units: str,
    title: str,
    ax: Given = None,
) -> Figure:
    """Draw each set in a panel of its own, since N can be a hundred times T in a thin shape.

    If the caller gives one panel, they share it.
    """
    figure, places = panels(ax, [False] * len(spectra), title, _PANEL_SIZE)
    if 1 < len(places) < len(spectra):
        raise InputError(f"`ax` has {len(places)} axes for {len(spectra)} sets. Give 1 or all.")
    is_shared = len(places) < len(spectra)
    for axes, (name, values) in zip(places * len(spectra), spectra.items(), strict=False):
        style = SET_STYLES.get(name, SetStyle(name, "black", "o"))
        axes.errorbar(
            np.arange(1, len(values) + 1),
            values,
            yerr=error.get(name),
            color=style.colour,
            marker=style.marker,
            markersize=3.5,
            linestyle="none",
            elinewidth=1,
            capsize=2,
            label=style.title if is_shared else "value ± estimated error",
        )
        if not is_shared:
            axes.set_title(style.title)
        axes.set_ylabel(eigenvalue_label(units), parse_math=False)
        # Limits that were set would hide what the caller draws next.
        axes.update_datalim([(1, 0)])
        axes.autoscale_view()
        axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        count_along(axes, "Index")
        if is_shared or name in error:
            axes.legend(loc="best" if is_shared else "lower right", fontsize="small")
    return figure
