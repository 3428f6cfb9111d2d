"""Meshes in the Gmsh, VTK and Medit formats."""

import contextlib
import io
import re
import struct
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..._data import Loaded, Source, boundary, clean_mesh, fans, solid_region, warn
from ..._errors import InputError
from ..format import Format, reading
from ..text import decode, plain_numbers, read_text
from .polydata import read_polydata

_NAME = "a mesh"
_READERS = {".msh": "gmsh", ".vtk": "vtk", ".vtu": "vtu", ".mesh": "medit", ".meshb": "medit"}
_SOLIDS = ("tetra", "hexahedron", "wedge", "pyramid", "polyhedron", "penta_prism", "hexa_prism")
# Where a cell lists its corners, in their order round it.
_CORNERS = {
    "tetra": [0, 1, 2, 3],
    "triangle": [0, 1, 2],
    "quad": [0, 1, 2, 3],
    "pixel": [0, 1, 3, 2],
}
# A text file's header names its encoding within this many bytes, and no entry takes under two.
_HEAD_BYTES, _LEAST_ENTRY_BYTES = 1024, 2


def read(source: Source, *, surface: bool = False, largest: bool = False) -> Loaded:
    """Read the tetrahedra, or where there are none the triangles.

    As in any format, closed triangles mean the solid inside them unless `surface` is set.
    """
    import meshio

    path = source.path
    # meshio checks a file with assertions, and otherwise fails wherever its parsing stops.
    faults = (meshio.ReadError, AssertionError, IndexError, KeyError, TypeError, NameError)
    with reading(path, _NAME, *faults, struct.error, ElementTree.ParseError, MemoryError):
        vertices, blocks = _read_blocks(path)
        cells = _simplices(path, blocks)
    is_flat = vertices.shape[1] == 2 or np.ptp(vertices, axis=0).min() == 0
    if cells.shape[1] == 4 and surface:
        cells = boundary(cells)
    elif cells.shape[1] == 3 and not surface and not is_flat:
        return solid_region(source, vertices, cells, largest=largest)
    return clean_mesh(source, vertices, cells, largest=largest)


def _read_blocks(path: Path) -> tuple[NDArray, list[tuple[str, NDArray]]]:
    import meshio

    suffix = path.suffix.lower()
    with path.open("rb") as stream:
        head = decode(stream.read(_HEAD_BYTES))
    is_binary = suffix in (".vtu", ".meshb") or re.search(
        r"(?im)^\s*(binary|\d\.\d 1 \d)\s*$", head
    )
    if re.search(r"(?im)^\s*DATASET\s+POLYDATA", head):
        if is_binary:
            raise InputError(f"{path} is binary POLYDATA. Save it as ASCII, PLY or VTU.")
        return read_polydata(_checked_text(path))
    data = path.read_bytes() if is_binary else _checked_text(path).encode()
    # meshio fails on a Gmsh file in which only some entities belong to a physical group.
    data = re.sub(rb"(?s)\$Entities\s.*?\$EndEntities\s+", b"", data, count=1)
    # meshio prints its remarks, and its own `read` ends the process on a damaged file.
    with contextlib.redirect_stderr(io.StringIO()), tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain" + suffix)
        plain.write_bytes(data)
        mesh = getattr(meshio, _READERS[suffix]).read(str(plain))
    # It also skips the kinds of VTK cell that it does not know, and all pieces but the last.
    listed = sum(map(int, re.findall(rb"(?:NumberOfCells=.|\nCELL_TYPES) *(\d+)", data)))
    if (found := sum(map(len, mesh.cells))) < listed:
        raise InputError(
            f"Only {found:,} of the {listed:,} cells of {path} can be read. Save it in one piece, "
            "as triangles or tetrahedra."
        )
    return np.asarray(mesh.points), [(block.type, block.data) for block in mesh.cells]


def _checked_text(path: Path) -> str:
    """Return plain text that has room for its counts, since meshio allocates what is claimed."""
    text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", plain_numbers(read_text(path, _NAME))).lstrip()
    words = r"POINTS|CELLS|POLYGONS|Vertices|Triangles|Tetrahedra|\$Nodes|\$Elements"
    for counts in re.findall(rf"(?m)^\s*(?:{words})\s+(\d+(?: \d+)?)", text):
        if (claimed := max(map(int, counts.split()))) * _LEAST_ENTRY_BYTES > len(text):
            raise ValueError(f"its header claims {claimed:,} entries")
    if text.count("$Elements") > text.count("$EndElements"):
        raise ValueError("its list of elements has no end")
    return text


def _simplices(path: Path, blocks: list[tuple[str, NDArray]]) -> NDArray[np.int64]:
    """Return the cells of the highest dimension, without the nodes on their edges."""
    blocks = [(re.sub("vtk_[a-z]+_", "", k.lower()), cells) for k, cells in blocks if len(cells)]
    solids = [(kind, cells) for kind, cells in blocks if kind.startswith(_SOLIDS)]
    if others := [kind for kind, _ in solids if not kind.startswith("tetra")]:
        raise InputError(f"{path} has cells of the kind {others[0]}. Split them into tetrahedra.")
    corners, is_curved = [], False
    for kind, cells in solids or blocks:
        if kind == "polygon":
            corners.append(cells)
        elif name := next((name for name in _CORNERS if kind.startswith(name)), None):
            corners.append(cells[:, _CORNERS[name]])
            is_curved |= cells.shape[1] > len(_CORNERS[name])
    if not corners:
        raise ValueError("it has no triangles or tetrahedra")
    if is_curved:
        warn(path, "The cells are of a higher order. Took them as straight.")
    return np.vstack(corners).astype(np.int64) if solids else fans(corners)


FORMAT = Format(name=_NAME, suffixes=tuple(_READERS), options=("surface", "largest"), read=read)
