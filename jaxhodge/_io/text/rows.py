"""Text into rows of cells, and cells into numbers, as people and spreadsheets write them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from ..._errors import InputError
from .decoding import plain_numbers

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
# The mark that groups thousands must differ from the decimal one, or come more than once.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[ ,.'’])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")
# A spreadsheet's error, such as #N/A or #DIV/0!, is a cell and not a comment.
_COMMENT = re.compile(r"\s*(%|#(?!N/?[AV]\b|[A-Z/0]+[!?]))")
_MISSING = re.compile(r"#?n[/.]?[av]\.?|#[a-z/0]+[!?]|null|none|\?+", re.IGNORECASE)


class Row(NamedTuple):
    """The cells of a line that is not blank."""

    line: int
    cells: list[str]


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


def split_rows(text: str) -> list[Row]:
    """Split numbers in one column or more, at the first of ; tab | , and space that they have."""
    lines = plain_numbers(text).replace("\x1a", "").splitlines()
    numeric = [line for line in lines if _is_mostly_numbers(line)]
    delimiter = next((mark for mark in ";\t|" if any(mark in line for line in numeric)), None)
    if delimiter is None and _commas_separate(lines, numeric):
        delimiter = ","
    rows = []
    for index, line in enumerate(lines, start=1):
        cells = [cell.strip(" \t'") for cell in _split(line, delimiter or " ", f"Line {index}")]
        if any(cells):
            rows.append(Row(index, cells))
    return rows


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
    if any(number(word) is None for word in with_commas):
        return True
    if any("." in word for word in with_commas):
        # Rows such as `1,234.5` would have a comma each, and grouped thousands only from 1000 on.
        return all(word.rfind(".") > word.find(",") >= 0 for word in words)
    above = [line for line in lines[: lines.index(numeric[0])] if line.strip()]
    if above and re.fullmatch(r"[^,]+,[^,\s][^,]*", above[-1].strip()):
        return True
    firsts = [word.split(",")[0] for word in words]
    if len(words) > 2 and firsts == [str(index) for index in range(1, len(words) + 1)]:
        raise InputError(
            f"{words[0]!r} may be one number or a row of two. Add a heading such as 'index,N'."
        )
    return False


def table_rows(path: Path, text: str) -> list[Row]:
    """Split a table of two columns or more. Comments and empty rows and columns are left out."""
    numbered = enumerate(text.split("\n"), start=1)
    lines = [(i, line) for i, line in numbered if line.strip() and not is_comment(line)]
    delimiter = _delimiter([line for _, line in lines])
    rows = []
    for index, line in lines:
        if any(cells := _split(line, delimiter, f"Line {index} of {path}")):
            rows.append(Row(index, cells))
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    return [Row(line, [cells[i] if i < len(cells) else "" for i in used]) for line, cells in rows]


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
