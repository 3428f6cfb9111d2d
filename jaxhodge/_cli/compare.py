"""`jaxhodge compare`: the Hodge, BIG and combinatorial Laplacians of one shape."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import InputError
from . import options
from .command import Command
from .output import check_plot, print_result
from .terminal import one_line, print_numbered, progress_bar

if TYPE_CHECKING:
    from .._analysis import Comparison

SHAPE_NAMES = ("disk", "annulus", "square", "ball", "shell", "cube", "torus")
_HEADINGS = {"exact": "exact", "hodge": "Hodge", "big": "BIG", "combinatorial": "combinatorial"}

_DESCRIPTION = f"""\
Print the lowest eigenvalues of one Laplacian, zeros included, in three versions:

  Hodge          the stars measure the cells: second order in the spacing
  BIG            the grid's cells with uniform stars: first order
  combinatorial  connectivity alone: pure numbers, which converge to nothing

Nothing is extrapolated. In place of FILE you may name a shape, which adds the
exact values where they are known: {", ".join(SHAPE_NAMES)}."""


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_file(parser)
    options.add_selection(parser)
    parser.add_argument(
        "--degree", type=int, default=0, metavar="K", help="degree of the forms (default: 0)"
    )
    parser.add_argument(
        "--boundary",
        choices=("normal", "tangential"),
        default="normal",
        help="normal is Dirichlet for degree 0, and tangential Neumann (default: normal)",
    )
    options.add_count(parser, meaning="eigenvalues, zeros included")
    options.add_spacing(parser)
    options.add_json(parser)
    options.add_plot(parser)


def _run(arguments: argparse.Namespace) -> None:
    from .._analysis import compare
    from .._io import given_options, load

    path: Path = arguments.file
    is_named = str(path) in SHAPE_NAMES and not path.is_file()
    selection = options.selection(arguments)
    given = [name for name, value in given_options(selection).items() if value is not False]
    if is_named and given:
        option = given[0].replace("_", "-")
        raise InputError(f"--{option} does not apply to the named shape {path}. Leave it out.")
    if not is_named and not path.suffix and not path.exists():
        raise InputError(f"{path} is no file and no named shape. Try {', '.join(SHAPE_NAMES)}.")
    check_plot(arguments.plot, [] if is_named else options.inputs(arguments))

    with progress_bar(f"Reading {path.name}") as progress:
        subject = str(path) if is_named else load(path, **selection)
        settings = arguments.degree, arguments.boundary, arguments.count, arguments.spacing
        comparison = compare(subject, *settings, progress)

    title = f"{one_line(path.name)}: L_{comparison.degree}, {comparison.boundary} conditions"
    print_result(comparison, title, _print_comparison, arguments.json)
    if arguments.plot is not None:
        from .._plot import comparison_figure, save_figure

        figure = comparison_figure(comparison.eigenvalues, comparison.units, title)
        save_figure(figure, arguments.plot)


def _print_comparison(comparison: "Comparison") -> None:
    print(f"Betti numbers: {comparison.betti}")
    units = one_line(comparison.units)
    print(f"Eigenvalues in 1/{units}^2, but the combinatorial ones have no unit:\n")
    columns, exact = [], comparison.eigenvalues.get("exact")
    for name, values in comparison.eigenvalues.items():
        columns.append((_HEADINGS[name], [f"{value:.4e}" for value in values]))
        if exact is not None and name in ("hodge", "big"):
            pairs = zip(values, exact, strict=True)
            errors = [f"{value / true - 1:+.2%}" if true else "" for value, true in pairs]
            columns.append(("error", errors))
    print_numbered(columns)


COMMAND = Command(
    name="compare",
    summary="BIG, Hodge and combinatorial spectra side by side",
    description=_DESCRIPTION,
    examples=(
        "jaxhodge compare disk --plot disk.png",
        "jaxhodge compare shell --degree 1 --spacing 0.1",
        "jaxhodge compare part.msh --boundary tangential --json",
    ),
    add_arguments=_add_arguments,
    run=_run,
)
