"""Legacy VTK files of the kind POLYDATA, in ASCII, which meshio does not read."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._data import faces, fans


def read_polydata(text: str) -> tuple[NDArray, list[tuple[str, NDArray]]]:
    """Return the points, and the polygons and strips as blocks of cells with meshio's names."""
    [count], words = _section(text, "POINTS", r"(\d+)\s+\w+")
    points = _numbers(words, 3 * count, np.float64).reshape(-1, 3)
    polygons, strips = _lists(text, "POLYGONS"), _lists(text, "TRIANGLE_STRIPS")
    if polygons and all(len(polygon) == 4 for polygon in polygons):
        cells = np.array(polygons)
        if _are_tetrahedra(cells):
            return points, [("tetra", cells)]
    in_strips = [sliding_window_view(strip, 3) for strip in strips]
    return points, [("triangle", fans(polygons + in_strips))]


def _lists(text: str, name: str) -> list[NDArray[np.int64]]:
    """Return the lists of vertices in a section, which need not be there."""
    if not re.search(rf"(?im)^\s*{name}\s+\d", text):
        return []
    (count, size), words = _section(text, name, r"(\d+)\s+(\d+)")
    if words[:1] == ["OFFSETS"]:
        offsets = _numbers(words[2:], count, np.int64)
        return np.split(_numbers(words[count + 4 :], size, np.int64), offsets[1:-1])
    entries, lists, start = _numbers(words, size, np.int64), [], 0
    for _ in range(count):
        lists.append(entries[start + 1 : start + 1 + entries[start]])
        start += 1 + len(lists[-1])
    return lists


def _are_tetrahedra(cells: NDArray[np.int64]) -> bool:
    """Some programs store tetrahedra as polygons. Quadrilaterals never share three corners."""
    triples = len(faces(cells, 3)[0])
    return triples < 4 * len(faces(cells, 4)[0])


def _section(text: str, name: str, counts: str) -> tuple[list[int], list[str]]:
    """Return the counts in a section's heading, and all the words after it."""
    found = re.search(rf"(?im)^\s*{name}\s+{counts}", text)
    if found is None:
        raise ValueError(f"it has no {name}")
    return [int(count) for count in found.groups()], text[found.end() :].split()


def _numbers(words: list[str], count: int, dtype: type) -> NDArray:
    if len(words) < count:
        raise ValueError("it ends early")
    return np.array(words[:count], dtype=dtype)
