"""Eigenforms and harmonic fields on their shape."""

import math
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import NDArray

from .._analysis import Forms
from .._errors import InputError
from .style import unit_symbol

_PANEL_SIZE, _PANELS_IN_A_ROW = (5.0, 4.2), 3
# More panels than this are too small to read.
MOST_PANELS = 12
# One arrow or dot stands for a cube of the shape's width over this.
_ARROWS_ACROSS, _DOTS_ACROSS = 22, 40
# Inside a solid, weaker values than this share of the peak would hide the stronger ones.
_FAINT = 0.25
# A field's peak is this percentile of its size, since it has no bound at an inward corner.
_PEAK_PERCENTILE = 99.5


def forms_figure(forms: Forms, title: str) -> Figure:
    """Draw each field in a panel of its own, relative to its peak."""
    count = len(forms.values)
    if count > MOST_PANELS:
        raise InputError(
            f"A picture holds at most {MOST_PANELS} forms, not {count}. Name fewer, as in H1,H2."
        )
    columns = min(count, _PANELS_IN_A_ROW)
    rows = math.ceil(count / columns)
    width, height = _PANEL_SIZE
    figure = Figure((width * columns, height * rows), layout="constrained")
    figure.suptitle(title, parse_math=False)
    is_flat = forms.vertices.shape[1] == 2 or np.ptp(forms.vertices[:, 2]) == 0
    dim, symbol = 2 if is_flat else 3, unit_symbol(forms.units)
    for place, (name, field) in enumerate(forms.values.items(), start=1):
        axes: Any = figure.add_subplot(rows, columns, place, projection=None if is_flat else "3d")
        is_vector = field.ndim == 2
        sizes = np.linalg.norm(field, axis=1) if is_vector else field
        peak = np.percentile(np.abs(sizes), _PEAK_PERCENTILE) or np.abs(sizes).max()
        # Both maps keep their order for colour-blind readers.
        scale = ScalarMappable(Normalize(-1, 1), "RdBu_r")
        if is_vector:
            scale = ScalarMappable(Normalize(0, 1), "viridis_r")
        (_draw_solid if forms.surface is not None else _draw_sheet)(
            axes, forms, sizes / peak, scale, dim, is_vector
        )
        if is_vector:
            _draw_arrows(axes, forms, field[:, :dim], sizes / peak, scale)
        _frame(axes, forms.vertices[:, :dim], symbol)
        detail = "harmonic" if name[0] == "H" else f"λ ≈ {forms.eigenvalues[name]:.3g}/{symbol}²"
        axes.set_title(f"{name}: {detail}", parse_math=False)
        label = "Strength / peak" if is_vector else "Value / peak"
        figure.colorbar(scale, ax=axes, label=label, shrink=0.6, pad=0.03 if is_flat else 0.12)
    return figure


def _draw_sheet(
    axes: Any, forms: Forms, sizes: NDArray, scale: ScalarMappable, dim: int, is_vector: bool
) -> None:
    """Colour the cells of a flat region or a surface."""
    corners, colours = forms.vertices[forms.cells][..., :dim], scale.to_rgba(sizes)
    style: Any = {"facecolors": colours, "linewidths": 0, "antialiased": False, "rasterized": True}
    if dim == 2:
        # The middle of the scalar map is white, so the shape needs another background.
        axes.set_facecolor("0.82")
        axes.add_collection(PolyCollection(list(corners), **style))
    else:
        axes.add_collection3d(Poly3DCollection(corners, alpha=0.3 if is_vector else 1, **style))


def _draw_solid(
    axes: Any, forms: Forms, sizes: NDArray, scale: ScalarMappable, dim: int, is_vector: bool
) -> None:
    """Draw a solid's surface as glass, and a scalar field as dots within it."""
    axes.computed_zorder = False
    glass = {"facecolors": "0.7", "alpha": 0.12, "linewidths": 0, "rasterized": True}
    axes.add_collection3d(Poly3DCollection(forms.surface, shade=True, **glass))
    if not is_vector:
        shown = _spread(forms.centers, np.abs(sizes), _DOTS_ACROSS, _FAINT)
        colours = scale.to_rgba(sizes[shown])
        axes.scatter(*forms.centers[shown].T, c=colours, s=7, depthshade=False, rasterized=True)


def _draw_arrows(
    axes: Any, forms: Forms, field: NDArray, sizes: NDArray, scale: ScalarMappable
) -> None:
    """Draw arrows of one length, since colour shows the strength."""
    points = forms.centers[:, : field.shape[1]]
    is_flat = field.shape[1] == 2
    shown = _spread(points, sizes, _ARROWS_ACROSS, 0.02 if is_flat else _FAINT)
    length = np.ptp(forms.vertices, axis=0).max() / _ARROWS_ACROSS
    arrows = length * field[shown] / np.linalg.norm(field[shown], axis=1, keepdims=True)
    if is_flat:
        style = {"color": "white", "edgecolor": "black", "linewidth": 0.4, "width": 0.007}
        axes.quiver(*points[shown].T, *arrows.T, pivot="mid", scale_units="xy", scale=1.1, **style)
    else:
        # Matplotlib draws all shafts, then one barb of each head, and then the other.
        colours = np.tile(scale.to_rgba(sizes[shown]), (3, 1))
        axes.quiver(*points[shown].T, *arrows.T, pivot="middle", colors=colours, linewidth=1)


def _spread(points: NDArray, sizes: NDArray, across: int, least: float) -> NDArray[np.intp]:
    """Return, of the points that are strong enough, the most central in each cube of a lattice."""
    [strong] = np.nonzero(sizes > least)
    scaled = (points[strong] - points.min(axis=0)) * across / np.ptp(points, axis=0).max()
    order = np.argsort(np.linalg.norm(scaled % 1 - 0.5, axis=1))
    return strong[order][np.unique(scaled[order].astype(int), axis=0, return_index=True)[1]]


def _frame(axes: Any, vertices: NDArray, symbol: str) -> None:
    lower, upper = vertices.min(axis=0), vertices.max(axis=0)
    # A thin shape gets a box deep enough for the labels of its axes.
    reach = np.maximum(1.04 * (upper - lower), 0.3 * np.max(upper - lower)) / 2
    for name, middle, half in zip("xyz", (lower + upper) / 2, reach, strict=False):
        getattr(axes, f"set_{name}label")(f"{name} ({symbol})", parse_math=False)
        getattr(axes, f"set_{name}lim")(middle - half, middle + half)
    axes.locator_params(nbins=4)
    if len(reach) == 2:
        axes.set_aspect("equal")
    else:
        axes.set_box_aspect(reach, zoom=0.92)
