"""`jaxhodge spectrum`: the Betti numbers and reduced spectra of a file."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from . import options
from .command import Command
from .output import check_plot, hand_over, print_result, save_plot
from .terminal import one_line, print_numbered, progress_bar

if TYPE_CHECKING:
    from .._analysis import Analysis

_DESCRIPTION = """\
Print the Betti numbers of the shape in FILE and the nonzero eigenvalues of its
Hodge Laplacians, each with an estimate of its error, in the file's units:

  N  functions that vanish on the boundary (Dirichlet)
  T  functions with no flux through the boundary (Neumann)
  C  divergence-free vector fields (Maxwell), in 3D only

Where the file leaves its boundary uncertain, further columns split each error
into the shares of the grid and of the boundary."""
# A smaller share of an error than this does not show in its two digits.
_LEAST_SHOWN = 0.05


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_file(parser)
    options.add_selection(parser)
    options.add_count(parser)
    options.add_spacing(parser)
    options.add_rtol(parser)
    options.add_solving(parser)
    options.add_json(parser)
    parser.add_argument("--out", type=Path, metavar="OUT.json", help="also save the JSON object")
    options.add_plot(parser)


def _run(arguments: argparse.Namespace) -> None:
    from .._analysis import analyse
    from .._io import check_writable, load

    if arguments.out is not None:
        check_writable(arguments.out, inputs=options.inputs(arguments))
    check_plot(arguments.plot, options.inputs(arguments))

    with progress_bar(f"Reading {arguments.file.name}") as progress:
        loaded = load(arguments.file, **options.selection(arguments))
        analysis = analyse(
            loaded,
            arguments.count,
            spacing=arguments.spacing,
            rtol=arguments.rtol,
            progress=progress,
            **options.solving(arguments),
        )

    hand_over(
        lambda: print_result(analysis, arguments.file, _print_spectra, arguments.json),
        lambda: analysis.save(arguments.out) if arguments.out else None,
        lambda: save_plot(analysis, arguments.plot, loaded=loaded),
    )


def _digits(value: float, error: float) -> str:
    """Return five digits, or as many as it takes to reach below the error."""
    places = math.ceil(math.log10(value / error)) + 1 if 0 < error < 1e-5 * value else 4
    return f"{value:.{places}e}"


def _print_spectra(analysis: "Analysis") -> None:
    print(f"Betti numbers: {analysis.betti}")
    units = "" if analysis.units == "none" else f" in 1/{one_line(analysis.units)}^2"
    print(f"Eigenvalues{units}:\n")
    columns = []
    for name, values in analysis.spectra.items():
        columns.append((name, [*map(_digits, values, analysis.error[name])]))
        columns.append(("error", [f"{error:.1e}" for error in analysis.error[name]]))
    # After the others, whose places scripts rely on.
    for name, share in analysis.boundary_error.items():
        if (share > _LEAST_SHOWN * analysis.error[name]).any():
            columns.append((f"{name} grid", [f"{e:.1e}" for e in analysis.grid_error[name]]))
            columns.append((f"{name} boundary", [f"{error:.1e}" for error in share]))
    print_numbered(columns)


COMMAND = Command(
    name="spectrum",
    summary="Betti numbers and spectra of a map, scan, image, surface, mesh or molecule",
    description=_DESCRIPTION,
    examples=(
        "jaxhodge spectrum map.mrc --level 0.03",
        "jaxhodge spectrum organs.nii.gz --label 31 --json > vertebra.json",
        "jaxhodge spectrum horse.png --count 40 --plot spectra.png",
        "jaxhodge spectrum part.stl --surface",
        "jaxhodge spectrum protein.pdb --probe 1.4 --out protein.json",
    ),
    add_arguments=_add_arguments,
    run=_run,
)
