"""Text into rows of cells, and cells into numbers, as people and spreadsheets write them."""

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
    """Split numbers in one column or more, at the first of ; tab | , and space that they have."""
    lines, remarks = _without_late_comments(plain_numbers(text).replace("\x1a", "").splitlines())
    numeric = [line for line in lines if _is_mostly_numbers(line)]
    # Where long labels outweigh the numbers, the rows still end in one.
    numeric = numeric or [line for line in lines if re.search(r"[,;\t] *[\d.]+$", line)]
    delimiter = next((mark for mark in ";\t|" if any(mark in line for line in numeric)), None)
    if delimiter is None and _commas_separate(lines, numeric):
        delimiter = ","
    rows: list[Row] = []
    comments: list[Row] = []
    for index, line in enumerate(lines, start=1):
        cells = [cell.strip(" \t'") for cell in _split(line, delimiter or " ", f"Line {index}")]
        if any(cells):
            (comments if is_comment(cells[0]) else rows).append(Row(index, cells))
    return Cells(rows, comments, remarks, delimiter or " ")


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
    split = _split_all(path, text, lines, delimiter)
    if brackets:
        split = [[cell.translate(_SHOW) for cell in cells] for cells in split]
    rows = [*itertools.compress(map(Row, itertools.count(1), split), map(any, split))]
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


def _split_all(path: Path, text: str, lines: list[str], delimiter: str) -> list[list[str]]:
    """Return the cells of each line. Without quotes, the strings' own method does the same."""
    if '"' in text or max(map(len, lines)) > csv.field_size_limit():
        return [_split(line, delimiter, f"Line {at} of {path}") for at, line in enumerate(lines, 1)]
    has_padding = any(mark.isspace() for mark in set(text) - {delimiter, "\n"})
    if delimiter == " ":
        lines = [re.sub("  +", " ", line.strip()) for line in lines] if has_padding else lines
    mark = None if delimiter == " " and not has_padding else delimiter
    split = [line.split(mark) for line in lines]
    return [[*map(str.strip, cells)] for cells in split] if has_padding else split


def _delimiter(lines: list[str]) -> str:
    """Return the mark between cells. A comma comes last, since it may be a decimal mark."""

    def most(flags: list[bool]) -> bool:
        return 2 * sum(flags) > len(flags)

    # Titles and headings come first, and data last.
    sample = lines[-50:]
    for mark in ";\t|":
        if most([mark in line.strip() for line in sample]):
            return mark
    words = [line.split() for line in sample]
    if most([len(row) > 1 and all(number(word) is not None for word in row) for row in words]):
        return " "
    return "," if most(["," in line for line in sample]) else " "


def _split(line: str, delimiter: str, place: str) -> list[str]:
    try:
        stripped = line.strip() if delimiter == " " else line
        cells = next(csv.reader([stripped], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"{place} cannot be read as a row ({error}).") from error
    return [cell.strip() for cell in cells]
