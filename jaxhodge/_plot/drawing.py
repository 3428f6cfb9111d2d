"""How each kind of form is shown, in a figure and on a page alike."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analysis import Forms
from .._errors import JaxhodgeWarning
from .body import Body
from .carriers import Carrier, sizes_of
from .streamlines import Line, streamlines
from .style import length_text, value_text

# A field's peak is this percentile of its size, since it has no bound at an inward corner.
_PEAK_PERCENTILE = 99.5
# A field that vanishes on a solid's boundary is shown where it has this share of its peak.
_SHELL_LEVEL = 0.5


class Drawing(NamedTuple):
    """One form, relative to its peak. Where there is no `paint`, the body is plain."""

    caption: str
    paint: NDArray[np.float64] | None
    """At the vertices of the body."""
    shells: dict[float, Body]
    lines: list[Line]


def drawing_of(forms: Forms, carrier: Carrier, name: str) -> Drawing:
    """Return scalars as colours or as level surfaces, and vectors as streamlines."""
    field, body = forms.values[name], carrier.body
    sizes = sizes_of(field)
    peak = np.percentile(np.abs(sizes), _PEAK_PERCENTILE) or np.abs(sizes).max()
    caption = f"{name}: λ ≈ {value_text(forms.eigenvalues[name], forms.units)}"
    if name in forms.tunnels:
        kind = "hole" if body.is_flat else "tunnel" if body.is_solid else "loop"
        caption = f"{name}: {kind} of width {length_text(forms.tunnels[name], forms.units)}"
    if field.ndim == 2:
        # In space, lines where the field is weak would hide the others.
        weights = np.minimum(sizes / peak, 1) ** (1 if body.is_flat else 3)
        dim = body.vertices.shape[1]
        lines = [
            Line(points[:, :dim], strengths / peak)
            for points, strengths in streamlines(carrier.field(name), forms.centers, weights)
        ]
        return Drawing(caption, carrier.paint(name) / peak if body.is_flat else None, {}, lines)
    if body.is_solid and name[0] == "N":
        levels = [x for x in (_SHELL_LEVEL, -_SHELL_LEVEL) if np.max(field / x) > peak]
        return Drawing(caption, None, {x: carrier.shell(name, x * peak) for x in levels}, [])
    return Drawing(caption, carrier.paint(name) / peak, {}, [])


def colour_scale(names: list[str]) -> tuple[str, float, str]:
    """Return the map, its lower end and its label. Both maps suit colour-blind readers."""
    is_vector = [name[0] in "CH" for name in names]
    if all(is_vector):
        return "viridis_r", 0, "Strength / peak"
    return "RdBu_r", -1, "Value or strength / peak" if any(is_vector) else "Value / peak"


def note_on_rest(holder: str, shown: int, count: int) -> str:
    """Warn if some forms are left out, and return that sentence."""
    if shown == count:
        return ""
    note = f"The {holder} shows the first {shown} of {count} forms."
    warnings.warn(f"{note} Name the others to see them.", JaxhodgeWarning, stacklevel=5)
    return note
