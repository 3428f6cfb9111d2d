"""Text into rows of cells, and cells into numbers, as people and spreadsheets write them."""

import collections
import contextlib
import csv
import itertools
import operator
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from .decoding import plain_numbers

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
# The mark that groups thousands must differ from the decimal one, or come more than once.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[ ,.'’])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")
# A spreadsheet's error, such as #N/A or #DIV/0!, is a cell and not a comment.
_COMMENT = re.compile(r"\s*(%|```|#(?!N/?[AV]\b|[A-Z/0]+[!?]))")
_MISSING = re.compile(r"#?n[/.]?[av]\.?|#[a-z/0]+[!?]|null|none|\?+", re.IGNORECASE)
_LATE_COMMENT = re.compile(r"(?<=[\w}])\s+#\s[^\"]*$")
_BRACKETS = re.compile(r"(?<![^\s,;|\"])[(\[{](?:[^()\[\]{}]|[(\[{][^()\[\]{}]*[)\]}])*[)\]}]")
# Noncharacters, which no text holds, stand in for the delimiters within brackets.
_HIDE = {ord(mark): 0xFDD0 + i for i, mark in enumerate(" ,;|")}
_SHOW = {hidden: mark for mark, hidden in _HIDE.items()}
# In the order of preference. A name seldom holds the first ones, and a comma may be a decimal mark.
_DELIMITERS = ";\t|, "
# Titles and headings come first, so the delimiter is sought in so many lines at the end.
_SAMPLE_LINES = 50


class Row(NamedTuple):
    """The cells of a line that is not blank."""

    line: int
    cells: list[str]


class Cells(NamedTuple):
    """A table's rows, its lines of comment, and the number of comments at the ends of rows."""

    rows: list[Row]
    comments: list[Row]
    remarks: int
    delimiter: str


def number(cell: str) -> float | None:
    """Return the number in a cell, or None. A lone comma or point is the decimal mark."""
    if grouped := _GROUPED.fullmatch(cell):
        mark, rest = grouped["mark"], grouped["rest"]
        if rest and rest[0] == mark:
            return None
        if rest or mark not in ",." or cell.count(mark) > 1:
            cell = cell.replace(mark, "")
    cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def numbers(cells: list[str]) -> np.ndarray:
    """Return the `number` in each cell, or NaN."""
    # Python reads these characters as `number` does, and many times sooner.
    if not "".join(cells).strip("0123456789.eE+-"):
        with contextlib.suppress(ValueError):
            return np.array([*map(float, cells)])
    return np.array([*map(number, cells)], float)


def is_comment(text: str) -> bool:
    """Return whether a line, or its first cell, starts a comment."""
    return bool(_COMMENT.match(text))


def is_missing(cell: str) -> bool:
    """Return whether a cell stands in for a number that is not there."""
    return bool(_MISSING.fullmatch(cell))


def has_doubtful_commas(rows: list[Row]) -> bool:
    """Return whether every comma in a number could as well group thousands."""
    cells = [c for row in rows for c in row.cells if "," in c and number(c) is not None]
    return bool(cells) and all(map(_THOUSANDS_OR_DECIMAL.fullmatch, cells))


def value_cells(text: str) -> Cells:
    """Split numbers in one column or more, where a comma may be a decimal mark."""
    lines, remarks = _without_late_comments(plain_numbers(text).replace("\x1a", "").splitlines())
    numeric = [line for line in lines if _is_mostly_numbers(line)]
    # Where long labels outweigh the numbers, the rows still end in one.
    numeric = numeric or [line for line in lines if re.search(r"[,;\t] *[\d.]+$", line)]
    # Columns may differ in length, and the rows of one value then have no delimiter.
    wide = [line for line in numeric if re.search(r"[;\t|]", line.strip())]
    if (delimiter := _delimiter(wide)) in ", ":
        delimiter = "," if _commas_separate(lines, numeric) else " "
    rows: list[Row] = []
    comments: list[Row] = []
    for index, cells in _rows("the file", lines, delimiter):
        if any(cells := [cell.strip("' ") for cell in cells]):
            (comments if is_comment(cells[0]) else rows).append(Row(index, cells))
    return Cells(rows, comments, remarks, delimiter)


def _without_late_comments(lines: list[str]) -> tuple[list[str], int]:
    """Cut off what follows a # between spaces, unless that is within a name such as Flat # 2."""
    kept, count, is_below_top = [], 0, False
    for line in lines:
        if line.strip() and not is_comment(line):
            if "#" in line and (found := _LATE_COMMENT.search(line)):
                start = line[: found.start()]
                words = re.split(r"[\s,;|]", start)
                is_spaced = is_below_top and not re.search(r"[,;|\t]", line)
                if is_spaced or start.endswith("}") or number(words[-1]) is not None:
                    line, count = start, count + 1
            is_below_top = True
        kept.append(line)
    return kept, count


def _is_mostly_numbers(line: str) -> bool:
    words = re.findall(r"[^\s;,|\"']+", line)
    return not line.lstrip().startswith("#") and (
        2 * sum(number(word) is not None for word in words) >= max(len(words), 1)
    )


def _commas_separate(lines: list[str], numeric: list[str]) -> bool:
    """Tell `5.78,14.68` and `1,6` under the heading `k,N` from the decimal commas of `5,78`."""
    words = [word.strip('"') for line in numeric for word in line.split()]
    with_commas = [word for word in words if "," in word]
    if not with_commas:
        return False
    if words[0] == ",0" or any(number(w) is None or w.endswith(",") for w in with_commas):
        return True
    if any("." in word for word in with_commas):
        # Rows such as `1,234.5` would have a comma each, and grouped thousands only from 1000 on.
        return all(word.rfind(".") > word.find(",") >= 0 for word in words)
    above = [line for line in lines[: lines.index(numeric[0])] if line.strip()]
    if above and re.fullmatch(r"[^,]*,[^,\s][^,]*", above[-1].strip()):
        return True
    firsts = [word.split(",")[0] for word in words]
    if len(words) > 2 and firsts == [str(index) for index in range(1, len(words) + 1)]:
        raise InputError(
            f"{words[0]!r} may be one number or a row of two. Add a heading such as 'index,N'."
        )
    return False


def table_cells(path: Path, text: str, *, brackets: bool = False) -> Cells:
    """Split a table of two columns or more. Empty rows and columns are left out.

    With `brackets`, a name such as (0, 1) or a dictionary of attributes stays in one cell.
    """
    lines, remarks = text.split("\n"), 0
    if "#" in text:
        lines, remarks = _without_late_comments(lines)
    if brackets := brackets and any(mark in text for mark in "([{"):
        lines = [_BRACKETS.sub(lambda found: found[0].translate(_HIDE), line) for line in lines]
    may_comment = any(mark in text for mark in "#%`")
    marked = {line for line in lines if is_comment(line)} if may_comment else set()
    filled = list(filter(str.strip, lines))
    delimiter = _delimiter([*itertools.filterfalse(marked.__contains__, filled)] or filled)
    rows = _rows(path, lines, delimiter)
    if brackets:
        rows = [Row(at, [cell.translate(_SHOW) for cell in cells]) for at, cells in rows]
    comments = [row for row in rows if lines[row.line - 1] in marked] if marked else []
    rows = [row for row in rows if lines[row.line - 1] not in marked] if marked else rows
    used = filled_columns(rows or comments)
    if {len(cells) for _, cells in rows} != {len(used)}:
        rows = [Row(at, [cells[i] if i < len(cells) else "" for i in used]) for at, cells in rows]
    return Cells(rows, comments, remarks, delimiter)


def filled_columns(rows: list[Row]) -> list[int]:
    """Return the columns that hold anything."""
    columns = range(max(map(len, map(operator.itemgetter(1), rows)), default=0))
    return [i for i in columns if any(i < len(cells) and cells[i] for _, cells in rows)]


def _delimiter(lines: list[str]) -> str:
    """Return the mark between cells, or a space if there is one column."""
    # Titles and damaged rows have other marks than most, and the sniffer would give up on them.
    alike = collections.defaultdict(list)
    for line in map(_with_plain_cells, reversed(lines[-_SAMPLE_LINES:])):
        if marks := frozenset(_DELIMITERS).intersection(line):
            alike[tuple(map(line.count, sorted(marks))), marks].append(line)
    if not alike:
        return " "
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_DELIMITERS)
    usual = max(alike.values(), key=len)
    return sniffer.sniff("\n".join(usual), _DELIMITERS).delimiter


def _with_plain_cells(line: str) -> str:
    """Return a line without what stands in quotes, and without the commas within its numbers."""
    line = re.sub(" +", " ", re.sub(r"\"[^\"]*\"|[\"']", "0", line.strip()))
    words = line.split()
    are_numbers = [number(word) is not None and not word.endswith(",") for word in words]
    # Two names may stand before the numbers, as in a list of edges with weights.
    names = 0 if all(are_numbers) else 2
    if len(words) < 2 or not all(are_numbers[names:]):
        return line
    head = re.match(rf"(\S+\s*){{0,{names}}}", line)
    assert head is not None
    return head[0] + line[head.end() :].replace(",", "")


def _rows(name: Path | str, lines: list[str], delimiter: str) -> list[Row]:
    """Return the rows that hold anything. One with a line break in quotes has several lines."""
    # A lone quote in a comment opens nothing.
    lines = [
        line.replace('"', "") if line.count('"') % 2 and is_comment(line) else line
        for line in lines
    ]
    stripped = map(str.strip, lines) if delimiter == " " else lines
    ended = map("{}\n".format, itertools.chain(stripped, [""]))
    reader, rows, first = csv.reader(ended, delimiter=delimiter, skipinitialspace=True), [], 1
    try:
        for cells in reader:
            # A quote that is left open runs to the end, or swallows rows up to the next one.
            if reader.line_num > first and (
                reader.line_num > len(lines)
                or any(line.count(delimiter) >= max(len(cells) - 1, 1) for line in _within(cells))
            ):
                raise csv.Error("a quote is not closed")
            if any(cells := [*map(str.strip, cells)]):
                rows.append(Row(first, cells))
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {first} of {name} cannot be read as a row ({error}). Check its quotes."
        ) from error
    return rows


def _within(cells: list[str]) -> list[str]:
    """Return the further lines of the cells that have several."""
    return [line for cell in cells for line in cell.split("\n")[1:]]
