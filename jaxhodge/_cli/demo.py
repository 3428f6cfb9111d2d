"""`jaxhodge demo`: a spectrum beside the exact one, and a shape recovered from its spectrum."""

import argparse
from pathlib import Path

from .._advice import core_messages
from .command import Command
from .terminal import one_line, print_numbered, progress_bar

_DESCRIPTION = """\
Compute the spectrum of a disk and show it beside the exact one. Then compute
that of a drum with limbs, recover the drum from those numbers alone, and save a
picture of the two. It needs no file."""

# One grid and one count serve both solves, since compiling takes much of a first run.
_REACH, _SPACING, _COUNT = 1.98, 0.02, 40
_ROWS_SHOWN = 6
# The drum is a spline through these points: a trunk with a bent arm and two legs.
_DRUM = (
    *((0.72, -0.1), (0.62, 0.3), (0.35, 0.55), (0.2, 0.85), (0.38, 1.15), (0.75, 1.3)),
    *((0.88, 1.55), (0.62, 1.72), (0.1, 1.5), (-0.25, 1.05), (-0.3, 0.6), (-0.6, 0.3)),
    *((-0.75, -0.1), (-1.1, -0.45), (-1.5, -0.85), (-1.3, -1.15), (-0.85, -0.9), (-0.4, -0.62)),
    *((0.1, -0.68), (0.42, -1.0), (0.7, -1.35), (1.0, -1.15), (0.85, -0.62)),
)
# The grid's values are far better than their stated errors, so a match needs few challenges.
_EFFORT = 0.3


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
    from .._fit import align, hear, outlines
    from .._geometry import Grid
    from .._plot import check_picture_path, heard_figure, save_figure
    from .._spectral import reduced_spectra
    from ..shapes import Ball, Spline

    check_picture_path(arguments.plot)
    grid = Grid((-_REACH, -_REACH), (_REACH, _REACH), _SPACING)
    drum = Spline(_DRUM)

    with progress_bar("Solving on the disk") as progress, core_messages():
        computed = reduced_spectra(
            Ball(1.0), grid, _COUNT, capacity=grid.size // 3, progress=progress
        )
    known = exact.disk(count=_COUNT)
    print("The lowest eigenvalues of the unit disk, with a fixed rim (N) and a free one (T):\n")
    print_numbered(
        [
            (heading, [f"{value:.4f}" for value in np.asarray(getattr(sets, name))[:_ROWS_SHOWN]])
            for name in "NT"
            for heading, sets in ((name, computed), ("exact", known))
        ]
    )

    print(f"\nHearing a drum with limbs from {_COUNT} values of each kind.", flush=True)
    with progress_bar("Solving on the drum") as progress, core_messages():
        target = reduced_spectra(drum, grid, _COUNT, capacity=grid.size // 3)
        result = hear(target, 2, effort=_EFFORT, progress=progress)
        reach = max(_REACH, *result.grid.upper)
        grid = Grid((-reach, -reach), (reach, reach), _SPACING)
        overlay = align(result.shape, drum, grid)
    print(f"After {result.evaluations} solves the misfit of the values is {result.misfit:.3%},")
    print(f"and the overlap with the true drum (intersection over union) is {overlay.iou:.4f}.")

    title = f"A drum heard from {2 * _COUNT} eigenvalues: overlap {overlay.iou:.4f}"
    heard, truth = outlines(overlay.shape, grid), outlines(drum, grid)
    save_figure(heard_figure(heard, result.residuals, "unit", title, truth), arguments.plot)
    print(f"Saved {one_line(str(arguments.plot))}")


COMMAND = Command(
    name="demo",
    summary="a spectrum beside the exact one, and a drum heard from its spectrum",
    description=_DESCRIPTION,
    examples=("jaxhodge demo", "jaxhodge demo --plot drum.svg"),
    add_arguments=_add_arguments,
    run=_run,
)
