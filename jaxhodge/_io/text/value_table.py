"""Finding the sets N, T and C in a table or list of numbers."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError
from .rows import Row, has_doubtful_commas, is_comment, is_missing, number, split_rows

Columns: TypeAlias = list[tuple[str, NDArray[np.float64]]]

_SET_NAMES = {"n": "N", "t": "T", "c": "C", "dirichlet": "N", "neumann": "T", "maxwell": "C"}
_ERROR_WORDS = {"error", "err", "uncertainty", "sigma"}


class Table(NamedTuple):
    """The values and their errors by set, the words above them, and what had to be assumed."""

    values: dict[str, NDArray[np.float64]]
    error: dict[str, NDArray[np.float64]]
    heading: str
    notes: list[str]


def read_columns(text: str, sets: Sequence[str] | None) -> Table:
    """Read sets from named columns, from named rows, or from numbers that `sets` names."""
    if text.lstrip().startswith("[") and text.rstrip().endswith("]"):
        text = text.strip()[1:-1].replace(",", " ").replace("\r", " ").replace("\n", " ")
    rows = split_rows(text)
    neighbours = enumerate(zip([None, *rows], rows, strict=False))
    first = next((i for i, (previous, row) in neighbours if _is_data(row, previous)), None)
    if first is None:
        raise InputError("It has no row of numbers. Give one value to a line, without units.")
    above = rows[:first]
    body = [row for row in rows[first:] if not _is_remark(row)]
    heading = " ".join(cell for row in above for cell in row.cells if cell)
    notes = ["Took commas as decimal marks."] if has_doubtful_commas(body) else []
    # A damaged first value looks like a title. Without it, all the others would move down a place.
    if above and not _is_remark(above[-1]) and _has_decimal(above[-1]):
        line, cells = above[-1]
        notes.append(f"Took line {line}, {' '.join(cells).strip()!r:.40}, as a heading.")

    columns = _columns(above, body)
    values, errors = _named_sets(columns)
    if not values:
        values = _unnamed_sets([column for _, column in columns], sets)
        if sets is None:
            notes.append(
                worded("Took the values as N, those of a fixed rim. Say otherwise with `sets`.")
            )
    elif unused := len(columns) - len(values) - len(errors):
        notes.append(f"Left out the columns that name no set: {unused}.")
    return Table(values, errors, heading, notes)


def _is_data(row: Row, previous: Row | None) -> bool:
    """Return whether a row is meant as values, so that a damaged one is not taken for a title."""
    if _is_remark(row):
        return False
    cells = [cell for cell in row.cells if cell]
    is_value = [number(cell) is not None or is_missing(cell) for cell in cells]
    if _is_named(row):
        return 2 * sum(is_value) > len(cells) - 1
    if previous is not None and len(previous.cells) == len(row.cells):
        headed = zip(previous.cells, row.cells, strict=True)
        if any(name.lower() in _SET_NAMES and number(cell) is not None for name, cell in headed):
            return True
    return is_value[0] and 2 * sum(is_value) >= len(cells)


def _is_remark(row: Row) -> bool:
    return is_comment(row.cells[0]) or row.cells[0].startswith("```")


def _has_decimal(row: Row) -> bool:
    return any(re.search(r"\d[.,]\d", cell) for cell in row.cells)


def _is_named(row: Row) -> bool:
    return row.cells[0].lower().rstrip(":= ") in _SET_NAMES


def _columns(above: list[Row], body: list[Row]) -> Columns:
    """Return each list of numbers with its name, less any that only counts the rows."""
    if _is_named(body[0]):
        lists: dict[str, list[tuple[int, str]]] = {}
        for line, (name, *cells) in body:
            lists.setdefault(name, []).extend((line, cell) for cell in cells if cell)
        return [(name, _numbers(cells)) for name, cells in lists.items()]
    if len(body) == 1:
        return [("", _numbers([(body[0].line, cell) for cell in body[0].cells if cell]))]
    by_column = itertools.zip_longest(*(row.cells for row in body), fillvalue="")
    lines = [row.line for row in body]
    # A column without any number holds remarks.
    filled = {i: c for i, c in enumerate(by_column) if any(number(cell) is not None for cell in c)}
    # A row of units may lie between the names and the numbers.
    naming = [row for row in above[-2:] if any(cell.lower() in _SET_NAMES for cell in row.cells)]
    names = (naming or above)[-1].cells if above else []
    if len(filled) == 1:
        names = [" ".join(names)] * (max(filled) + 1)
    columns = [
        (names[i] if i < len(names) else "", _numbers(list(zip(lines, cells, strict=True))))
        for i, cells in filled.items()
    ]
    return [(name, v) for name, v in columns if len(columns) == 1 or not _is_index(v)]


def _numbers(cells: list[tuple[int, str]]) -> NDArray[np.float64]:
    """Read cells, each with its line. A set may end early, but may not skip a value."""
    while cells and not cells[-1][1]:
        cells = cells[:-1]
    for line, cell in cells:
        if not cell:
            raise InputError(f"Line {line} has a gap. Give the lowest values with none missing.")
        if number(cell) is None:
            raise InputError(f"Line {line} has {cell!r:.40}, which is not a number. Remove it.")
    return np.array([number(cell) for _, cell in cells], dtype=np.float64)


def _is_index(column: NDArray[np.float64]) -> bool:
    return column[0] in (0, 1) and bool(np.all(np.diff(column) == 1))


def _named_sets(columns: Columns) -> tuple[dict[str, NDArray], dict[str, NDArray]]:
    values: dict[str, NDArray] = {}
    errors: dict[str, NDArray] = {}
    for heading, column in columns:
        words = re.findall(r"[a-z]+", heading.lower())
        # A letter names a set only as the first word: "lambda_n" is no more N than "f_t" is T.
        named = [w for i, w in enumerate(words) if w in _SET_NAMES and (i == 0 or len(w) > 1)]
        name = _SET_NAMES[named[0]] if named else None
        if _ERROR_WORDS.intersection(words):
            owner = name or next(reversed(values), None)
            if owner is not None and len(column) == len(values.get(owner, ())):
                errors[owner] = column
        elif name in values:
            raise InputError(f"Two columns are named {name}. Keep one.")
        elif name is not None:
            values[name] = column
    return values, errors


def _unnamed_sets(columns: list[NDArray], sets: Sequence[str] | None) -> dict[str, NDArray]:
    names = ["N"] if sets is None else sets
    if len(names) != len(columns):
        raise InputError(
            worded(
                f"Its columns of values number {len(columns)}, and no heading says which set "
                "each is. Head them N, T or C, or name each with `sets`."
            )
        )
    return dict(zip(names, columns, strict=True))
