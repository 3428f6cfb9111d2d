"""Surfaces in the STL, OBJ, PLY and OFF formats."""

import io
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import POINT_OPTIONS, Loaded, Source, clean_mesh, fans, point_region, solid_region
from ..._errors import InputError
from ..format import Format, reading, refuse_options
from ..text import decode, plain_numbers, read_text

_NAME = "a surface"
# A binary STL file has a header, a count, and this many bytes for each triangle.
_STL_HEADER = 84
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# A file tells whether it is binary within this many bytes.
_HEAD_BYTES = 1024
_PLY_MISMATCH = "its data do not match its header"


def read(source: Source, *, surface: bool = False, **options: Any) -> Loaded:
    """Read the solid inside a surface, the surface itself, or points if there are no faces."""
    # trimesh checks little, so damage surfaces as whatever its parsing runs into.
    with reading(source.path, _NAME, IndexError, KeyError, TypeError, NameError, struct.error):
        vertices, triangles = _read_arrays(source.path)
    if len(triangles) == 0:
        refuse_options(source, "a cloud of points", POINT_OPTIONS)
        return point_region(source, vertices, **options)
    refuse_options(source, _NAME, ("surface", "largest"))
    if surface:
        return clean_mesh(source, vertices, triangles, **options)
    return solid_region(source, vertices, triangles, **options)


def _read_arrays(path: Path) -> tuple[NDArray, NDArray]:
    kind = path.suffix[1:].lower()
    if kind == "stl" and (corners := _binary_stl(path)) is not None:
        return corners, np.arange(len(corners)).reshape(-1, 3)
    # trimesh takes a third of a second to import, which the commonest kind of file is spared.
    import trimesh

    data = _checked_bytes(path, kind)
    try:
        # Given no path, trimesh opens none of the textures and materials that a file may name.
        scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
    except ValueError:
        if kind != "ply" or b"format binary" not in data[:_HEAD_BYTES]:
            raise
        return _mixed_ply(data)
    parts = [part for part in scene.geometry.values() if len(getattr(part, "vertices", ()))]
    if not parts:
        raise ValueError("it has no vertices")
    if any(np.shape(part.vertices)[1:] != (3,) for part in parts):
        raise ValueError("its vertices do not all have three coordinates")
    starts = np.cumsum([0, *(len(part.vertices) for part in parts)])
    triangles = [
        np.reshape(getattr(part, "faces", ()), (-1, 3)).astype(np.int64) + start
        for part, start in zip(parts, starts, strict=False)
    ]
    return np.vstack([part.vertices for part in parts]), np.vstack(triangles)


def _binary_stl(path: Path) -> NDArray[np.float64] | None:
    """Return the corners of every triangle in turn, or None if the file is text."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if len(head) < _STL_HEADER:
        return None
    [count] = struct.unpack_from("<I", head, _STL_HEADER - 4)
    held = (path.stat().st_size - _STL_HEADER) // _STL_TRIANGLE.itemsize
    if count != held and "facet" in decode(head).lower():
        return None
    _check_count(path, count, held, "triangles")
    if count == 0:
        raise ValueError("it has no vertices")
    corners = np.fromfile(path, _STL_TRIANGLE, count, offset=_STL_HEADER)["corners"]
    return corners.reshape(-1, 3).astype(np.float64)


def _mixed_ply(data: bytes) -> tuple[NDArray, NDArray]:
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
    return mesh.points, fans(block.data for block in mesh.cells)


def _checked_bytes(path: Path, kind: str) -> bytes:
    """Return the file, with text as ASCII, if it holds as much as its header claims."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if kind == "ply" and b"format binary" in head:
        return path.read_bytes()
    text = plain_numbers(read_text(path, _NAME))
    lines = [words for line in text.split("\n") if (words := line.split("#")[0].split())]
    if kind == "obj":
        _count_from_start(lines)
    text = "".join(" ".join(words) + "\n" for words in lines)
    if decimal := re.search(r"^(v |vertex )?[-+]?\d+,\d+ .*", text, re.MULTILINE):
        raise InputError(f"{path} has decimal commas, as in {decimal[0]!r:.40}. Write points.")
    if kind == "off" and (counts := re.match(r"\w*OFF\s*(\d+) (\d+).*\n", text)):
        held = text.count("\n", counts.end())
        _check_count(path, int(counts[1]) + int(counts[2]), held, "vertices and faces")
        text = _off_of_triangles(text[counts.end() :].split("\n"), *map(int, counts.groups()))
    if kind == "ply":
        header, _, body = text.partition("end_header\n")
        claimed = sum(map(int, re.findall(r"^element \S+ (\d+)", header, re.MULTILINE)))
        _check_count(path, claimed, body.count("\n"), "vertices and faces")
    return text.encode("ascii", errors="replace")


def _count_from_start(obj: list[list[str]]) -> None:
    """Rewrite indices that count back from their face, which trimesh counts from the file's end."""
    vertices = 0
    for words in obj:
        vertices += words[0] == "v"
        if words[0] == "f" and any(word[0] == "-" for word in words):
            corners = [int(word.split("/")[0]) for word in words[1:]]
            words[1:] = [str(corner + (vertices + 1) * (corner < 0)) for corner in corners]


def _off_of_triangles(lines: list[str], vertices: int, faces: int) -> str:
    """Split an OFF file's faces, since trimesh fails on those with more than four corners."""
    rows = [line.split() for line in lines[vertices : vertices + faces]]
    triangles = [
        f"3 {row[1]} {row[corner]} {row[corner + 1]}"
        for row in rows
        for corner in range(2, int(row[0]))
    ]
    return "\n".join([f"OFF\n{vertices} {len(triangles)} 0", *lines[:vertices], *triangles])


def _check_count(path: Path, claimed: int, held: int, what: str) -> None:
    if held < claimed:
        raise InputError(
            f"{path} is truncated or misnamed: its header claims {claimed:,} {what}, and it holds "
            f"{held:,}. Copy it again, or check its suffix."
        )


FORMAT = Format(
    name=_NAME,
    suffixes=(".stl", ".obj", ".ply", ".off"),
    options=("surface", *POINT_OPTIONS),
    read=read,
)
