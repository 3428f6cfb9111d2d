"""Options that commands share, so that each has one name and one meaning."""

import argparse
import math
from pathlib import Path
from typing import Any

_SELECTION = (
    "level",
    "label",
    "largest",
    "smooth",
    "voxel_size",
    "surface",
    "radius",
    "gaussian",
    "graph",
    "stack",
    "segment",
    "weighted",
    "mask",
    "probe",
)


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a map (MRC), scan (NIfTI, MGZ, NRRD), image (PNG, JPEG, TIFF), "
        "surface (STL, OBJ, PLY, OFF, GLB, GIFTI, FreeSurfer), "
        "mesh (MSH, VTK, VTU, Medit), molecule (PDB, mmCIF, XYZ), table (CSV) or array (NPY)",
    )


def add_selection(parser: argparse.ArgumentParser, offer_all_labels: bool = False) -> None:
    """Add the options of `load`, which `selection` reads back."""
    group = parser.add_argument_group("what is inside")
    group.add_argument(
        "--level",
        type=finite_number,
        metavar="X",
        help="voxels of at least this value (a mask needs none); in a picture, the grey to cut at",
    )
    group.add_argument(
        "--label",
        type=lambda text: [text] if offer_all_labels and text == "all" else labels(text),
        action="extend",
        metavar="N",
        help="voxels with this label; repeat it, or write 3,4, for a union"
        + "; 'all' gives a row for each label" * offer_all_labels,
    )
    group.add_argument("--largest", action="store_true", help="only the largest component")
    group.add_argument(
        "--smooth",
        action="store_const",
        const=True,
        help="a mask's smoothest boundary (the default, unless the mask is made of boxes)",
    )
    group.add_argument(
        "--no-smooth",
        action="store_const",
        const=False,
        dest="smooth",
        help="a mask's staircase, or exactly the level of a soft label",
    )
    group.add_argument(
        "--voxel-size",
        type=lambda text: [positive_number(side) for side in text.split(",")],
        metavar="X[,Y,Z]",
        help="the sides of a voxel (images, arrays and scans)",
    )
    group.add_argument(
        "--surface", action="store_true", help="a surface itself, not the solid inside it"
    )
    group.add_argument(
        "--radius",
        type=positive_number,
        metavar="R",
        help="a ball of this radius round each point or atom (default: van der Waals for atoms)",
    )
    group.add_argument(
        "--gaussian", action="store_true", help="a molecule's Gaussian surface, not its balls"
    )
    group.add_argument("--graph", action="store_true", help="a table's rows are edges, not points")
    group.add_argument(
        "--stack", action="store_true", help="a TIFF's colour planes or separate images are slices"
    )
    group.add_argument(
        "--segment",
        action="append",
        metavar="NAME",
        help="this segment of a .seg.nrrd file; repeat it for a union",
    )
    group.add_argument("--weighted", action="store_true", help="read the weights of the edges")
    group.add_argument(
        "--mask",
        type=Path,
        metavar="FILE",
        help="only the vertices of a surface that this file marks, or to which it gives --label",
    )
    group.add_argument(
        "--probe",
        type=positive_number,
        metavar="R",
        help="a molecule's solvent-excluded surface, for a probe of this radius (water: 1.4)",
    )


def inputs(arguments: argparse.Namespace) -> list[Path]:
    """Return the files that a command reads, and so must not write."""
    return [path for path in (arguments.file, arguments.mask) if path is not None]


def selection(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments for `load`."""
    return {name: getattr(arguments, name) for name in _SELECTION}


def add_count(
    parser: argparse.ArgumentParser,
    default: int = 20,
    meaning: str = "nonzero eigenvalues in each set",
) -> None:
    parser.add_argument(
        "--count",
        type=positive_integer,
        default=default,
        metavar="N",
        help=f"{meaning} (default: %(default)s)",
    )


def add_spacing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--spacing",
        type=positive_number,
        metavar="H",
        help="grid spacing, in the shape's unit of length (default: chosen from the shape)",
    )


def add_rtol(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rtol",
        type=positive_number,
        metavar="R",
        help="refine the grid or mesh until its estimated relative error is below R",
    )


def add_solving(parser: argparse.ArgumentParser, offer_mesh: bool = True) -> None:
    """Add the options of `analyse` and `forms` that `solving` reads back."""
    on_mesh = "solve on a mesh's tetrahedra, not on grids in the solid that they fill"
    parser.add_argument(
        "--on-mesh", action="store_true", help=on_mesh if offer_mesh else argparse.SUPPRESS
    )
    parser.add_argument(
        "--max-memory",
        type=positive_number,
        metavar="GB",
        help="refuse a larger problem, and stop refining there (default: 4)",
    )


def solving(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return keyword arguments for `analyse` and `forms`."""
    limit = {} if arguments.max_memory is None else {"max_memory": 1e9 * arguments.max_memory}
    return {"on_mesh": arguments.on_mesh, **limit}


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="OUT.png",
        help="also save a picture (.png, .svg or .pdf), or a page for a browser (.html)",
    )


def finite_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return number


def positive_number(text: str) -> float:
    number = finite_number(text)
    if number <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return number


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def labels(text: str) -> list[int]:
    try:
        return [int(label) for label in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers") from None
