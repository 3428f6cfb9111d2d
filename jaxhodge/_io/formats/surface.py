"""Surfaces in the STL, OBJ, PLY, OFF and GLB formats."""

import dataclasses
import io
import re
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import (
    POINT_OPTIONS,
    Loaded,
    Mesh,
    Region,
    Source,
    point_region,
    split_polygons,
    warn,
)
from ..._errors import InputError
from ..format import Format, reading, refuse_options
from ..text import plain_numbers, read_text
from ..vertex_mask import MASK_OPTIONS, surface_or_solid
from .glb import read_glb
from .obj import read_obj

_NAME = "a surface"
# A binary STL file has a header, a count, and this many bytes for each triangle.
_STL_HEADER = 84
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# A file tells whether it is binary within this many bytes.
_HEAD_BYTES = 1024
# The name of a solid may hold any word, and some programs put a facet on its line.
_STL_NAME = re.compile(r"(?m)^(?:end)?solid (?!.*facet normal).*")
_PLY_MISMATCH = "its data do not match its header"


def read(source: Source, *, surface: bool = False, **options: Any) -> Loaded:
    """Read the solid inside a surface, the surface itself, or points if there are no faces."""
    # trimesh checks little, so damage surfaces as whatever its parsing runs into.
    faults = (IndexError, KeyError, TypeError, NameError, AssertionError, AttributeError)
    with reading(source.path, _NAME, *faults, struct.error):
        vertices, triangles, notes = _read_arrays(source.path)
        if len(vertices) == 0:
            raise ValueError("it has no vertices")
    loaded: Region | Mesh
    if len(triangles) == 0:
        refuse_options(source, "a cloud of points", POINT_OPTIONS)
        loaded = point_region(source, vertices, **options)
    else:
        refuse_options(source, _NAME, ("surface", "largest", *MASK_OPTIONS))
        loaded = surface_or_solid(source, vertices, triangles, surface=surface, **options)
    units = "meter" if source.path.suffix.lower() == ".glb" else loaded.units
    return dataclasses.replace(loaded, units=units, notes=(*loaded.notes, *notes))


def _read_arrays(path: Path) -> tuple[NDArray, NDArray, list[str]]:
    """Return the vertices, the triangles, and notes on what was split or left out."""
    kind = path.suffix[1:].lower()
    if kind == "glb":
        return read_glb(path)
    if kind == "stl":
        if (corners := _binary_stl(path)) is None:
            corners = _text_stl(_plain_text(path))
        return corners, np.arange(len(corners)).reshape(-1, 3), []
    polygons: Iterable[Any]
    notes: list[str] = []
    if kind == "obj":
        lines = [line.split() for line in _plain_text(path).splitlines()]
        vertices, polygons, notes = read_obj(path, lines)
    else:
        vertices, polygons = _read_off(path) if kind == "off" else _read_ply(path)
    triangles, more = split_polygons(vertices, polygons)
    return vertices, triangles, notes + more


def _text_stl(text: str) -> NDArray[np.float64]:
    """Return the corners of every triangle in turn, of all the solids in the file."""
    text = text.lower()
    corners = re.findall(r"(?<!\S)vertex\s+([-+.\dni]\S*)\s+(\S+)\s+(\S+)", _STL_NAME.sub("", text))
    if len(corners) != 3 * len(re.findall(r"(?<!\S)end ?loop(?!\S)", text)):
        raise ValueError("its facets do not all have three corners")
    if text.rfind("endsolid") < text.rfind("endloop") and not text.endswith("endfacet\n"):
        raise ValueError("it ends early")
    return np.array(corners, np.float64).reshape(-1, 3)


def _binary_stl(path: Path) -> NDArray[np.float64] | None:
    """Return the corners of every triangle in turn, or None if the file is text."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if len(head) < _STL_HEADER:
        return None
    [count] = struct.unpack_from("<I", head, _STL_HEADER - 4)
    held = (path.stat().st_size - _STL_HEADER) // _STL_TRIANGLE.itemsize
    # In UTF-16 and UTF-32, zeros stand between the letters.
    if count != held and b"facet" in head.replace(b"\0", b"").lower():
        return None
    _check_count(path, count, held, "triangles")
    if count == 0:
        raise ValueError("it has no vertices")
    corners = np.fromfile(path, _STL_TRIANGLE, count, offset=_STL_HEADER)["corners"]
    return corners.reshape(-1, 3).astype(np.float64)


def _read_ply(path: Path) -> tuple[NDArray, Iterable[NDArray]]:
    # trimesh takes a third of a second to import, which other kinds of file are spared.
    from trimesh.exchange.ply import load_ply

    data = path.read_bytes()
    if not (is_binary := b"format binary" in data[:_HEAD_BYTES]):
        header, end, body = _plain_text(path).partition("end_header\n")
        claimed = sum(map(int, re.findall(r"^element \S+ (\d+)", header, re.MULTILINE)))
        _check_count(path, claimed, body.count("\n"), "vertices and faces")
        # Text may have more digits than its declared type, and survey coordinates need them.
        header = re.sub(r"(?m)^property float(32)? ", "property double ", header)
        data = (header + end + body).encode("ascii", errors="replace")
    try:
        read = load_ply(io.BytesIO(data), fix_texture=False, skip_materials=True)
    except ValueError:
        if not is_binary:
            raise
        return _mixed_ply(data)
    vertices = np.reshape(read.get("vertices", ()), (-1, 3))
    # The faces are taken as the file lists them, since trimesh folds those that are not convex.
    elements = read["metadata"]["_ply_raw"]
    if elements.get("tristrips", {}).get("length"):
        raise InputError(f"{path} holds triangle strips. Export it as triangles.")
    if not elements.get("face", {}).get("length"):
        return vertices, []
    names = list(elements["face"]["properties"])
    name = next((name for name in names if name.startswith("vertex_ind")), names[0])
    lists = elements["face"]["data"][name]
    return vertices, lists["f1"] if lists.dtype.names else lists


def _mixed_ply(data: bytes) -> tuple[NDArray, Iterable[NDArray]]:
    """Read a binary PLY file whose faces differ in size, which trimesh takes for a damaged one."""
    import meshio

    header, end, body = data.partition(b"end_header")
    claimed = int(found[1]) if (found := re.search(rb"element face (\d+)", header)) else 0
    # meshio would read on for ever in a header with no end, and allocates whatever is claimed.
    if not 0 < claimed < len(body):
        raise ValueError(_PLY_MISMATCH)
    try:
        header = header.replace(b"vertex_index", b"vertex_indices")
        mesh = meshio.ply.read(io.BytesIO(header + end + body))
    except (meshio.ReadError, AssertionError) as error:
        raise ValueError(_PLY_MISMATCH) from error
    if sum(map(len, mesh.cells)) != claimed:
        raise ValueError(_PLY_MISMATCH)
    return mesh.points, [polygon for block in mesh.cells for polygon in block.data]


def _plain_text(path: Path) -> str:
    """Return the text without comments, empty lines, continued lines and extra spaces."""
    text = re.sub(r"#.*", "", plain_numbers(read_text(path, _NAME)))
    text = re.sub(r"(?m)(?<=[\d\s])\\[ \t]*\n(?=[ \t]*[-+.\d])", " ", text)
    text = "".join(" ".join(words) + "\n" for line in text.split("\n") if (words := line.split()))
    if decimal := re.search(r"^(v |vertex )?[-+]?\d+,\d+ .*", text, re.MULTILINE):
        raise InputError(f"{path} has decimal commas, as in {decimal[0]!r:.40}. Write points.")
    return text


def _read_off(path: Path) -> tuple[NDArray, list[list[int]]]:
    """Read an OFF file, since trimesh fails on faces with more than four corners."""
    text = _plain_text(path)
    counts = re.search(r"\b(?:ST)?C?N?OFF\s*(\d+) (\d+).*\n", text)
    if counts is None:
        raise ValueError("it has no header of OFF text in three dimensions")
    vertices, faces = map(int, counts.groups())
    rows = [line.split() for line in text[counts.end() :].splitlines()]
    _check_count(path, vertices + faces, len(rows), "vertices and faces")
    if any(len(row) < 3 for row in rows[:vertices]):
        raise ValueError("its vertices do not all have three coordinates")
    listed = rows[vertices : vertices + faces]
    if any(len(row) <= int(row[0]) for row in listed):
        raise ValueError("a face has fewer corners than it claims")
    if extra := len(rows) - vertices - faces:
        warn(path, f"Left out {extra:,} lines beyond those that its header counts.")
    points = np.array([row[:3] for row in rows[:vertices]], np.float64).reshape(-1, 3)
    return points, [list(map(int, row[1 : 1 + int(row[0])])) for row in listed]


def _check_count(path: Path, claimed: int, held: int, what: str) -> None:
    if held < claimed:
        raise InputError(
            f"{path} is truncated or misnamed: its header claims {claimed:,} {what}, and it holds "
            f"{held:,}. Copy it again, or check its suffix."
        )


FORMAT = Format(
    name=_NAME,
    suffixes=(".stl", ".obj", ".ply", ".off", ".glb"),
    options=("surface", *POINT_OPTIONS, *MASK_OPTIONS),
    read=read,
)
