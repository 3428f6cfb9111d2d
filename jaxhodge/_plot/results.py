"""The picture of any result."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._analysis import Analysis, Curves, Forms
from .._complex import Complex, Laplacian
from .._data import Graph, Mesh, Region
from .._decompose import Decomposition, FiveParts
from .._errors import InputError
from .._fit import Alignment, Design, Fit
from .._geometry import Grid
from .._persistence import FiltrationSpectra
from .._spectral import ReducedSpectra, SpectralFunction, Spectrum
from ..shapes import Sampled
from .body import Body, loaded_body, shape_body
from .curves import Track, curves_figure
from .forms import forms_figure
from .layout import Given
from .page import body_scene, forms_scene, save_page
from .save import check_picture_path, is_page, picture_bytes, save_figure
from .shapes import draw_history, draw_residuals, shape_figure
from .spectra import spectra_figure
from .style import with_unit
from .view import View, checked_view, refuse_view

# What the library returns but has no picture of, and what to draw in its place.
_NOT_DRAWN = (
    (Graph, "It has no place in space, but its spectra from analyse can be drawn."),
    (Complex | Laplacian, "Draw the result of spectrum, or the shape that it was made from."),
    (Alignment, "Give its `shape`, with a `grid`."),
    (
        Decomposition | FiveParts | SpectralFunction,
        "Sample its fields with `at` or `to_field`, and draw those arrays yourself.",
    ),
    (str | os.PathLike, "Give what load, analyse or forms returns for that file."),
)


def plot(
    result: Any,
    title: str | None = None,
    *,
    ax: Given = None,
    grid: Grid | None = None,
    view: str | Sequence[float] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Figure:
    """Draw a shape, spectra, curves along a filtration, a fit, a design or forms.

    Args:
        result: A level set, a `Region` or a `Mesh`; an `Analysis`, `ReducedSpectra`, `Spectrum`
            or exact spectra; `Curves` or `FiltrationSpectra`; a `Fit`, a `Design` or `Forms`.
        title: The default names the source. With `ax` it is that of the first panel.
        ax: Matplotlib axes to draw the first panels in, or one for all sets of spectra.
            Surfaces and solids need `projection="3d"`.
        grid: For a level set, a grid that encloses it.
        view: For a surface or a solid, an elevation and an azimuth in degrees, or the side to
            look from: "x+", "x-", "y+", "y-", "z+" or "z-". The default faces its flat side.
        out: A `.png`, `.svg` or `.pdf` file to write, or an `.html` page on which a surface or
            a solid can be turned and its forms chosen.

    Returns:
        The figure of `ax`, or a new one that pyplot does not know of.

    Example:
        ```python
        jh.plot(jh.forms("part.stl", "H"), view=(40, 30), out="tunnels.png")
        ```
    """
    if out is not None:
        check_picture_path(Path(out), _inputs(result))
    for kind, advice in _NOT_DRAWN:
        if isinstance(result, kind):
            raise InputError(f"plot cannot draw this {type(result).__name__}. {advice}")
    angles, body = checked_view(view), _body(result, grid)
    heading = _title(result) if title is None else title
    figure = _figure(result, body, heading, ax, angles)
    if ax is not None and title is not None:
        np.ravel(np.array(ax, dtype=object))[0].set_title(title, parse_math=False)
    if out is not None and is_page(Path(out)):
        _save_page(result, body, heading, angles, Path(out), figure)
    elif out is not None:
        save_figure(figure, Path(out))
    return figure


def save_picture(result: Any, path: Path, view: str | None, loaded: Any = None) -> None:
    """Write a command's picture. A page of spectra also shows what was `loaded`."""
    if not is_page(path):
        plot(result, view=view, out=path)
        return
    body = loaded_body(loaded) if isinstance(loaded, Region | Mesh) else None
    figure = None if isinstance(result, Forms) else plot(result, "")
    _save_page(result, body, _title(result), checked_view(view), path, figure)


def _save_page(
    result: Any, body: Body | None, title: str, view: View | None, path: Path, figure: Figure | None
) -> None:
    scene = None
    if isinstance(result, Forms):
        scene, figure = forms_scene(result, view), None
    elif body is not None and not body.is_flat:
        scene = body_scene(body, getattr(result, "units", "unit"), view)
        figure = figure if isinstance(result, Analysis | Fit | Design) else None
    else:
        refuse_view(view)
    svg = None if figure is None else picture_bytes(figure, "svg")
    save_page(path, title, getattr(result, "notes", ()), scene, svg)


def _inputs(result: Any) -> list[Path]:
    has_source = isinstance(result, Analysis | Curves | Forms | Region | Mesh)
    return result.source.paths if has_source else []


def _title(result: Any) -> str:
    if isinstance(result, Fit):
        return f"Misfit {100 * result.misfit:.2g}% ({result.status})"
    if isinstance(result, Design):
        return f"Objective {result.value:.5g} ({result.status})"
    if not (paths := _inputs(result)):
        return ""
    name = "".join(char if char.isprintable() else " " for char in paths[0].name)
    words = [name] * result.source.is_file
    if not isinstance(result, Curves | Forms):
        words.append(f"Betti numbers {result.betti}")
    return ", ".join(words)


def _body(result: Any, grid: Grid | None) -> Body | None:
    """Return the shape that a result is or has found, if any."""
    if callable(result):
        grid = result.grid if grid is None and isinstance(result, Sampled) else grid
        if not isinstance(grid, Grid):
            raise InputError(
                f"A shape does not tell where it lies, and `grid` is {grid!r:.40}. Give a Grid "
                "that encloses it, such as Grid((-2, -2), (2, 2), 0.05)."
            )
        return shape_body(result, grid)
    if grid is not None:
        raise InputError(f"`grid` is for a level set, not a {type(result).__name__}. Leave it out.")
    if isinstance(result, Fit | Design):
        return shape_body(result.shape, result.grid)
    return loaded_body(result) if isinstance(result, Region | Mesh) else None


def _figure(result: Any, body: Body | None, title: str, ax: Given, view: View | None) -> Figure:
    if isinstance(result, Forms):
        return forms_figure(result, title, ax, view)
    if body is not None:
        record = None
        if isinstance(result, Fit):
            record = functools.partial(draw_residuals, residuals=result.residuals)
        elif isinstance(result, Design):
            record = functools.partial(draw_history, history=result.history)
        units = result.units if isinstance(result, Region | Mesh) else "unit"
        return shape_figure(body, units, title, ax, view, record)
    refuse_view(view)
    if isinstance(result, Analysis):
        return spectra_figure(result.spectra, result.error, result.units, title, ax)
    if isinstance(result, Curves):
        label = with_unit(result.parameter.capitalize(), result.units)
        label = "Level (the file's values)" if result.parameter == "level" else label
        track = Track(label, result.steps, result.betti, result.spectra, result.error, result.units)
        return curves_figure(track, title, ax)
    if isinstance(result, FiltrationSpectra):
        steps, betti = _single(result.levels), np.asarray(result.betti)
        track = Track("Level", steps, betti, _sets(result), _sets(result.error), "unit")
        return curves_figure(track, title, ax)
    if isinstance(result, ReducedSpectra | Spectrum) and not np.all(result.ok):
        raise InputError(f"There are no values to draw: {result.status}")
    if isinstance(result, Spectrum):
        return spectra_figure({"": _single(result.eigenvalues)}, {}, "unit", title, ax)
    if sets := _sets(result):
        sets = {name: _single(values) for name, values in sets.items()}
        return spectra_figure(sets, _sets(getattr(result, "error", None)), "unit", title, ax)
    raise InputError(
        f"plot cannot draw this {type(result).__name__}. "
        "Give a shape, spectra, curves, a fit, a design or forms."
    )


def _sets(result: Any) -> dict[str, NDArray[np.float64]]:
    found = {name: getattr(result, name, None) for name in "NTC"}
    # An array has a T too, which is its transpose.
    is_sets = hasattr(result, "N")
    return {n: np.asarray(v, np.float64) for n, v in found.items() if is_sets and v is not None}


def _single(values: Any) -> NDArray[np.float64]:
    if np.ndim(values) != 1:
        raise InputError(
            "These are the results for many shapes. Pick one, as by "
            "jax.tree.map(lambda part: part[0], results), or draw their arrays yourself."
        )
    return np.asarray(values, np.float64)
