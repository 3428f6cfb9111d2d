"""Meshes in the Gmsh, VTK and Medit formats."""

import contextlib
import dataclasses
import io
import itertools
import re
import struct
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._data import (
    Loaded,
    Source,
    boundary,
    split_polygons,
    tetrahedra_of,
    warn,
    welded,
)
from ..._errors import ContentError, InputError
from ..format import Format, reading, refuse_options
from ..text import plain_numbers, read_text
from ..vertex_mask import MASK_OPTIONS, surface_or_solid
from .legacy_vtk import Blocks, read_legacy_vtk

_NAME = "a mesh"
_READERS = {".msh": "gmsh", ".vtk": "vtk", ".vtu": "vtu", ".mesh": "medit", ".meshb": "medit"}
_SOLIDS = ("tetra", "hexahedron", "wedge", "pyramid", "polyhedron", "penta_prism", "hexa_prism")
# Where a cell lists its corners, in their order round it.
_CORNERS = {
    "tetra": [0, 1, 2, 3],
    "pyramid": [0, 1, 2, 3, 4],
    "wedge": [0, 1, 2, 3, 4, 5],
    "hexahedron": [0, 1, 2, 3, 4, 5, 6, 7],
    "triangle": [0, 1, 2],
    "quad": [0, 1, 2, 3],
    "pixel": [0, 1, 3, 2],
}
# A text file's header names its encoding within this many bytes, and no entry takes under two.
_HEAD_BYTES, _LEAST_ENTRY_BYTES = 1024, 2


def read(source: Source, *, surface: bool = False, **options: Any) -> Loaded:
    """Read the solid cells as tetrahedra, or where there are none the faces as triangles.

    As in any format, closed triangles mean the solid inside them unless `surface` is set.
    """
    import meshio

    path = source.path
    # meshio checks a file with assertions, and otherwise fails wherever its parsing stops.
    faults = (meshio.ReadError, AssertionError, IndexError, KeyError, TypeError, NameError)
    with reading(path, _NAME, *faults, struct.error, ElementTree.ParseError, MemoryError):
        vertices, blocks = _read_blocks(path)
        vertices, cells, notes = _simplices(path, vertices, blocks)
    is_flat = vertices.shape[1] == 2 or np.ptp(vertices, axis=0).min() == 0
    is_enclosure = cells.shape[1] == 3 and not surface and not is_flat
    if cells.shape[1] == 4:
        refuse_options(source, "a mesh of solid cells", ("surface", "largest"))
    if cells.shape[1] == 4 and surface:
        # Cells that repeat their common corners would each show all their faces.
        joined, cells, *_ = welded(path, vertices, cells)
        cells = scipy.spatial.KDTree(np.nan_to_num(vertices)).query(joined)[1][boundary(cells)]
    loaded = surface_or_solid(source, vertices, cells, surface=not is_enclosure, **options)
    return dataclasses.replace(loaded, notes=(*loaded.notes, *notes))


def _read_blocks(path: Path) -> tuple[NDArray, Blocks]:
    import meshio

    suffix = path.suffix.lower()
    with path.open("rb") as stream:
        says_binary = re.search(rb"(?im)^\s*(binary|\d\.\d 1 \d)\s*$", stream.read(_HEAD_BYTES))
    is_binary = suffix in (".vtu", ".meshb") or says_binary
    data = path.read_bytes() if is_binary else _checked_text(path).encode()
    head = data[:_HEAD_BYTES]
    if re.search(rb"(?im)^\s*DATASET\s+(POLYDATA|UNSTRUCTURED_GRID)", head):
        return read_legacy_vtk(data, bool(is_binary))
    if re.search(rb"(?im)^\s*DATASET\s+(STRUCTURED_POINTS|RECTILINEAR_GRID)", head):
        warn(
            path,
            "Took the whole box of this grid, whatever values it holds. To select voxels by their "
            "values, save it as NIfTI or MRC.",
        )
    # meshio fails on a Gmsh file in which only some entities belong to a physical group.
    data = re.sub(rb"(?s)\$Entities\s.*?\$EndEntities\s+", b"", data, count=1)
    # It reads these cells, and then fails for want of their dimension.
    meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3)
    # meshio prints its remarks, and its own `read` ends the process on a damaged file.
    with contextlib.redirect_stderr(io.StringIO()), tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain" + suffix)
        plain.write_bytes(data)
        mesh = getattr(meshio, _READERS[suffix]).read(str(plain))
    # It also skips the kinds of VTK cell that it does not know, and all pieces but the last.
    listed = sum(map(int, re.findall(rb"NumberOfCells=. *(\d+)", data)))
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
    # Text may have more digits than its declared type, and survey coordinates need them.
    text = re.sub(r"(?m)^MeshVersionFormatted\s+1$", "MeshVersionFormatted 2", text)
    return re.sub(r"(?m)^(POINTS\s+\d+\s+)float", r"\1double", text)


def _simplices(path: Path, vertices: NDArray, blocks: Blocks) -> tuple[NDArray, NDArray, list[str]]:
    """Split the cells of the highest dimension, without the nodes on their edges."""
    blocks = [(re.sub("vtk_[a-z]+_", "", k.lower()), cells) for k, cells in blocks if len(cells)]
    solids = [(kind, cells) for kind, cells in blocks if kind.startswith(_SOLIDS)]
    corners: list[Any] = []
    curved = 0
    for kind, cells in solids or blocks:
        if kind.startswith("polygon"):
            corners.append(cells)
        elif name := next((name for name in _CORNERS if kind.startswith(name)), None):
            corners.append(np.asarray(cells, np.int64)[:, _CORNERS[name]])
            curved += len(cells) * (len(cells[0]) > len(_CORNERS[name]))
        elif solids:
            raise InputError(f"{path} has cells of the kind {kind}. Split them into tetrahedra.")
    if not corners:
        raise (ContentError if blocks else ValueError)("it has no faces or solid cells")
    if curved:
        warn(path, f"Took cells of a higher order as straight: {curved:,}.")
    if solids:
        split = sum(len(block) for block in corners if block.shape[1] > 4)
        notes = [f"Split hexahedra, wedges or pyramids into tetrahedra: {split:,}."] * bool(split)
        vertices, simplices = tetrahedra_of(path, vertices, corners)
    else:
        simplices, notes = split_polygons(vertices, itertools.chain.from_iterable(corners))
    if lower := sum(len(cells) for _, cells in blocks) - sum(map(len, corners)):
        notes.append(f"Left out cells of a lower dimension: {lower:,}.")
    return vertices, simplices, notes


FORMAT = Format(
    name=_NAME, suffixes=tuple(_READERS), options=("surface", "largest", *MASK_OPTIONS), read=read
)
