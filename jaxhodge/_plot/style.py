"""How the sets and the units look in every picture."""

import math
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator


class SetStyle(NamedTuple):
    title: str
    colour: str
    marker: str


# Colours from Okabe and Ito's palette for colour-blind readers; the markers survive grey print.
SET_STYLES = {
    "N": SetStyle("N (Dirichlet)", "#0072B2", "o"),
    "T": SetStyle("T (Neumann)", "#D55E00", "s"),
    "C": SetStyle("C (Maxwell)", "#009E73", "^"),
}

BODY_COLOUR, RIM_COLOUR = "#56B4E9", "#0072B2"

_UNIT_SYMBOLS = {"angstrom": "Å", "micron": "µm", "meter": "m"}
# That of a graph, that of a shape or a file that names none, and that of a list of eigenvalues.
_NO_UNITS = ("none", "unit")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# The share of a panel's height that a row of its legend takes.
_LEGEND_ROW = 0.11


def with_unit(quantity: str, units: str) -> str:
    """Return the label of an axis of lengths."""
    return quantity if units in _NO_UNITS else f"{quantity} ({_symbol(units)})"


def eigenvalue_label(units: str) -> str:
    """Return the label of an axis of eigenvalues, given the unit of length."""
    return "Eigenvalue" if units in _NO_UNITS else f"Eigenvalue (1/{_symbol(units)}²)"


def length_text(length: float, units: str) -> str:
    """Return a length to two digits, with its unit."""
    return _rounded(length, 2) + f" {_symbol(units)}" * (units not in _NO_UNITS)


def value_text(eigenvalue: float, units: str) -> str:
    """Return an eigenvalue to three digits, with its unit."""
    return _rounded(eigenvalue, 3) + f"/{_symbol(units)}²" * (units not in _NO_UNITS)


def count_along(axes: Axes, label: str) -> None:
    """Give the horizontal axis whole numbers."""
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(whole_numbers())
    axes.grid(visible=True, alpha=0.3)


def whole_numbers() -> MaxNLocator:
    """Return ticks that stay whole even if the axis has only one such number."""
    return MaxNLocator(nbins=5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def legend_above(axes: Axes, columns: int = 2) -> None:
    """Make room for a legend over all that is drawn, so that it hides nothing."""
    rows = math.ceil(len(axes.get_legend_handles_labels()[1]) / columns)
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(axes.get_ylim())
    top = low + (high - low) / (1 - _LEGEND_ROW * rows)
    axes.set_ylim(*scale.inverted().transform([low, top]))
    axes.legend(loc="upper center", ncols=columns, fontsize="small", columnspacing=1)


def _symbol(units: str) -> str:
    return _UNIT_SYMBOLS.get(units, units)


def _rounded(number: float, digits: int) -> str:
    factor, _, power = f"{float(f'{number:.{digits}g}'):g}".partition("e")
    return f"{factor}×10{str(int(power)).translate(_SUPERSCRIPTS)}" if power else factor
