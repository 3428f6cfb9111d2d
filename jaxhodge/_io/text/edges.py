"""Graphs from lists of edges."""

import numpy as np

from ..._data import Graph, Source, graph_from_pairs, warn
from ..._errors import InputError
from .rows import Row, number

_HEADINGS = {("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2")}


def has_edge_heading(rows: list[Row]) -> bool:
    """Return whether the table starts, after any title, with a heading such as source,target."""
    return _heading(rows) is not None


def graph_from_rows(source: Source, rows: list[Row], *, largest: bool = False) -> Graph:
    """Read the first two columns, or the headed ones, as the names of each edge's ends."""
    first, columns = _heading(rows) or (_rows_of_words(rows), (0, 1))
    body = rows[first:]
    if not body or len(body[0].cells) < 2:
        raise InputError(f"{source.path} has no edges. Give the two ends of one on each line.")
    if broken := [line for line, cells in body if not all(cells[i] for i in columns)]:
        raise InputError(
            f"Line {broken[0]} of {source.path} lacks an end of its edge. Mend or remove it; "
            "the file may be truncated."
        )
    if any(cell for row in body for i, cell in enumerate(row.cells) if i not in columns):
        warn(source.path, "Only two columns are used, so the edges have no weights.")
    pairs = np.array([[row.cells[i] for i in columns] for row in body])
    return graph_from_pairs(source, pairs, largest=largest)


def _heading(rows: list[Row]) -> tuple[int, tuple[int, int]] | None:
    """Return how many rows lie above the edges, and which columns hold their ends."""
    for above, row in enumerate(rows[:5], start=1):
        names = [cell.lower() for cell in row.cells]
        for start, end in _HEADINGS:
            if start in names and end in names:
                return above, (names.index(start), names.index(end))
    return None


def _rows_of_words(rows: list[Row]) -> int:
    """Return how many rows of words stand above vertices that are all numbered."""
    is_numbered = [all(number(cell) is not None for cell in row.cells[:2]) for row in rows]
    first = is_numbered.index(True) if any(is_numbered) else 0
    return first if first <= 2 and all(is_numbered[first:]) else 0
