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
  H1, H2, ...  harmonic fields, one round each tunnel or hole; H is all of them

Harmonic fields come from the widest tunnel down. T1-T200 is a range."""


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_file(parser)
    options.add_selection(parser)
    parser.add_argument(
        "--form",
        type=lambda text: text.split(","),
        action="extend",
        metavar="NAME",
        help="which forms; repeat it, or write N1,H or T1-T200 (default: N1,T1)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="OUT.vtu",
        help="save them for ParaView (.vtu, .vtk), scalars at a mesh's vertices (.func.gii, .npy), "
        "or scalars or the strength of H as a volume (.nii, .nrrd; .mrc holds one)",
    )
    options.add_plot(parser)
    parser.add_argument(
        "--view",
        metavar="SIDE",
        help="look at a surface or solid from x+, x-, y+, y-, z+ or z-, or from ELEVATION,AZIMUTH",
    )
    options.add_spacing(parser)
    options.add_solving(parser)


def _run(arguments: argparse.Namespace) -> None:
    from .._analysis import check_place, forms, spelled_out
    from .._data import Mesh, Region
    from .._io import check_forms_path, load

    names, out = spelled_out(arguments.form or ["N1", "T1"]), arguments.out
    if out is None and arguments.plot is None:
        raise InputError("The forms have nowhere to go. Give --out, --plot or both.")
    suffix = out and check_forms_path(out, names, options.inputs(arguments))
    check_plot(arguments.plot, options.inputs(arguments), arguments.view)

    with progress_bar(f"Reading {arguments.file.name}") as progress:
        loaded = load(arguments.file, **options.selection(arguments))
        # Where tetrahedra are solved is known only once a grid has been tried.
        is_on_mesh = isinstance(loaded, Mesh) and (loaded.cells.shape[1] == 3 or arguments.on_mesh)
        if suffix and (is_on_mesh or isinstance(loaded, Region)):
            check_place(out, suffix, is_on_mesh)
        solving = options.solving(arguments)
        found = forms(loaded, names, spacing=arguments.spacing, progress=progress, **solving)
    hand_over(
        lambda: print_result(found, arguments.file, _print_eigenvalues),
        lambda: found.save(arguments.out) if arguments.out else None,
        lambda: save_plot(found, arguments.plot, arguments.view),
    )


def _print_eigenvalues(found: "Forms") -> None:
    print(f"Eigenvalues on these cells, in 1/{one_line(found.units)}^2:\n")
    headings = ["form", "value", f"tunnel in {one_line(found.units)}"][: 3 if found.tunnels else 2]
    widths = {name: [f"{width:.3g}"] for name, width in found.tunnels.items()}
    rows = ([name, f"{v:.3e}", *widths.get(name, ())] for name, v in found.eigenvalues.items())
    print_table(headings, rows)


COMMAND = Command(
    name="forms",
    summary="eigenforms and harmonic fields of a file, as pictures or for viewers",
    description=_DESCRIPTION,
    examples=(
        "jaxhodge forms map.mrc --level 0.03 --form H --plot tunnels.png --out tunnels.vtu",
        "jaxhodge forms organs.nii.gz --label 31 --form T1 --out mode.nii.gz",
        "jaxhodge forms lh.surf.gii --mask cortex.shape.gii --form T1-T200 --out modes.func.gii",
        "jaxhodge forms part.stl --form H --plot part.html",
        "jaxhodge forms protein.pdb --probe 1.4 --form H --out tunnels.mrc",
    ),
    add_arguments=_add_arguments,
    run=_run,
)
