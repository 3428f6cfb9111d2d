"""Where the edges of a list start, and which columns hold their ends.

A vertex may have any name, so a heading shows only by its words, or by their not coming again.
"""

import collections
import itertools
import re
from collections.abc import Callable

from .layout import common_width, is_numbered, is_whole, quoted, width
from .rows import Cells, Row, number

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"))
# What tells apart two headings that are otherwise the same, as in gene_a and gene_b.
_MARKS = (
    *_ENDS,
    *(("1", "2"), ("0", "1"), ("a", "b"), ("i", "j"), ("u", "v")),
    *(("start", "end"), ("head", "tail"), ("parent", "child"), ("origin", "destination")),
    ("source", "destination"),
)
_MARKED_NAME = r"[#%][^\s#%]"
# Titles and a heading lie within this many rows of the top.
_TOP_ROWS = 8
# A lone pair above fewer edges than this does not stand out from them.
_FEWEST_EDGES = 3


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """Return the columns with a usual heading of edges, such as source and target."""
    lower = [name.lower() for name in names]
    return next(((lower.index(a), lower.index(b)) for a, b in _ENDS if {a, b} <= {*lower}), None)


def lone_end(names: list[str]) -> str | None:
    """Return the heading that is missing, if one such as source has only weights beside it."""
    lower = {name.lower() for name in names} - {"", "weight"}
    return next((b for ends in _ENDS for a, b in (ends, ends[::-1]) if lower == {a}), None)


def paired_ends(names: list[str]) -> tuple[int, int] | None:
    """Return the columns with a usual heading, or with headings such as protein1 and protein2."""
    if ends := named_ends(names):
        return ends
    words = [(i, name.lower()) for i, name in enumerate(names) if name and number(name) is None]
    for (i, one), (j, other) in itertools.permutations(words, 2):
        for a, b in _MARKS:
            if (one.endswith(a) and one.removesuffix(a) + b == other) or (
                len(a) > 1 and one.startswith(a) and b + one.removeprefix(a) == other
            ):
                return i, j
    return None


def with_marked_names(cells: Cells) -> tuple[Cells, list[str]]:
    """Take back the comments that are edges from a name such as #elm. Also return any doubt."""
    rows = cells.rows
    if not any(re.match(_MARKED_NAME, row.cells[0]) for row in cells.comments):
        return cells, []
    span = common_width(rows or cells.comments)
    names = {cell for row in rows for cell in row.cells}
    alike = [
        row
        for row in cells.comments
        if re.match(_MARKED_NAME, row.cells[0])
        and width(row.cells) == span > 1
        and not named_ends([row.cells[0][1:], *row.cells[1:]])
    ]
    seconds = {cell for row in [*rows, *alike] for cell in row.cells[1:] if cell[1:]}
    marks = {cell[0] for cell in seconds}
    taken = [row for row in alike if row.cells[0][0] in marks]
    top = rows[0].line if rows else 0
    unsure = [
        row
        for row in alike
        if row.cells[0][0] not in marks and (row.cells[1] in names or 0 < top < row.line)
    ]
    doubts = []
    if unsure:
        heading = next((row for row in rows[:_TOP_ROWS] if paired_ends(row.cells)), None)
        bare = [row.cells[0][1:] for row in unsure]
        # An edge that was commented out starts with a vertex, which other edges are apt to have.
        are_edges = heading is not None and heading.line < unsure[0].line
        are_edges &= not any(name in names or is_whole(name) for name in bare)
        taken += unsure if are_edges else []
        doubts.append(
            f"Took lines such as {quoted(unsure[0])} as {'edges' if are_edges else 'comments'}: "
            f"{len(unsure):,}. Put a name in double quotes, and a space after a comment's mark."
        )
    lines = {row.line for row in taken}
    comments = [row for row in cells.comments if row.line not in lines]
    size = max((len(row.cells) for row in rows), default=span)
    taken = [Row(line, (row + [""] * size)[:size]) for line, row in taken]
    return cells._replace(rows=sorted([*rows, *taken]), comments=comments), doubts


def first_edge(rows: list[Row], *, is_often_headed: bool) -> tuple[int, list[str]]:
    """Return how many rows stand above the edges, and any doubt about that."""
    # Only the names near the top are asked after, unless a heading is in doubt.
    near = {cell for row in rows[: _TOP_ROWS + 2] for cell in row.cells}
    uses = _uses(rows, near.__contains__)
    for place, row in enumerate(rows[:_TOP_ROWS]):
        if ends := named_ends(row.cells):
            copies = sum(other.cells == row.cells for other in rows)
            is_new = all(uses[row.cells[i]] == copies for i in ends)
            if is_new or (place == 0 and not row.cells[ends[0]][-1].isdigit()):
                return place + 1, []

    span, first = max(common_width(rows), 2), 0
    while first < min(len(rows) - 1, _TOP_ROWS) and _is_title(rows[first], span, uses):
        first += 1
    for place in range(min(len(rows) - 1, first + 2), first, -1):
        if _are_words_over_numbers(rows[first:place], rows[place:], uses):
            return place, []
    top, below = rows[first], rows[first + 1 :]
    pair = paired_ends(top.cells)
    names = [top.cells[i] for i in pair] if pair else top.cells[:2]
    if not below or is_numbered(top) or any(uses[n] > 1 or number(n) is not None for n in names):
        return first, []
    if all(any(_stem(c) == _stem(name) for row in below for c in row.cells[:3]) for name in names):
        return first, []
    if not names[0] or (pair and len(names[0]) > 1):
        return first + 1, []
    uses = _uses(rows, None)
    has_lone_edges = any(all(uses[cell] == 1 for cell in row.cells[:2]) for row in below)
    is_heading = is_often_headed and len(below) >= _FEWEST_EDGES and not has_lone_edges
    return first + is_heading, [
        f"Took {quoted(top)} whose names do not come again, as "
        f"{'a heading' if is_heading else 'an edge'}. To choose, head the ends source and target."
    ]


def _uses(rows: list[Row], is_counted: Callable[[str], bool] | None) -> collections.Counter[str]:
    cells = itertools.chain.from_iterable(cells for _, cells in rows)
    return collections.Counter(cells if is_counted is None else filter(is_counted, cells))


def _is_title(row: Row, span: int, uses: collections.Counter[str]) -> bool:
    if width(row.cells) < 2:
        return is_whole(row.cells[0]) or uses[row.cells[0]] == 1
    is_new = all(uses[cell] == 1 and number(cell) is None for cell in row.cells[:2] if cell)
    return is_new and width(row.cells) != span


def _are_words_over_numbers(
    top: list[Row], below: list[Row], uses: collections.Counter[str]
) -> bool:
    """Return whether rows of new words stand over a column that has only numbers."""
    if any(number(cell) is not None for row in top for cell in row.cells[:2]):
        return False
    if any(uses[cell] > len(top) for row in top for cell in row.cells[:2] if cell):
        return False
    return any(
        all(row.cells[column] and number(row.cells[column]) is None for row in top)
        and all(number(row.cells[column]) is not None for row in below)
        for column in range(len(top[0].cells))
    )


def _stem(name: str) -> str:
    return re.sub(r"\d+", "0", name)
