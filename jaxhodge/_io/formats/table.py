"""Tables of text, whose rows are points or the edges of a graph."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import POINT_OPTIONS, Loaded, Source, point_region, warn
from ..._errors import InputError
from ..format import Format, refuse_options
from ..text import (
    Row,
    graph_from_rows,
    has_doubtful_commas,
    has_edge_heading,
    number,
    plain_numbers,
    read_text,
    table_rows,
)

_NAME = "a table of points or edges"
_EDGE_SUFFIXES = (".edges", ".edgelist")
# A heading lies within this many characters of the start.
_HEADING_CHARACTERS = 4096


def read(source: Source, *, graph: bool = False, **options: Any) -> Loaded:
    """Read edges if the option, the suffix or the heading says so, and otherwise points."""
    path = source.path
    text = read_text(path, _NAME)
    top = table_rows(path, plain_numbers(text[:_HEADING_CHARACTERS]))
    if graph or path.suffix.lower() in _EDGE_SUFFIXES or has_edge_heading(top):
        refuse_options(source, "a graph", ("graph", "largest"))
        # Names stay as they are, except that an accent has one spelling.
        rows = table_rows(path, unicodedata.normalize("NFC", text))
        return graph_from_rows(source, rows, **options)
    points = read_points(path, text)
    refuse_ambiguous_pairs(path, points, options)
    return point_region(source, points, **options)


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


def read_points(path: Path, text: str) -> NDArray[np.float64]:
    """Return the columns headed x, y and z, or else all of them."""
    # A spreadsheet marks a number that it holds as text with an apostrophe.
    rows = table_rows(path, re.sub(r"(?<!\d)'", "", plain_numbers(text)))
    first = next((i for i, row in enumerate(rows) if _count_numbers(row) >= 2), None)
    if first is None:
        raise InputError(
            worded(
                "$path has no row of two or three numbers. Give one point to a line, or "
                "`graph=True` for edges; or the file may be misnamed.",
                path=path,
            )
        )
    if first and _count_numbers(rows[first - 1]) and all(rows[first - 1].cells):
        # A full row with a number in it is a damaged point, and must not pass for the heading.
        first -= 1
    heading, body = rows[first - 1].cells if first else [], rows[first:]
    columns = _coordinate_columns(path, heading, body)
    if has_doubtful_commas(body):
        warn(path, "Took commas as decimal marks, though they could group thousands.")
    points = np.empty((len(body), len(columns)))
    for point, (line, cells) in zip(points, body, strict=True):
        for axis, column in enumerate(columns):
            value = number(cells[column])
            if value is None or not np.isfinite(value):
                raise InputError(
                    f"Line {line} of {path} has {cells[column]!r:.40} for a coordinate. Give a "
                    "finite number, or remove the line; the file may be truncated."
                )
            point[axis] = value
    return points


def _count_numbers(row: Row) -> int:
    return sum(number(cell) is not None for cell in row.cells)


def _coordinate_columns(path: Path, heading: list[str], body: list[Row]) -> list[int]:
    # A unit may follow the name, as in "x (mm)" or "x_mm".
    names = [cell[0].lower() if cell and not cell[1:2].isalnum() else "" for cell in heading]
    named = [names.index(axis) for axis in "xyz" if names.count(axis) == 1]
    filled = [i for i in range(len(body[0].cells)) if any(row.cells[i] for row in body)]
    if "x" in names and "y" in names and len(named) >= 2 and set(named) <= set(filled):
        return named
    firsts = [row.cells[filled[0]] for row in body]
    is_index = any(firsts == [str(i + start) for i in range(len(body))] for start in (0, 1))
    if len(filled) > 3 or (len(filled) == 3 and len(body) > 3 and is_index):
        raise InputError(
            f"It is not clear which of the {len(filled)} columns of {path} are coordinates. "
            "Head them x, y and z."
        )
    return filled


FORMAT = Format(
    name=_NAME,
    suffixes=(".csv", ".tsv", ".txt", ".dat", ".pts", *_EDGE_SUFFIXES),
    options=(*POINT_OPTIONS, "graph"),
    read=read,
)
