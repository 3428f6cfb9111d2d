"""`jaxhodge hear`: a shape from its spectrum."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import InputError
from . import options
from .command import Command
from .terminal import one_line, progress_bar, say

if TYPE_CHECKING:
    from .._io import SpectrumFile

_DESCRIPTION = """\
Find a shape that has the eigenvalues in SPECTRUM, up to position, rotation and
reflection. SPECTRUM is the JSON of 'jaxhodge spectrum', a table with columns
headed N, T or C, or a plain list of the lowest values. DIR gets:

  fit.json     the status, the residuals and the shape's parameters
  shape.png    the shape, the residuals, and unlike shapes that fit nearly as well
  fit.gif      the shape as it was found
  outline.csv  the outer boundary in 2D, or shape.ply in 3D

After an interruption, the same command goes on where it stopped."""


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    whole = options.positive_integer
    parser.add_argument("file", type=Path, metavar="SPECTRUM", help="a JSON, CSV or text file")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to fill")
    add = parser.add_argument_group("what the values are").add_argument
    add("--dim", type=int, choices=(2, 3), help="(default: the file's, 3 with C, or else 2)")
    add("--sets", type=_sets, metavar="N,T", help="the sets to use, or what unnamed columns are")
    add("--betti", type=_betti, metavar="B0,B1", help="components, holes and (3D) cavities")
    add(
        "--wave-speed",
        type=options.positive_number,
        metavar="V",
        help="the values are frequencies in Hz of waves of this speed; m/s gives a shape in m",
    )
    add(
        "--noise",
        type=options.positive_number,
        metavar="R",
        help="the values' relative error, such as 0.005 (default: the file's errors)",
    )
    add = parser.add_argument_group("the search").add_argument
    add("--count", type=whole, metavar="N", help="most values per set (default: 40; 20 in 3D)")
    add(
        "--effort",
        type=options.positive_number,
        default=1.0,
        metavar="X",
        help="how long to go on without a match (default: 1, about 5 minutes; 10 in 3D)",
    )
    add("--detail", type=whole, metavar="N", help="only star-shaped bodies, up to this harmonic")
    add("--starts", type=whole, metavar="N", help="most starts to try (default: by the effort)")
    add("--seed", type=int, default=0, metavar="N", help="fixes the random starts (default: 0)")


def _sets(text: str) -> list[str]:
    names = list(text.upper().replace(",", "").replace(" ", ""))
    if not names or not set(names) <= set("NTC") or len(set(names)) < len(names):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of N, T and C, each at most once")
    return names


def _betti(text: str) -> list[int]:
    if not all(word.strip().isdecimal() for word in text.split(",")):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers, such as 1,1")
    return [int(word) for word in text.split(",")]


def _run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from .._fit import hear
    from .._io import JournalFile, read_spectrum
    from .hear_files import check_folder, fit_record, write_results

    spectrum = read_spectrum(arguments.file, arguments.sets, arguments.wave_speed)
    dim = _dimension(spectrum, arguments.dim)
    check_folder(arguments.out, dim, arguments.file)
    with np.errstate(all="ignore"):
        noise = {name: error / spectrum.values[name] for name, error in spectrum.error.items()}
    if arguments.noise is not None:
        # An eigenvalue is the square of a frequency, and so has twice its relative error.
        factor = 1 if arguments.wave_speed is None else 2
        noise = dict.fromkeys(spectrum.values, factor * arguments.noise)
    names = "count", "detail", "starts", "effort", "seed"
    settings = {name: getattr(arguments, name) for name in names}
    settings["betti"] = spectrum.betti if arguments.betti is None else arguments.betti

    journal = JournalFile(arguments.out / "journal.npz")
    if journal:
        say(f"note: Going on from the {len(journal)} results in {journal.path}.")
    try:
        with progress_bar("Preparing the first solve") as progress:
            result = hear(
                spectrum.values, dim, noise=noise, journal=journal, progress=progress, **settings
            )
    finally:
        journal.save()
    for name, values in result.spectra.items():
        if len(values) < (given := len(spectrum.values[name])) and arguments.count is None:
            spectrum.notes.append(f"Used {len(values)} of the {given} values of {name}.")
    for note in spectrum.notes:
        say(f"note: {note}")

    settings |= {"noise": arguments.noise, "wave_speed": arguments.wave_speed}
    summary = (
        f"Status: {result.status}, with a misfit of {result.misfit:.3%}\n"
        f"Betti numbers: {result.betti}"
    )
    for other in result.alternatives:
        summary += f"\nAlso fits: a shape of IoU {other.iou:.2f} with it, to {other.misfit:.3%}"
    try:
        written = write_results(arguments.out, result, spectrum, arguments.file, settings)
    except (InputError, OSError):
        print(summary)
        say("note: Not every file could be written, so here is what fit.json holds.")
        print(json.dumps(fit_record(result, spectrum)))
        raise
    journal.path.unlink(missing_ok=True)
    print(summary)
    print(f"Wrote {', '.join(written)} in {one_line(str(arguments.out))}")


def _dimension(spectrum: "SpectrumFile", option: int | None) -> int:
    if spectrum.dim is not None:
        if option not in (None, spectrum.dim):
            raise InputError(f"The file says that the dimension is {spectrum.dim}. Drop --dim.")
        return spectrum.dim
    if option is None and "C" not in spectrum.values:
        spectrum.notes.append("Took the shape to be flat. Give --dim 3 for a solid.")
        return 2
    return option or 3


COMMAND = Command(
    name="hear",
    summary="a shape from its spectrum",
    description=_DESCRIPTION,
    examples=(
        "jaxhodge hear spectrum.json --out heard",
        "jaxhodge hear gecko.json --count 60 --effort 3 --out gecko",
        "jaxhodge hear drum.csv --wave-speed 95 --noise 0.005 --out drum",
        "jaxhodge hear values.txt --dim 3 --sets T --betti 1,1 --out ring",
    ),
    add_arguments=_add_arguments,
    run=_run,
)
