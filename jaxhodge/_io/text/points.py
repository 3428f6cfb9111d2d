"""Points from a table of coordinates."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import warn
from ..._errors import InputError
from .decoding import plain_numbers
from .layout import FEWEST_COUNTED, Layout, counts_rows, is_whole, lay_out
from .rows import Row, has_doubtful_commas, is_missing, number, numbers, table_cells


def read_points(path: Path, text: str) -> tuple[NDArray[np.float64], list[str]]:
    """Return the columns headed x, y and z, or else all that are coordinates, and notes."""
    # A spreadsheet marks a number that it holds as text with an apostrophe.
    cells = table_cells(path, re.sub(r"'(?<!\d')", "", plain_numbers(text)))
    rows = cells.rows
    first = next((i for i, row in enumerate(rows) if _count_numbers(row) >= 2), None)
    if first is None:
        raise InputError(
            worded(
                "$path has no row of two or three numbers. Give one point to a line, or "
                "`graph=True` for edges. If it is no table, it is misnamed.",
                path=path,
            )
        )
    while first and _is_damaged(rows[first - 1]):
        first -= 1
    table = lay_out(cells, first, lambda names: bool(_named_axes(names)))
    columns = _coordinate_columns(path, table)
    if has_doubtful_commas(table.body):
        table.doubts.append("Took commas as decimal marks, though they could group thousands.")
    points = np.column_stack([numbers(table.column(column)) for column in columns])
    if len(wrong := np.argwhere(~np.isfinite(points))):
        (line, row), column = table.body[wrong[0, 0]], columns[wrong[0, 1]]
        raise InputError(
            f"Line {line} of {path} has {row[column]!r:.40} for a coordinate. Give a "
            "finite number, or remove the line."
            + " The file may be truncated."
            * (line == table.body[-1].line)
        )
    for doubt in table.doubts:
        warn(path, doubt)
    return points, table.notes


def _count_numbers(row: Row) -> int:
    return sum(number(cell) is not None for cell in row.cells)


def _is_damaged(row: Row) -> bool:
    """Return whether a row is a point with a fault, which must not pass for the heading."""
    if all(row.cells):
        return bool(_count_numbers(row)) or all(map(is_missing, row.cells))
    return any(number(cell) is not None and not is_whole(cell) for cell in row.cells)


def _named_axes(heading: list[str]) -> list[int]:
    # A unit may follow the name, as in "x (mm)" or "x_mm".
    names = [cell[0].lower() if cell and not cell[1:2].isalnum() else "" for cell in heading]
    named = [names.index(axis) for axis in "xyz" if names.count(axis) == 1]
    return named if "x" in names and "y" in names and len(named) >= 2 else []


def _coordinate_columns(path: Path, table: Layout) -> list[int]:
    filled, named, index = table.filled(), _named_axes(table.names), table.index_columns()
    if named and set(named) <= set(filled):
        table.leave_out([i for i in index if i not in named], "the index")
        table.leave_out([i for i in filled if i not in named + index], "further columns")
        return named
    rest = [i for i in filled if i not in index]
    words = [
        i for i in rest if all(number(c) is None and not is_missing(c) for c in table.column(i))
    ]
    columns = [i for i in rest if i not in words]
    firsts = table.column(columns[0]) if columns and not index else []
    is_counted = len(firsts) >= FEWEST_COUNTED and counts_rows(firsts)
    if is_counted and len(columns) == 4:
        table.doubts.append(
            "Took the first column of numbers as an index and the next three as coordinates. To "
            "choose, head the coordinates x, y and z."
        )
        index, columns = columns[:1], columns[1:]
    elif len(columns) not in (2, 3) or (is_counted and len(columns) == 3):
        raise InputError(
            f"It is not clear which of the {len(filled)} columns of {path} are coordinates. "
            "Head them x, y and z."
        )
    elif len(columns) == 3 and len(table.body) >= FEWEST_COUNTED:
        whole = [i for i in columns if all(map(is_whole, table.column(i)))]
        if whole in (columns[:1], columns[2:]) and set(table.column(whole[0])) != {"0"}:
            table.doubts.append(
                f"Took column {whole[0] + 1} as a coordinate, though it alone has whole numbers, "
                "as an index or a class would. To choose, head the coordinates x, y and z."
            )
    table.leave_out(index, "the index")
    table.leave_out(words, "columns of text")
    return columns
