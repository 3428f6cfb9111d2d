"""Finding the sets N, T and C in a table or list of numbers."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError
from .layout import Layout, counts_rows, is_whole, lay_out, quoted, width
from .rows import Cells, Row, has_doubtful_commas, is_missing, number, value_cells

Columns: TypeAlias = list[tuple[str, NDArray[np.float64]]]

_SET_NAMES = {"n": "N", "t": "T", "c": "C", "dirichlet": "N", "neumann": "T", "maxwell": "C"}
_ERROR_WORDS = {"error", "err", "uncertainty", "sigma"}
_MODE_NAME = re.compile(
    r"[i-npq](_?[xyzr\d])?|mode.*|order|radial|angular|azimuthal", re.IGNORECASE
)
_UNIT = re.compile(r"[kmg]?hz|rad/s", re.IGNORECASE)
_MONTH = re.compile(
    r"(jan|febr?)(uary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|(sept?|nov|dec)(ember)?"
    r"|oct(ober)?",
    re.IGNORECASE,
)


class Table(NamedTuple):
    """The values and their errors by set, the words above them, and the notes and doubts."""

    values: dict[str, NDArray[np.float64]]
    error: dict[str, NDArray[np.float64]]
    heading: str
    notes: list[str]
    doubts: list[str]


def read_columns(text: str, sets: Sequence[str] | None) -> Table:
    """Read sets from named columns, from named rows, or from numbers that `sets` names."""
    if text.lstrip().startswith("[") and text.rstrip().endswith("]"):
        text = text.strip()[1:-1].replace(",", " ").replace("\r", " ").replace("\n", " ")
    cells = value_cells(text)
    # A unit after a value says as much as one in the heading.
    units = {cell for row in cells.rows for cell in row.cells[1:2] if _UNIT.fullmatch(cell)}
    cells, doubts = _without_remarks(cells)
    rows = cells.rows
    neighbours = enumerate(zip([None, *rows], rows, strict=False))
    first = next((i for i, (previous, row) in neighbours if _is_data(row, previous)), None)
    if first is None and len(rows) > 2 and all(number(r.cells[-1]) is not None for r in rows[1:]):
        # Each value has a label before it.
        first = int(number(rows[0].cells[-1]) is None or not rows[0].cells[0])
    if first is None:
        raise InputError("It has no row of numbers. Give one value to a line, without units.")
    # A lone 0 is more likely the first value of T than a data frame's heading, but N has no zero.
    numbered = width(rows[first].cells) > 1 or list(sets or ()) == ["N"]
    table = lay_out(cells, first, _names_a_set, numbered=numbered)
    if has_doubtful_commas(table.body):
        table.notes.insert(0, "Took commas as decimal marks.")
    columns, notes = _columns(table, sets), table.notes
    values, errors = _named_sets(columns)
    if not values:
        values = _unnamed_sets([column for _, column in columns], sets)
        if sets is None:
            notes.append(
                worded("Took the values as N, those of a fixed rim. Say otherwise with `sets`.")
            )
    elif unused := len(columns) - len(values) - len(errors):
        notes.append(f"Left out the columns that name no set: {unused}.")
    return Table(values, errors, " ".join([table.above, *sorted(units)]).strip(), notes, doubts)


def _is_data(row: Row, previous: Row | None) -> bool:
    """Return whether a row is meant as values, so that a damaged one is not taken for a title."""
    cells = [cell for cell in row.cells if cell]
    is_value = [number(cell) is not None or is_missing(cell) for cell in cells]
    if _is_named(row):
        return 2 * sum(is_value) > len(cells) - 1
    if previous is not None and len(previous.cells) == len(row.cells):
        headed = zip(previous.cells, row.cells, strict=True)
        if any(name.lower() in _SET_NAMES and number(cell) is not None for name, cell in headed):
            return True
    return is_value[0] and 2 * sum(is_value) >= len(cells)


def _without_remarks(cells: Cells) -> tuple[Cells, list[str]]:
    """Cut the words off a list with one value to a line, and tell its first value from a title."""
    # The delimiter is that of the numbers, so another may stand before a remark.
    split = [[*re.split(r"\t|[,;:](?!\d)", row.cells[0]), *row.cells[1:]] for row in cells.rows]
    starts = [row[0] for row in split]
    listed = [i for i, start in enumerate(starts) if number(start) is not None]
    rests = {i: [cell for cell in split[i][1:] if cell] for i in listed}
    remarked = [i for i in listed if rests[i]]
    if not remarked or any(number(rests[i][0]) is not None for i in remarked):
        return cells, []
    # Numbers at one place in every row are a column, and the first ones then are an index.
    if any(all(number(cell) is not None for cell in c) for c in zip(*rests.values(), strict=False)):
        return cells, []
    if any(_names_a_set(row.cells[1:]) for row in cells.rows[: listed[0]][-1:]):
        return cells, []
    rows, doubts, top = list(cells.rows), [], listed[0]
    if top in remarked and len(listed) > 1 and cells.delimiter == " ":
        value, following = (number(starts[i]) or 0.0 for i in listed[:2])
        is_count = starts[top] == str(len(listed) - 1)
        is_title = is_count or value > following or listed[1] > top + 1
        is_title |= is_whole(starts[top]) and bool(_MONTH.fullmatch(rests[top][0]))
        if is_title or (is_whole(starts[top]) and not is_whole(starts[listed[1]])):
            doubts.append(
                f"Took {quoted(rows[top])} as {'a title' if is_title else 'the first value'}. "
                "To choose, put a # before a title, or between a value and its remark."
            )
        if is_title:
            rows[top] = Row(rows[top].line, [" ".join(rows[top].cells)])
            remarked.remove(top)
    for i in remarked:
        rows[i] = Row(rows[i].line, [starts[i]])
    return cells._replace(rows=rows, remarks=cells.remarks + len(remarked)), doubts


def _names_a_set(names: list[str]) -> bool:
    return any(name.lower() in _SET_NAMES for name in names)


def _is_named(row: Row) -> bool:
    return row.cells[0].lower().rstrip(":= ") in _SET_NAMES


def _columns(table: Layout, sets: Sequence[str] | None) -> Columns:
    """Return each list of numbers with its name, less any that only tells the rows apart."""
    body = table.body
    if _is_named(body[0]):
        lists: dict[str, list[tuple[int, str]]] = {}
        for line, (name, *cells) in body:
            lists.setdefault(name, []).extend((line, cell) for cell in cells if cell)
        return [(name, _numbers(cells)) for name, cells in lists.items()]
    if len(body) == 1 and not table.index_columns():
        return [("", _numbers([(body[0].line, cell) for cell in body[0].cells if cell]))]
    filled = table.filled()
    numeric = [i for i in filled if any(number(cell) is not None for cell in table.column(i))]
    index = [i for i in table.index_columns() if i in numeric[:-1]]
    if len(numeric) > 1:
        index += [i for i in numeric if i not in index and counts_rows(table.column(i))]
    modes = _mode_columns(table, [i for i in numeric if i not in index], sets, bool(index))
    table.leave_out(index, "the index")
    table.leave_out(modes, "the numbers of the modes")
    table.leave_out([i for i in filled if i not in numeric], "columns of text")
    lines = [row.line for row in body]
    return [
        (
            # Spaces may have split the name of a lone column.
            table.name(i) if len(numeric) > 1 else " ".join(table.names) or table.last_above,
            _numbers(list(zip(lines, table.column(i), strict=True))),
        )
        for i in numeric
        if i not in index + modes
    ]


def _mode_columns(
    table: Layout, columns: list[int], sets: Sequence[str] | None, has_index: bool
) -> list[int]:
    """Return the columns of small whole numbers, such as m and n, that label the modes."""
    orders = {i: [number(cell) for cell in table.column(i)] for i in columns}
    whole = [i for i in columns if all(v is not None and v.is_integer() for v in orders[i])]
    small = [i for i in whole if all(abs(v or 0) <= len(table.body) for v in orders[i])]
    if table.names:
        modes = [i for i in whole if _MODE_NAME.fullmatch(table.name(i))]
        if len(modes) == len(columns) > 1:
            raise InputError("It has only the numbers of modes. Add a column with their values.")
        # Alone, an n may name the set.
        if [table.name(i).lower() for i in modes] == ["n"]:
            is_order = modes[0] in small and (has_index or table.name(modes[0]) == "n")
            modes = modes if is_order else []
    else:
        # Without a heading, one column of whole numbers may as well be a set or multiplicities.
        is_labelled = len(small) + has_index > 1 and len(sets or ()) != len(columns)
        modes = small if is_labelled and small == columns[: len(small)] else []
    return modes if len(modes) < len(columns) else []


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
