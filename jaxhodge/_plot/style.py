"""How the sets and the units look in every picture."""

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
# That of a graph, and that of a shape or a file that names none.
_NO_UNITS = ("none", "unit")


def unit_symbol(units: str) -> str:
    """Return how a picture writes a unit of length."""
    return _UNIT_SYMBOLS.get(units, units)


def with_unit(quantity: str, units: str) -> str:
    """Return the label of an axis of lengths."""
    return quantity if units in _NO_UNITS else f"{quantity} ({unit_symbol(units)})"


def eigenvalue_label(units: str) -> str:
    """Return the label of an axis of eigenvalues, given the unit of length."""
    return "Eigenvalue" if units in _NO_UNITS else f"Eigenvalue (1/{unit_symbol(units)}²)"


def length_text(length: float, units: str) -> str:
    """Return a length to two digits, with its unit."""
    return f"{float(f'{length:.2g}'):g}" + f" {unit_symbol(units)}" * (units not in _NO_UNITS)


def value_text(eigenvalue: float, units: str) -> str:
    """Return an eigenvalue to three digits, with its unit."""
    return f"{float(f'{eigenvalue:.3g}'):g}" + f"/{unit_symbol(units)}²" * (units not in _NO_UNITS)


def count_along(axes: Axes, label: str) -> None:
    """Give the horizontal axis whole numbers."""
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=5, steps=[1, 2, 5, 10]))
    axes.grid(visible=True, alpha=0.3)
