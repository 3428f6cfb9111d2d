"""`jaxhodge demo`: a spectrum beside the exact one, and a shape recovered from its spectrum."""

import argparse
from pathlib import Path

from .._advice import core_messages
from .command import Command
from .terminal import one_line, print_numbered, progress_bar

_DESCRIPTION = """\
Compute the spectrum of a disk and show it beside the exact one. Then compute
that of a lopsided drum, recover the drum from those numbers alone, and save a
picture of the two. It needs no file."""

# One small grid and one count serve every solve, since compiling takes most of a first run.
_REACH, _SPACING, _COUNT = 1.575, 0.07, 24
_ROWS_SHOWN = 6
# The drum's Fourier coefficients, chosen to leave it no symmetry.
_COSINES, _SINES = (0, 0.12, 0.16, 0, 0), (0, 0, 0, 0.08, 0.05)


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        type=Path,
        default=Path("jaxhodge-demo.png"),
        metavar="OUT.png",
        help="where to save the picture (default: %(default)s)",
    )


def _run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from .. import exact
    from .._fit import align, fit, outlines
    from .._geometry import Grid
    from .._plot import check_picture_path, heard_figure, save_figure
    from .._spectral import reduced_spectra
    from ..shapes import Star

    check_picture_path(arguments.plot)
    grid = Grid((-_REACH, -_REACH), (_REACH, _REACH), _SPACING)
    disk, drum = (
        Star(1.0, np.zeros(len(_COSINES)), np.zeros(len(_SINES))),
        Star(1, _COSINES, _SINES),
    )

    with progress_bar("Solving on the disk") as progress, core_messages():
        computed = reduced_spectra(disk, grid, _COUNT, star="smooth", progress=progress)
    known = exact.disk(count=_COUNT)
    print("The lowest eigenvalues of the unit disk, with a fixed rim (N) and a free one (T):\n")
    print_numbered(
        [
            (heading, [f"{value:.4f}" for value in np.asarray(getattr(sets, name))[:_ROWS_SHOWN]])
            for name in "NT"
            for heading, sets in ((name, computed), ("exact", known))
        ]
    )

    print(
        f"\nHearing a drum from {_COUNT} values of each kind, starting from the disk.", flush=True
    )
    with progress_bar("Solving on the drum") as progress, core_messages():
        target = reduced_spectra(drum, grid, _COUNT, star="smooth")
        result = fit(disk, target, grid, frozen=["center"], starts=8, progress=progress)
        overlay = align(result.shape, drum, grid)
    print(f"After {result.evaluations} solves the misfit of the values is {result.misfit:.3%},")
    print(f"and the overlap with the true drum (intersection over union) is {overlay.iou:.4f}.")

    title = f"A drum heard from {2 * _COUNT} eigenvalues: overlap {overlay.iou:.4f}"
    heard, truth = outlines(overlay.shape, grid), outlines(drum, grid)
    save_figure(heard_figure(heard, result.residuals, "mean radii", title, truth), arguments.plot)
    print(f"Saved {one_line(str(arguments.plot))}")


COMMAND = Command(
    name="demo",
    summary="a spectrum beside the exact one, and a drum heard from its spectrum",
    description=_DESCRIPTION,
    examples=("jaxhodge demo", "jaxhodge demo --plot drum.svg"),
    add_arguments=_add_arguments,
    run=_run,
)
