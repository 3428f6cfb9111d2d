"""`jaxhodge forms`: eigenforms and harmonic fields of a file, as pictures and files."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import InputError
from . import options
from .command import Command
from .output import check_plot, hand_over, print_result, save_plot
from .terminal import one_line, print_table, progress_bar

if TYPE_CHECKING:
    from .._analysis import Forms

_DESCRIPTION = """\
Draw or export fields on the shape in FILE, in the file's own coordinates:

  N1, N2, ...  scalar forms of the Dirichlet values
  T1, T2, ...  scalar forms of the nonzero Neumann values
  C1, C2, ...  vector forms of the Maxwell values, in 3D only
  H1, H2, ...  harmonic fields, one round each tunnel or hole; H is all of them"""


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_file(parser)
    options.add_selection(parser)
    parser.add_argument(
        "--form",
        type=lambda text: text.split(","),
        action="extend",
        metavar="NAME",
        help="which forms; repeat it, or write N1,H (default: N1,T1)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="OUT.vtu",
        help="save them for ParaView (.vtu, .vtk), or one scalar form as .mrc or .nii",
    )
    options.add_plot(parser)
    options.add_spacing(parser)
    options.add_solving(parser)


def _run(arguments: argparse.Namespace) -> None:
    from .._analysis import forms
    from .._io import check_forms_path, load

    names = arguments.form or ["N1", "T1"]
    if arguments.out is None and arguments.plot is None:
        raise InputError("The forms have nowhere to go. Give --out, --plot or both.")
    if arguments.out is not None:
        check_forms_path(arguments.out, names, inputs=[arguments.file])
    check_plot(arguments.plot, [arguments.file])

    with progress_bar(f"Reading {arguments.file.name}") as progress:
        loaded = load(arguments.file, **options.selection(arguments))
        solving = options.solving(arguments)
        found = forms(loaded, names, spacing=arguments.spacing, progress=progress, **solving)
    hand_over(
        lambda: print_result(found, arguments.file, _print_eigenvalues),
        lambda: found.save(arguments.out) if arguments.out else None,
        lambda: save_plot(found, arguments.plot),
    )


def _print_eigenvalues(found: "Forms") -> None:
    print(f"Eigenvalues on these cells, in 1/{one_line(found.units)}^2:\n")
    print_table(["form", "value"], ([n, f"{v:.3e}"] for n, v in found.eigenvalues.items()))


COMMAND = Command(
    name="forms",
    summary="eigenforms and harmonic fields of a file, as pictures or for viewers",
    description=_DESCRIPTION,
    examples=(
        "jaxhodge forms map.mrc --level 0.03 --form H --plot tunnels.png --out tunnels.vtu",
        "jaxhodge forms organs.nii.gz --label 31 --form T1 --out mode.nii.gz",
    ),
    add_arguments=_add_arguments,
    run=_run,
)
