"""The options of a filtration, which `persist` and `features` share."""

import argparse
from typing import Any

from .options import finite_number, positive_integer

# Each step is a solve, so more is a slip of the finger.
_MOST_STEPS = 10_000


def add_filtration(parser: argparse.ArgumentParser) -> None:
    """Add the options that `filtration` reads back."""
    group = parser.add_argument_group(
        "the filtration", "STEPS is a list, as in 1,1.5,2, or FIRST:LAST:COUNT, as in 1:2:3"
    )
    for flag, text in [
        ("--levels", "values of --level, for a map, a scan or a grey picture"),
        ("--radii", "values of --radius, for a molecule or points"),
        ("--offsets", "distances by which to grow any shape; negative ones shrink it"),
    ]:
        group.add_argument(flag, type=_steps, metavar="STEPS", help=text)
    group.add_argument(
        "--star",
        choices=("sharp", "smooth", "big"),
        default="sharp",
        help="big is the boundary-induced graph Laplacian (default: %(default)s)",
    )
    group.add_argument(
        "--one-grid",
        action="store_true",
        help="the values on the grid itself: quicker, with no extrapolation and no errors",
    )


def filtration(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments for `persist` or `features`."""
    given = {name: getattr(arguments, name) for name in ("levels", "radii", "offsets", "star")}
    return given | {"extrapolate": not arguments.one_grid}


def _steps(text: str) -> list[float]:
    if ":" not in text:
        return [finite_number(step) for step in text.split(",")]
    parts = text.split(":")
    if len(parts) != 3 or not 2 <= positive_integer(parts[2]) <= _MOST_STEPS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not FIRST:LAST:COUNT with a count from 2 to {_MOST_STEPS}"
        )
    first, last, gaps = finite_number(parts[0]), finite_number(parts[1]), int(parts[2]) - 1
    steps = ((first * (gaps - done) + last * done) / gaps for done in range(gaps + 1))
    # Rounding would show in the names of columns, and turn a step of 0 into one of 1e-17.
    return [float(f"{step:.12g}") * (abs(step) > 1e-12 * abs(last - first)) for step in steps]
