"""How the sets and the units look in every picture."""

from typing import NamedTuple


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

_UNIT_SYMBOLS = {"angstrom": "Å", "micron": "µm", "meter": "m"}


def unit_symbol(units: str) -> str:
    """Return how a picture writes a unit of length."""
    return _UNIT_SYMBOLS.get(units, units)


def eigenvalue_label(units: str) -> str:
    """Return the label of an axis of eigenvalues, given the unit of length."""
    return "Eigenvalue" if units == "none" else f"Eigenvalue (1/{unit_symbol(units)}²)"
