"""Legacy VTK files of cells. meshio reads no POLYDATA, and few cells of a higher order."""

import collections
import re
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._data import faces
from ..._errors import ContentError

Blocks = list[tuple[str, NDArray | list[NDArray]]]
"""Lists of cells, each with meshio's name for their kind."""

_HEADING = re.compile(
    rb"(?i)(?<!\w)(?:(POINTS|VERTICES|LINES|POLYGONS|TRIANGLE_STRIPS|CELLS)\s+(\d+)\s+(\w+)"
    rb"|(?P<other>CELL_TYPES|FIELD\s+\S+)\s+(?P<count>\d+)|(?:POINT|CELL)_DATA\s+\d+)[ \t\r]*\n?"
)
_OFFSETS = re.compile(rb"(?i)\s*OFFSETS\s+(\w+)[ \t\r]*\n?")
_CONNECTIVITY = re.compile(rb"(?i)CONNECTIVITY\s+(\w+)[ \t\r]*\n?")
# An array of a FIELD has a name, its numbers of components and tuples, and their type.
_ARRAY = re.compile(rb"(?m)^[ \t]*\S+[ \t]+(\d+)[ \t]+(\d+)[ \t]+([a-zA-Z]\w*)[ \t\r]*\n")
# VTK's numbers for each kind of cell: linear, quadratic, and of Lagrange's and Bézier's bases.
_KINDS = {
    "vertex": (0, 1, 2),
    "line": (3, 4, 21, 35, 68, 75),
    "triangle": (5, 22, 34, 69, 76),
    "strip": (6,),
    "polygon": (7,),
    "pixel": (8,),
    "quad": (9, 23, 28, 30, 70, 77),
    "tetra": (10, 24, 71, 78),
    "hexahedron": (12, 25, 29, 33, 72, 79),
    "wedge": (13, 26, 31, 32, 73, 80),
    "pyramid": (14, 27, 37, 74, 81),
}
# Four corners lie in a plane if they span this share of the box of their sides, or less.
_FLAT = 1e-4
# Binary numbers are big-endian, and VTK writes its own index type in 32 bits.
_TYPES = {
    "float": ">f4",
    "double": ">f8",
    "char": "i1",
    "unsigned_char": "u1",
    "short": ">i2",
    "unsigned_short": ">u2",
    "int": ">i4",
    "unsigned_int": ">u4",
    "long": ">i8",
    "unsigned_long": ">u8",
    "vtkidtype": ">i4",
    "signed_char": "i1",
    "vtktypeuint8": "u1",
    "vtktypeuint32": ">u4",
    "vtktypeuint64": ">u8",
    "vtktypeint32": ">i4",
    "vtktypeint64": ">i8",
}


class _Cursor:
    """A place in the file. It steps over arrays, whose bytes could spell a heading."""

    def __init__(self, data: bytes, is_binary: bool) -> None:
        self._data, self._is_binary = data, is_binary
        # The title comes before this, and may say anything.
        start = re.search(rb"(?im)^\s*DATASET\s+\w+", data)
        self._place = start.end() if start else 0

    def find(self, pattern: re.Pattern[bytes], *, here: bool = False) -> re.Match[bytes] | None:
        found = (pattern.match if here else pattern.search)(self._data, self._place)
        self._place = found.end() if found else self._place
        return found

    def numbers(self, count: int, kind: bytes, dtype: type) -> NDArray:
        if not self._is_binary:
            words = self._data[self._place :].split(None, count)
            if len(words) < count:
                raise ValueError("it ends early")
            self._place = len(self._data) - sum(map(len, words[count:]))
            return np.array(words[:count], dtype=dtype)
        if (name := kind.decode().lower()) not in _TYPES:
            raise ContentError(f"it has numbers of the unknown type {name}")
        start, stored = self._place, np.dtype(_TYPES[name])
        self._place += count * stored.itemsize
        if self._place > len(self._data):
            raise ValueError("it ends early")
        numbers: NDArray = np.frombuffer(self._data, stored, count, start).astype(dtype)
        # A heading may follow at once, and is not to be taken for the end of a longer word.
        self._data, self._place = self._data[self._place :], 0
        return numbers


def read_legacy_vtk(data: bytes, is_binary: bool) -> tuple[NDArray, Blocks]:
    """Return the points and the cells of a POLYDATA or an UNSTRUCTURED_GRID."""
    cursor, points, types, lists = _Cursor(data, is_binary), None, (), {}
    while (heading := cursor.find(_HEADING)) and (heading[1] or heading["other"]):
        name = (heading[1] or heading["other"]).decode(errors="replace").upper()
        count = int(heading[2] or heading["count"])
        if name == "POINTS":
            points = cursor.numbers(3 * count, heading[3], np.float64).reshape(-1, 3)
        elif name == "CELL_TYPES":
            types = cursor.numbers(count, b"int", np.int64).tolist()
        elif name.startswith("FIELD"):
            _skip_arrays(cursor, count)
        else:
            lists[name] = _lists(cursor, count, int(heading[3]))
    if points is None:
        raise ValueError("it has no POINTS")
    if "CELLS" in lists:
        return points, _by_kind(lists["CELLS"], types)
    polygons, strips = lists.get("POLYGONS", []), lists.get("TRIANGLE_STRIPS", [])
    blocks: Blocks = [("vertex", lists.get("VERTICES", [])), ("line", lists.get("LINES", []))]
    blocks += [("triangle", _strip_triangles(strip)) for strip in strips if len(strip) > 2]
    if polygons and all(len(polygon) == 4 for polygon in polygons):
        cells = np.array(polygons)
        if _are_tetrahedra(points, cells):
            return points, [*blocks, ("tetra", cells)]
    return points, [*blocks, ("polygon", polygons)]


def _skip_arrays(cursor: _Cursor, count: int) -> None:
    """Step over the arrays of a FIELD, whose names may be those of sections."""
    for _ in range(count):
        if not (array := cursor.find(_ARRAY)):
            raise ValueError("it ends early")
        if array[3].lower() != b"string":
            cursor.numbers(int(array[1]) * int(array[2]), array[3], np.float64)


def _by_kind(cells: list[NDArray[np.int64]], types: Sequence[int]) -> Blocks:
    """Return the cells in blocks of one kind and size."""
    if len(types) != len(cells):
        raise ValueError("it ends early")
    names = {number: name for name, numbers in _KINDS.items() for number in numbers}
    if unknown := set(types) - names.keys():
        raise ContentError(f"it has cells of VTK's type {min(unknown)}; split them into tetrahedra")
    alike: dict[tuple[str, int], list[NDArray]] = collections.defaultdict(list)
    for cell, number in zip(cells, types, strict=True):
        if names[number] == "strip" and len(cell) > 2:
            alike["triangle", 3].extend(_strip_triangles(cell))
        else:
            alike[names[number], len(cell)].append(cell)
    return [(name, np.array(block)) for (name, _), block in alike.items()]


def _lists(cursor: _Cursor, count: int, size: int) -> list[NDArray[np.int64]]:
    """Return the lists of vertices in a section, in the layout of version 5 or the older one."""
    if found := cursor.find(_OFFSETS, here=True):
        offsets = cursor.numbers(count, found[1], np.int64)
        if not (found := cursor.find(_CONNECTIVITY)):
            raise ValueError("it ends early")
        entries = cursor.numbers(size, found[1], np.int64)
        return np.split(entries, offsets[1:-1]) if size else []
    entries, lists, start = cursor.numbers(size, b"int", np.int64), [], 0
    for _ in range(count):
        if start >= size or not 0 <= entries[start] < size - start:
            raise ValueError("its cells do not match their heading")
        lists.append(entries[start + 1 : start + 1 + entries[start]])
        start += 1 + len(lists[-1])
    return lists


def _strip_triangles(strip: NDArray[np.int64]) -> NDArray[np.int64]:
    triangles = sliding_window_view(strip, 3).copy()
    triangles[1::2] = triangles[1::2, ::-1]
    return triangles


def _are_tetrahedra(points: NDArray, cells: NDArray[np.int64]) -> bool:
    """Some programs store tetrahedra as polygons. Quadrilaterals seldom share three corners."""
    triples = len(faces(cells, 3)[0])
    if triples == 4 * len(faces(cells, 4)[0]):
        return False
    # Those that do are flat or collapsed.
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    boxes = np.linalg.norm(sides, axis=2).prod(axis=1)
    return bool(np.median(np.abs(np.linalg.det(sides)) - _FLAT * boxes) > 0)
