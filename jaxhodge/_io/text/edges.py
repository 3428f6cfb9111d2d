"""Graphs from lists of edges."""

import collections
import dataclasses
import decimal
import itertools
import math
import re
from pathlib import Path

import numpy as np

from ..._advice import worded
from ..._data import Graph, Source, graph_from_pairs, warn
from ..._errors import InputError
from .decoding import plain_numbers
from .edge_ends import first_edge, lone_end, named_ends, paired_ends, with_marked_names
from .layout import FEWEST_COUNTED, Layout, counts_rows, is_whole, lay_out, quoted, width
from .rows import Cells, has_doubtful_commas, is_missing, number, numbers

EDGE_SUFFIXES = (".edges", ".edgelist")

_WEIGHT_NAME = re.compile(r"w|(edge.?)?weights?\b.*", re.IGNORECASE)
# NetworkX writes an edge's attributes as a dictionary, in which NumPy's floats keep their type.
_WEIGHT_ENTRY = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,)}]+)""")
_NO_NAME = re.compile(r"[-–]?|[(\[][^,\d]*[)\]]")
_FLOAT = re.compile(r"-?\d+(\.0+|(\.\d+)?[eE][-+]\d\d)")


def has_edge_heading(cells: Cells) -> bool:
    """Return whether the top of a table has source,target, or protein1,protein2 above names."""
    for place, row in enumerate(cells.rows[:5]):
        ends, below = paired_ends(row.cells), cells.rows[place + 1 :]
        names = [other.cells[i] for other in below for i in ends or ()]
        if named_ends(row.cells) or (names and all(number(name) is None for name in names)):
            return True
    return bool(cells.rows and named_ends(lay_out(cells, 0, _is_known).names))


def _is_known(names: list[str]) -> bool:
    return paired_ends(names) is not None


def read_edges(
    source: Source, cells: Cells, *, largest: bool = False, weighted: bool = False
) -> Graph:
    """Read the headed columns, or the first two after any index, as the ends of each edge."""
    path = source.path
    table = _edge_table(path, cells)
    if missing := lone_end(table.names):
        raise InputError(f"{path} lacks the column {missing!r}, so no edge has both ends. Add it.")
    ends, others = _columns(table, weighted)
    _check_ends(path, table, ends, is_spaced=cells.delimiter == " ")
    weights = None
    if weighted:
        column, weights = _weights(path, table, others)
        table.leave_out([i for i in others if i != column], "further columns")
    elif others:
        table.leave_out(others, "further columns")
        table.doubts.append(
            worded(
                "Only two columns are used, so the edges have no weights. Give `weighted=True` "
                "to read them."
            )
        )
    labels, pairs = _names(table, ends)
    for doubt in table.doubts:
        warn(path, doubt)
    graph = graph_from_pairs(source, pairs, largest=largest, weights=weights, labels=labels)
    return dataclasses.replace(graph, notes=(*graph.notes, *table.notes))


def _edge_table(path: Path, cells: Cells) -> Layout:
    rows, first = cells.rows, 0
    doubts: list[str] = []
    is_often_headed = path.suffix.lower() not in EDGE_SUFFIXES and cells.delimiter != " "
    if rows or cells.comments:
        cells, doubts = with_marked_names(cells)
        rows = cells.rows
    if rows:
        first, more = first_edge(rows, is_often_headed=is_often_headed)
        doubts += more
    if first == len(rows) or len(rows[first].cells) < 2:
        raise InputError(f"{path} has no edges. Give the two ends of one on each line.")
    table = lay_out(cells, first, _is_known)
    if table.doubts:
        below = [set(row.cells[:2]) for row in table.body[1:]]
        # Where the edge comes again, both readings agree. Lists with spaces seldom have a heading.
        if {"0", "1"} in below:
            table.doubts.clear()
        elif not is_often_headed and any({"0", "1"} & ends for ends in below):
            table.notes += table.doubts
            table.doubts.clear()
    table.doubts += doubts
    if not table.names:
        _drop_counts(table)
    elif len(table.body) > 1 and _is_units(table):
        table.notes.append(f"Left out {quoted(table.body.pop(0))} as a row of units.")
    return table


def _is_units(table: Layout) -> bool:
    """Return whether the row below the heading has units or types, and no vertex."""
    cells, ends = table.body[0].cells, paired_ends(table.names) or (0, 1)
    if any(number(cell) is not None for cell in cells):
        return False
    words = [i for i, cell in enumerate(cells) if cell and not is_missing(cell)]
    is_over_numbers = any(np.isfinite(numbers(table.column(i)[1:])).all() for i in words)
    if not is_over_numbers and not all(_NO_NAME.fullmatch(cells[i]) for i in ends):
        return False
    return {cells[i] for i in ends}.isdisjoint(c for i in ends for c in table.column(i)[1:])


def _drop_counts(table: Layout) -> None:
    """Leave out a first line with the numbers of vertices and edges, or a matrix's size."""
    top, *below = table.body
    cells = top.cells[: width(top.cells)]
    if not (len(cells) == 2 or (len(cells) == 3 and cells[0] == cells[1])):
        return
    if not below or not all(map(is_whole, cells)) or int(cells[-1]) != len(below):
        return
    stated, names = int(cells[0]), {cell for row in below for cell in row.cells[:2]}
    missing = stated - len(names)
    if missing < 0 or (missing and not all(is_whole(n) and int(n) <= stated for n in names)):
        return
    table.body = below
    said = f"Took {quoted(top)} as the numbers of vertices and edges."
    table.notes.append(said)
    if missing:
        table.notes.append(f"Left out the vertices that have no edge: {missing:,}.")
    if missing or (cells[0] != cells[1] and {*cells} <= names):
        table.doubts.append(f"{said} If it is an edge, head the ends source and target.")


def _columns(table: Layout, weighted: bool) -> tuple[tuple[int, int], list[int]]:
    """Return the columns of the ends, and the others that are not an index."""
    filled = [
        i for i in table.filled() if any(row.cells[i] not in ("", "{}") for row in table.body)
    ]
    ends, index = paired_ends(table.names), table.index_columns()
    free = [i for i in filled if not _WEIGHT_NAME.fullmatch(table.name(i))]
    if ends is None and not index and len(free) > 2 and counts_rows(table.column(free[0])):
        start, end = (table.column(i) for i in free[1:3])
        if set(start) & set(end) and all(number(cell) is None for cell in start + end):
            index = free[:1]
        elif all(map(is_whole, end)) and len(end) >= FEWEST_COUNTED and len(free) > 2 + weighted:
            table.doubts.append(
                "Took the first column as an end of each edge, though it counts the rows. To "
                "choose, head the ends source and target."
            )
    if ends is None:
        rest = [i for i in free if i not in index]
        # In id,parent the index is one of the ends.
        if len(rest) < 2 + (weighted and free == filled):
            rest = filled if len(filled) > 1 else [0, 1]
        ends = rest[0], rest[1]
    table.leave_out([i for i in index if i not in ends], "the index")
    return ends, [i for i in filled if i not in (*ends, *index)]


def _check_ends(path: Path, table: Layout, ends: tuple[int, int], *, is_spaced: bool) -> None:
    for column in ends:
        _check_end(path, table, column)
    if not is_spaced or len(table.body[0].cells) <= 2:
        return
    narrowest = min(width(row.cells) for row in table.body)
    for line, cells in table.body:
        is_long = width(cells) > narrowest or (not table.names and "{" in "".join(cells[3:]))
        if not is_long or number(cells[0]) is not None:
            continue
        if sum(bool(c) and number(c) is None and not c.startswith("{") for c in cells) > 2:
            raise InputError(
                f"Line {line} of {path} has more than two names. If a name has spaces, put it "
                "in double quotes, or put commas between the columns."
            )


def _check_end(path: Path, table: Layout, column: int) -> None:
    """Refuse the first row that has no name in this column of ends, by its cause."""
    cells = table.column(column)
    called = f"{table.name(column)!r:.30}" if table.name(column) else column + 1
    if not any(cells):
        raise InputError(
            f"Column {called} of {path} is empty, so no edge has both ends. Fill it in, or head "
            "the two columns of names source and target."
        )
    if lacking := [cells.index(gap) for gap in ("", "{}") if gap in cells]:
        line, own = table.body[min(lacking)]
        fault = "has only one name" if width(own) == 1 else f"has nothing in column {called}"
        raise InputError(
            f"Line {line} of {path} {fault}, so it lacks an end of its edge. Mend or remove it. "
            "If a name has a line break, join its lines."
        )
    # In a row that lacks a name, a weight has slid into its place.
    short = [row for row in table.body if not row.cells[-1] and number(row.cells[column])]
    if 0 < 2 * len(short) < len(cells) and len(short) == sum(number(c) is not None for c in cells):
        raise InputError(
            f"Line {short[0].line} of {path} lacks a column, and has a number where others have a "
            "name. Mend or remove it. If a name has a line break, join its lines."
        )
    if "\n" in "".join(cells):
        line = next(row.line for row, cell in zip(table.body, cells, strict=True) if "\n" in cell)
        raise InputError(f"A name on line {line} of {path} has a line break. Join its lines.")


def _names(table: Layout, ends: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted names, and the places in them of each edge's ends.

    A column of floats, such as 2.0, names whole numbers.
    """
    numbering: dict[str, int] = collections.defaultdict(itertools.count().__next__)
    pairs = np.array([np.fromiter(map(numbering.__getitem__, table.column(i)), int) for i in ends])
    names, spelled = numbering.keys(), list(numbering)
    floats = {name: decimal.Decimal(name) for name in names if _FLOAT.fullmatch(name)}
    whole = {name: str(int(value)) for name, value in floats.items() if value == int(value)}
    respelled = set(whole.values())
    # Among names such as 2.1 and v3, a 2.0 is a name like any other.
    are_numbers = whole and all(name in whole or is_whole(name) for name in names)
    if are_numbers and (respelled & names or len(respelled) < len(whole)):
        spelled = [whole.get(name, name) for name in spelled]
        table.notes.append(f"Took names such as {min(whole)} as whole numbers: {len(whole):,}.")
    elif twins := sorted(name for name in whole if whole[name] in names):
        table.doubts.append(
            f"Took {twins[0]} and {whole[twins[0]]} as two vertices, since not all names are "
            "whole numbers. Spell them alike if they are one."
        )
    folded: dict[str, str] = {}
    for name in sorted(names):
        if (twin := folded.setdefault(plain_numbers(name).casefold(), name)) != name:
            table.notes.append(f"Kept apart names as alike as {twin!r:.40} and {name!r:.40}.")
            break
    labels, places = np.unique(spelled, return_inverse=True)
    return labels, places[pairs.T]


def _weights(path: Path, table: Layout, others: list[int]) -> tuple[int, np.ndarray]:
    """Return the column headed weight, or else the only one with numbers, and its values."""
    named = [i for i in others if _WEIGHT_NAME.fullmatch(table.name(i))]
    found = named or [i for i in others if any(_weight(c) is not None for c in table.column(i))]
    if not found and any(map(_WEIGHT_NAME.fullmatch, table.names)):
        raise InputError(
            worded(
                "The column of weights in $path is empty. Fill it in. Or leave out `weighted`.",
                path=path,
            )
        )
    if len(found) != 1:
        raise InputError(
            worded(
                f"$path has {len(found) or 'no'} columns that could be weights. Head one "
                "'weight'. Or leave out `weighted`.",
                path=path,
            )
        )
    cells = table.column(found[0])
    weights = numbers(cells)
    for place in np.flatnonzero(~((weights > 0) & (weights < math.inf))).tolist():
        weight = _weight(cells[place])
        if weight is None or not 0 < weight < math.inf:
            raise InputError(
                f"Line {table.body[place].line} of {path} has {cells[place]!r:.40} for a weight. "
                "Give a positive number, or remove the line."
            )
        weights[place] = weight
    if has_doubtful_commas(table.body):
        table.doubts.append("Took commas as decimal marks, though they could group thousands.")
    return found[0], weights


def _weight(cell: str) -> float | None:
    entry = _WEIGHT_ENTRY.search(cell)
    return number(plain_numbers(entry[1] if entry else cell))
