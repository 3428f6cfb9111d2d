"""Files with a number for each vertex of a surface: labels, annotations and measurements."""

import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .format import check_file, reading
from .gifti import is_gifti, read_gifti
from .text import counts_rows, number, plain_numbers, read_text

_NAME = "values at vertices"
# FreeSurfer's files of one number for each vertex, such as lh.thickness, have no suffix in common.
_MORPH_MAGIC = b"\xff\xff\xff"
# FreeSurfer also saves such numbers as a volume, with one voxel for each vertex.
_VOLUME_SUFFIXES = (".mgh", ".mgz", ".nii", ".nii.gz")
_TRUTHS = {"true": 1.0, "false": 0.0}
_FIRST_CELL = re.compile(r"([^\s,;]*)(\s*[,;]|\s|$)(.*)")


def read_vertex_values(path: Path, count: int) -> NDArray:
    """Return the values for a surface of `count` vertices. The caller checks their shape."""
    import nibabel

    check_file(path)
    name = path.name.lower()
    if is_gifti(path):
        arrays = read_gifti(path, _NAME).darrays
        with reading(path, _NAME):
            return np.stack([array.data for array in arrays])
    if name.endswith(".label"):
        return _read_label(path, count)
    # nibabel raises a bare Exception on a damaged annotation.
    with reading(path, _NAME, Exception), warnings.catch_warnings(action="ignore"):
        if name.endswith(".annot"):
            # nibabel would give a colour that the table lacks the label of the next colour.
            colours, table, _ = nibabel.freesurfer.read_annot(path, orig_ids=True)
            labels = {colour: label for label, colour in reversed([*enumerate(table[:, -1])])}
            # The first label is "unknown", and black marks a vertex that has none.
            return np.array([labels.get(colour, 0) if colour else 0 for colour in colours.tolist()])
        if name.endswith(".npy"):
            return np.array(np.lib.format.open_memmap(path, mode="r"))
        if name.endswith(_VOLUME_SUFFIXES):
            return np.asarray(nibabel.load(path).dataobj)  # type: ignore[attr-defined]
        with path.open("rb") as stream:
            if stream.read(len(_MORPH_MAGIC)) == _MORPH_MAGIC:
                return nibabel.freesurfer.read_morph_data(path)
    return _read_list(path, count)


def _read_label(path: Path, count: int) -> NDArray[np.bool_]:
    """Read a FreeSurfer label: a count, and a row for each vertex that starts with its index."""
    firsts = [re.split(r",?\s|;", line)[0] for line in _lines(path)[1]]
    claimed, *listed = _numbers(path, firsts)
    if claimed != len(listed):
        raise InputError(
            f"{path} claims {claimed:g} vertices and lists {len(listed)}. Copy it again."
        )
    is_listed = np.isin(np.arange(count), listed)
    if is_listed.sum() < len(set(listed)):
        raise InputError(
            f"{path} lists vertices that a surface of {count:,} lacks. Give this surface's label."
        )
    return is_listed


def _read_list(path: Path, count: int) -> NDArray[np.float64]:
    """Read numbers in a column or in rows, without a heading or a data frame's index."""
    heading, lines = _lines(path)
    firsts, marks, rests = zip(*map(_split_first, lines), strict=True)
    commas_separate = "," in heading
    if len(lines) == count and all(marks) and counts_rows(list(firsts)):
        # A data frame writes nothing for NaN.
        lines, commas_separate = [rest or "nan" for rest in rests], "," in marks[0]
    cells = []
    for word in " ".join(lines).replace(";", " ").split():
        # Otherwise a word with one comma has a decimal comma, and one with more is a row.
        cells += word.split(",") if commas_separate or word.count(",") > 1 else [word.rstrip(",")]
    return _numbers(path, [cell for cell in cells if cell])


def _lines(path: Path) -> tuple[str, list[str]]:
    """Return the line above the first value, and the lines from there on, without comments."""
    text = plain_numbers(read_text(path, _NAME)).replace('"', "")
    bare = (line.partition("#")[0].strip() for line in text.split("\n"))
    lines = [line for line in bare if line.strip(",;")]
    for place, line in enumerate(lines):
        if _value(_split_first(line)[0]) is not None:
            return "".join(lines[:place][-1:]), lines[place:]
    raise InputError(f"{path} holds no values. Give one number for each vertex.")


def _split_first(line: str) -> tuple[str, str, str]:
    """Return the first cell of a line, the mark that ends it, and the rest."""
    found = _FIRST_CELL.match(line)
    assert found is not None
    return found[1], found[2], found[3]


def _value(cell: str) -> float | None:
    return _TRUTHS.get(cell.lower(), number(cell))


def _numbers(path: Path, cells: list[str]) -> NDArray[np.float64]:
    values = list(map(_value, cells))
    if None in values:
        raise InputError(
            f"{path} has {cells[values.index(None)]!r:.30}, which is no number. Mend it."
        )
    return np.array(values, np.float64)
