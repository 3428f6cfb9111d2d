"""Solving, printing and drawing in the same way for every experiment."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import jaxhodge as jh
from jaxhodge._analysis.compare import laplacian_values
from jaxhodge._plot.comparison import draw_values

from ..reference_shapes import REFERENCE

OUTPUT = Path(__file__).parent.parent / "output" / "paper"
COUNT = 40


def lowest(complex_, degree, count=COUNT):
    return np.asarray(jh.spectrum(complex_, degree, count).eigenvalues)


def known(name, degree):
    """Return the values of L_k with normal conditions. The torus has about 20, from NGSolve."""
    return laplacian_values(REFERENCE[name], REFERENCE[name]["betti"], degree, "normal")[:COUNT]


def show(axes, kind, label, values, exact, is_coarse=False):
    """Draw a spectrum, hollow for the coarser of two, and print its errors."""
    draw_values(axes, kind, values, "unit", label=label, fillstyle="none" if is_coarse else "full")
    errors = np.abs(values[: len(exact)][exact > 0] / exact[exact > 0] - 1)
    print(
        f"{axes.get_title():28} {label:24} mean error {errors.mean():6.2%}   "
        f"largest {errors.max():6.2%}   zeros {np.sum(values == 0)} of {np.sum(exact == 0)}",
        flush=True,
    )


def panels(titles, exact=None):
    """Return a figure with a row of panels, each with its exact values."""
    figure = Figure(figsize=(max(6, 4 * len(titles)), 3.8), layout="constrained")
    row = figure.subplots(1, len(titles), squeeze=False)[0]
    for index, (axes, title) in enumerate(zip(row, titles, strict=True)):
        axes.set_title(title)
        if exact is not None:
            draw_values(axes, "exact", exact[index], "unit", label="Reference")
    return figure, row


def save(figure, name):
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="x-small", frameon=False)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    path = OUTPUT / f"{name}.png"
    figure.savefig(path, dpi=110)
    # A palette keeps the copies in the manual small.
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path)
