"""Tables of text, whose rows are points or the edges of a graph."""

import contextlib
import gc
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import POINT_OPTIONS, Loaded, Source, point_region
from ..._errors import InputError
from ..._memory import check_loading
from ..format import Format, refuse_options
from ..text import (
    EDGE_SUFFIXES,
    Cells,
    has_edge_heading,
    plain_numbers,
    read_edges,
    read_points,
    read_text,
    table_cells,
)

_NAME = "a table of points or edges"
# A heading lies within this many characters of the start.
_HEADING_CHARACTERS = 4096
# The peak memory of loading a list of edges, most of it in Python's lists and strings.
_BYTES_PER_ROW, _BYTES_PER_CELL = 700, 90


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Python would search millions of rows for cycles again and again, and they have none."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def read(source: Source, *, graph: bool = False, **options: Any) -> Loaded:
    """Read edges if an option, the suffix or the heading says so, and otherwise points."""
    path = source.path
    text = read_text(path, _NAME)
    top = table_cells(path, plain_numbers(text[:_HEADING_CHARACTERS]))
    _check_size(path, text, top)
    if graph or path.suffix.lower() in EDGE_SUFFIXES or has_edge_heading(top):
        refuse_options(source, "a graph", ("graph", "largest", "weighted"))
        # Names stay as they are, except that an accent has one spelling.
        cells = table_cells(path, unicodedata.normalize("NFC", text), brackets=True)
        return read_edges(source, cells, **options)
    if "weighted" in options:
        raise InputError(
            worded(
                "`weighted` does not apply to $path, which is taken as points. Give `graph=True` "
                "if its rows are edges.",
                path=path,
            )
        )
    points, notes = read_points(path, text)
    refuse_ambiguous_pairs(path, points, options)
    return point_region(source, points, notes, **options)


def _check_size(path: Path, text: str, top: Cells) -> None:
    """Refuse a table whose cells would not fit, judging its rows by the first ones."""
    rows, columns = text.count("\n"), max((len(row.cells) for row in top.rows), default=0)
    needed = rows * (_BYTES_PER_ROW + _BYTES_PER_CELL * columns)
    check_loading(needed, f"The {rows:,} rows of {path}", "Save a part of it.")


def refuse_ambiguous_pairs(path: Path, rows: NDArray, options: dict[str, Any]) -> None:
    """Refuse pairs of whole numbers, unless a radius shows that they are points."""
    if rows.shape[1] == 2 and "radius" not in options and np.array_equal(rows, np.round(rows)):
        raise InputError(
            worded(
                "$path holds pairs of whole numbers. Give `graph=True` if they are edges, or "
                "a `radius` if they are points.",
                path=path,
            )
        )


FORMAT = Format(
    name=_NAME,
    suffixes=(".csv", ".tsv", ".txt", ".dat", ".pts", *EDGE_SUFFIXES),
    options=(*POINT_OPTIONS, "graph", "weighted"),
    read=read,
)
