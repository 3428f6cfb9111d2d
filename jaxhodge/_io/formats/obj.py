"""The vertices and faces of Wavefront OBJ text. trimesh folds polygons and accepts the index 0."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._data import warn
from ..._errors import ContentError, InputError


def read_obj(path: Path, lines: list[list[str]]) -> tuple[NDArray, list[list[int]], list[str]]:
    """Return the vertices, the polygons with indices from 0, and notes, from lines of words."""
    vertices: list[list[str]] = []
    polygons, others, free_form = [], 0, 0
    for keyword, *words in lines:
        if keyword == "v":
            if len(words) < 3:
                raise ValueError("its vertices do not all have three coordinates")
            vertices.append(words[:3])
        elif keyword in ("f", "fo"):
            polygons.append([_index(path, word, len(vertices)) for word in words])
        others += keyword in ("l", "curv")
        free_form += keyword == "surf"
    highest = max((max(polygon) for polygon in polygons if polygon), default=-1)
    if highest >= len(vertices):
        raise ContentError(f"a face has the index {highest + 1}, of {len(vertices)} vertices")
    if free_form:
        warn(path, f"Left out free-form surfaces: {free_form:,}. Export them as polygons.")
    notes = [f"Left out lines and curves: {others:,}."] if others else []
    return np.array(vertices, np.float64).reshape(-1, 3), polygons, notes


def _index(path: Path, word: str, before: int) -> int:
    """A negative index counts back over the vertices that come `before` its face."""
    index = int(word.partition("/")[0])
    if index == 0:
        raise InputError(
            f"A face of {path} has the index 0, but OBJ numbers its vertices from 1. If the file "
            "counts from 0, add 1 to every index."
        )
    if index < -before:
        raise ContentError(f"a face has the index {index} after only {before} vertices")
    return index - 1 if index > 0 else before + index
