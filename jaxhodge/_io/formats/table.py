"""Tables of text, whose rows are points or the edges of a graph."""

import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import POINT_OPTIONS, Loaded, Source, point_region
from ..._errors import InputError
from ..format import Format, refuse_options
from ..text import (
    EDGE_SUFFIXES,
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


def read(source: Source, *, graph: bool = False, **options: Any) -> Loaded:
    """Read edges if an option, the suffix or the heading says so, and otherwise points."""
    path = source.path
    text = read_text(path, _NAME)
    top = table_cells(path, plain_numbers(text[:_HEADING_CHARACTERS]))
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
