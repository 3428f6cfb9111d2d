"""`jaxhodge features`: a table with a row of features for each file."""

import argparse
from pathlib import Path

from .._errors import InputError
from . import options
from .command import Command
from .filtration_options import add_filtration, filtration
from .terminal import progress_bar, say

_DESCRIPTION = """\
Write a table with a row for each file: Betti numbers, volume, N, T, C and
their errors, once or at each step of a filtration.

Finished rows are kept in TABLE.csv.rows. Run the same command again after an
interruption, or when files were added or changed, and only what is missing is
computed. A file that fails gets a row with the reason, and the status is 2."""


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        type=Path,
        nargs="+",
        metavar="FILE_OR_DIR",
        help="files that 'jaxhodge spectrum' reads, or folders to search for them at any depth",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="TABLE.csv", help="a .csv or .parquet file"
    )
    options.add_selection(parser, offer_all_labels=True)
    parser.add_argument(
        "--each-label",
        type=options.labels,
        action="extend",
        metavar="N",
        help="a row for each of these labels, as in 2,31 (--label gives one for their union)",
    )
    add_filtration(parser)
    options.add_count(parser)
    options.add_spacing(parser)
    options.add_rtol(parser)
    options.add_solving(parser)
    parser.add_argument(
        "--normalise",
        action="store_true",
        help="multiply eigenvalues by volume^(2/n), so that a shape's size has no effect on them",
    )
    parser.add_argument(
        "--workers",
        type=options.positive_integer,
        metavar="N",
        help="local processes, of one thread each (default: one for each core)",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask cluster to use, as in tcp://host:8786"
    )


def _run(arguments: argparse.Namespace) -> None:
    from .._batch import features

    selection = options.selection(arguments)
    if "all" in (selection["label"] or ()):
        if len(selection["label"]) > 1:
            raise InputError("--label all already takes every label. Give no other.")
        selection["label"] = "all"

    computed = 0
    with progress_bar("Reading the files") as draw:

        def progress(done: int, total: int, label: str) -> None:
            nonlocal computed
            computed = done
            draw(done, total, label)

        table = features(
            arguments.inputs,
            arguments.count,
            out=arguments.out,
            normalise=arguments.normalise,
            spacing=arguments.spacing,
            rtol=arguments.rtol,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
            each_label=arguments.each_label,
            **options.solving(arguments),
            **filtration(arguments),
            **selection,
        )
    say(f"Wrote {arguments.out}. Rows: {len(table):,}, computed now: {computed:,}.")
    if failed := sum(map(bool, table.failures)):
        raise InputError(
            f"{failed:,} of {len(table):,} rows failed. The column 'failure' of {arguments.out} "
            "says why; mend or remove those files, and run again."
        )


COMMAND = Command(
    name="features",
    summary="a table of Betti numbers and spectra for a whole data set",
    description=_DESCRIPTION,
    examples=(
        "jaxhodge features masks/ --normalise --out table.csv",
        "jaxhodge features scans/ --label all --count 10 --out organs.parquet",
        "jaxhodge features scans/ --each-label 2,31 --out organs.csv",
        "jaxhodge features ligands/ --radii 1:2:5 --scheduler tcp://head:8786 --out ligands.csv",
    ),
    add_arguments=_add_arguments,
    run=_run,
)
