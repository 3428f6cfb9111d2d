"""What stands round the data of a table: titles, a heading, comments and index columns.

Edges, points and values all find these here. A reader says only which row is its first of data,
and which names it knows for columns.
"""

import collections
import dataclasses
import re
from collections.abc import Callable, Iterable

from .rows import Cells, Row, filled_columns, number

_WHOLE = re.compile(r"[-+]?\d+")
# What pandas calls an index without a name, when it writes one and after it has read one back.
_UNNAMED = re.compile(r"|unnamed: \d+|level_\d+", re.IGNORECASE)
_INDEX_NAME = re.compile(
    r"(?i:#|(.*[ _.-])?(id|index|idx|no|nr|num|number|#)\.?|row|serial)|.*[a-z]I[Dd]"
)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
# Rows of units or types may lie between the names and the data.
_HEADING_ROWS = 3
# Fewer rows than this count up from 0 or 1 by chance too often.
FEWEST_COUNTED = 4


@dataclasses.dataclass
class Layout:
    """A table's rows of data, and what was found round them.

    Attributes:
        names: The heading of each column. Empty if the table has none.
        body: The rows of data.
        above: All the text above them.
        last_above: The line just above them, be it a heading, a title or a comment.
        notes: What was left out.
        doubts: Guesses between two plausible readings, each with how to choose.
    """

    names: list[str]
    body: list[Row]
    above: str
    last_above: str
    notes: list[str]
    doubts: list[str]

    def name(self, column: int) -> str:
        """Return the heading of a column, which may be empty."""
        return self.names[column] if column < len(self.names) else ""

    def column(self, column: int) -> list[str]:
        """Return the cells of a column."""
        return [cells[column] if column < len(cells) else "" for _, cells in self.body]

    def filled(self) -> list[int]:
        """Return the columns that hold anything."""
        return filled_columns(self.body)

    def index_columns(self) -> list[int]:
        """Return the columns whose headings say that they only tell the rows apart."""
        filled = self.filled()
        found: list[int] = []
        # Two such headings, as in user_id,item_id, refer to other tables.
        is_alone = sum(bool(_INDEX_NAME.fullmatch(name)) for name in self.names) == 1
        for place, column in enumerate(filled if self.names else []):
            name, is_index = self.name(column), False
            if _UNNAMED.fullmatch(name) and place == len(found) < len(filled) - 1:
                is_index = all(is_whole(c) or number(c) is None for c in self.column(column))
            elif _INDEX_NAME.fullmatch(name):
                cells = self.column(column)
                is_own = is_alone or (name.lower() in ("id", "index") and counts_rows(cells))
                is_index = is_own and len(set(cells)) == len(cells)
            if is_index:
                found.append(column)
        return found

    def leave_out(self, columns: Iterable[int], what: str) -> None:
        """Note that these columns, which are `what`, are not used."""
        listed = [f"{self.name(i)!r:.30}" if self.name(i) else f"column {i + 1}" for i in columns]
        if listed:
            self.notes.append(f"Left out {what}: {', '.join(listed)}.")


def lay_out(
    cells: Cells, first: int, is_known: Callable[[list[str]], bool], *, numbered: bool = True
) -> Layout:
    """Divide a table at its first row of data.

    Args:
        cells: The table.
        first: The place in `cells.rows` of the first row that looks like data.
        is_known: Says whether a row has names that the reader knows. Only such a row is a heading
            if it is a comment, or if other rows lie between it and the data.
        numbered: Whether that first row may be a data frame's heading 0, 1, 2.
    """
    above, body = cells.rows[:first], cells.rows[first:]
    notes, doubts = [], []
    if numbered and len(body) > 1 and is_numbered(body[0]):
        if _is_set_apart(body[0], body[1:]):
            above, body = [*above, body[0]], body[1:]
        elif not above:
            doubts.append(
                f"Took {quoted(body[0])} as data, though a data frame heads its columns so. "
                "Remove it if it is a heading, or else put a heading above it."
            )
    span = common_width(body)
    comments = [row for row in cells.comments if row.line < body[0].line]
    candidates = [(row, row.cells) for row in above[-_HEADING_ROWS:]]
    candidates = [*((row, _uncommented(row, span)) for row in comments[-1:]), *candidates]
    known = [(row, names) for row, names in candidates if is_known(names)]
    heading, names = known[-1] if known else candidates[-1] if above else (None, [])
    if heading and width(names) == span - 1 and counts_rows([row.cells[0] for row in body]):
        # R, and pandas on request, write no cell above the index.
        names = ["", *names] if known or width(names) > 1 else names
    if not known and width(names) < min(span, 2):
        heading, names = None, []

    if heading and not known:
        notes.append(f"Took {quoted(heading)} as a heading.")
    if titles := [row for row in above if row is not heading]:
        more = f" and {len(titles) - 1:,} more" if len(titles) > 1 else ""
        notes.append(f"Left out {quoted(titles[0])}{more} above the data.")
    if heading and not is_numbered(heading):
        kept = [row for row in body if row.cells != heading.cells]
        if 0 < len(kept) < len(body):
            notes.append(f"Left out repeats of the heading: {len(body) - len(kept):,}.")
            body = kept
    if len(body) > 1 and _is_summary(body[-1], body[:-1]):
        notes.append(f"Left out {quoted(body[-1])} which sums up the others.")
        body = body[:-1]
    if count := sum(row is not heading for row in cells.comments) + cells.remarks:
        notes.append(f"Left out comments: {count:,}.")
    lines = [" ".join(row.cells).strip() for row in sorted([*above, *comments])]
    return Layout(names, body, " ".join(lines), "".join(lines[-1:]), notes, doubts)


def quoted(row: Row) -> str:
    """Return a row's number and its start, to stand within a sentence."""
    return f"line {row.line}, {' '.join(row.cells).strip()[:40]!r},"


def is_whole(cell: str) -> bool:
    """Return whether a cell is spelled as a whole number, which 2.0 is not."""
    return bool(_WHOLE.fullmatch(cell))


def counts_rows(cells: list[str]) -> bool:
    """Return whether a column counts up from 0 or 1."""
    start = number(cells[0])
    return start in (0, 1) and all(number(c) == i for i, c in enumerate(cells, int(start or 0)))


def width(cells: list[str]) -> int:
    """Return the number of cells up to the last that is filled."""
    if cells and cells[-1]:
        return len(cells)
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def common_width(rows: list[Row]) -> int:
    """Return the width that most rows have. Of equals it is the lowest row's, far from titles."""
    widths = [len(cells) if cells[-1] else width(cells) for _, cells in reversed(rows)]
    return collections.Counter(widths).most_common(1)[0][0]


def is_numbered(row: Row) -> bool:
    """Return whether a row is 0, 1, 2 and so on, after any heading of an index."""
    cells = row.cells[: width(row.cells)]
    while cells and (_UNNAMED.fullmatch(cells[0]) or _INDEX_NAME.fullmatch(cells[0])):
        cells = cells[1:]
    return bool(cells) and cells == [str(i) for i in range(len(cells))]


def _is_set_apart(top: Row, body: list[Row]) -> bool:
    """Return whether a numbered row is unlike the rows below it."""
    firsts = [row.cells[0] for row in body]
    if top.cells[0] != "0" or (width(top.cells) < common_width(body) and counts_rows(firsts)):
        return True
    if is_whole(firsts[0]) and counts_rows(["0", *firsts]):
        return False
    # A data frame writes every float with a point.
    return any(
        not any(is_whole(cell) for row in body for cell in row.cells[column : column + 1])
        for column in range(width(top.cells))
    )


def _is_summary(last: Row, body: list[Row]) -> bool:
    """Return whether a spreadsheet's row of totals ends the table. Sum may also name a vertex."""
    if not _SUMMARY.fullmatch(last.cells[0]):
        return False
    is_named = any(_SUMMARY.fullmatch(cell) for row in body for cell in row.cells)
    return not is_named and all(not cell or number(cell) is not None for cell in last.cells[1:])


def _uncommented(row: Row, span: int) -> list[str]:
    """Return the names in a comment, where NumPy puts a heading, if each column has one."""
    cells = row.cells[: width(row.cells)]
    if len(cells) == span > 1 and cells[0] == "#":
        return cells
    bare = [cells[0].lstrip("#% "), *cells[1:]]
    words = re.findall(r"[^\s,;]+", " ".join(bare))
    return next((names for names in (words, bare) if len(names) == span), [])
