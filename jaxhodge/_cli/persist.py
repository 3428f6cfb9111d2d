"""`jaxhodge persist`: Betti numbers and spectra along a filtration."""

import argparse
import math
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from . import options
from .command import Command
from .filtration_options import add_filtration, filtration
from .output import check_plot, print_result, save_plot
from .terminal import one_line, print_table, progress_bar

if TYPE_CHECKING:
    from .._analysis import Curves

_DESCRIPTION = """\
Follow the shape in FILE as it grows or shrinks, and print at each step its
Betti numbers, its volume and the lowest nonzero values of N, T and C.

With no steps given, eight are chosen: levels for a density, radii for a
molecule or points, and offsets for anything else. The table shows the lowest
value of each set; --json and --plot have all --count of them."""


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_file(parser)
    add_filtration(parser)
    options.add_selection(parser)
    options.add_count(parser, default=5)
    options.add_spacing(parser)
    options.add_solving(parser, offer_mesh=False)
    options.add_json(parser)
    options.add_plot(parser)


def _run(arguments: argparse.Namespace) -> None:
    from .._analysis import persist

    solving = options.solving(arguments)
    if solving.pop("on_mesh"):
        raise InputError("--on-mesh does not apply along a filtration. Leave it out.")
    check_plot(arguments.plot, [arguments.file])

    with progress_bar(f"Reading {arguments.file.name}") as progress:
        curves = persist(
            arguments.file,
            arguments.count,
            spacing=arguments.spacing,
            progress=progress,
            **solving,
            **filtration(arguments),
            **options.selection(arguments),
        )

    print_result(curves, arguments.file, _print_curves, arguments.json)
    save_plot(curves, arguments.plot)


def _print_curves(curves: "Curves") -> None:
    dim, units = curves.grid.dim, one_line(curves.units)
    print(f"Volumes in {units}^{dim}, and the lowest nonzero eigenvalues in 1/{units}^2:\n")
    columns: list[tuple[str, str, Any]] = [(curves.parameter, "g", curves.steps)]
    columns += [(f"betti_{degree}", "d", curves.betti[:, degree]) for degree in range(dim)]
    columns.append(("volume", ".5g", curves.volume))
    for name, values in curves.spectra.items():
        columns.append((name, ".4e", values[:, 0]))
        if curves.error:
            columns.append(("error", ".1e", curves.error[name][:, 0]))
    cells = [
        ["-" if math.isnan(number) else format(number, style) for number in numbers]
        for _, style, numbers in columns
    ]
    print_table([heading for heading, _, _ in columns], zip(*cells, strict=True))


COMMAND = Command(
    name="persist",
    summary="Betti numbers and spectra along a series of levels, radii or offsets",
    description=_DESCRIPTION,
    examples=(
        "jaxhodge persist map.mrc --levels 0.02:0.06:20 --plot curves.png",
        "jaxhodge persist C60.xyz --radii 1,1.7 --json",
        "jaxhodge persist organs.nii.gz --label 31 --offsets 0:9:4 --star big --one-grid",
    ),
    add_arguments=_add_arguments,
    run=_run,
)
