"""From the cells that a file lists to a sound mesh."""

from pathlib import Path

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._advice import core_messages
from ..._complex import betti
from ..._errors import InputError
from ..._mesh import mesh_complex
from ..mesh import Mesh
from ..source import Source, warn
from .facets import count_folds, facet_error
from .simplices import Simplices, component_labels, faces, measures, vertex_labels

# Vertices closer than this share of the mesh's size are one: a few roundings of a 32-bit float.
_WELDING_DISTANCE = 3e-7

Vertices = NDArray[np.float64]


def welded(path: Path, vertices: NDArray, cells: NDArray) -> tuple[Vertices, Simplices, list[str]]:
    """Join coincident vertices, and drop unused ones and collapsed or repeated cells."""
    vertices, cells = np.asarray(vertices, np.float64), np.asarray(cells, np.int64)
    if cells.min() < 0 or cells.max() >= len(vertices):
        raise InputError(f"A cell of {path} names a vertex that it lacks. It may be truncated.")
    vertices, cells = _without_unused(vertices, cells)
    if not np.isfinite(vertices).all():
        raise InputError(f"Some vertices of {path} are NaN or infinite. Export it again.")
    vertices, numbers = np.unique(vertices, axis=0, return_inverse=True)
    reach = _WELDING_DISTANCE * np.ptp(vertices, axis=0).max()
    pairs = scipy.spatial.KDTree(vertices).query_pairs(reach, output_type="ndarray")
    groups = vertex_labels(len(vertices), pairs)
    vertices = vertices[np.unique(groups, return_index=True)[1]]
    cells = groups[numbers.ravel()][cells].astype(np.int64)

    kept = cells[np.all(np.diff(np.sort(cells, axis=1), axis=1), axis=1)]
    if len(kept) == 0:
        raise InputError(f"Every cell of {path} is collapsed. Export it again.")
    kept = kept[np.unique(faces(kept, kept.shape[1])[1], return_index=True)[1]]
    dropped = len(cells) - len(kept)
    notes = [f"Left out collapsed or repeated cells: {dropped:,}."] if dropped else []
    return *_without_unused(vertices, kept), notes


def clean_mesh(source: Source, vertices: NDArray, cells: NDArray, *, largest: bool = False) -> Mesh:
    """Return the mesh of these triangles or tetrahedra."""
    vertices, cells, notes = welded(source.path, vertices, cells)
    if largest:
        parts = component_labels(cells)
        kept = parts == np.bincount(parts, measures(vertices, cells)).argmax()
        vertices, cells = _without_unused(vertices, cells[kept])
        notes.append(f"Kept the largest component of {parts.max() + 1:,}.")
    kind = "triangles" if cells.shape[1] == 3 else "tetrahedra"
    try:
        with core_messages():
            counts = betti(mesh_complex(vertices, cells))
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from error
    if cells.shape[1] == 3 and (folds := count_folds(vertices, cells)):
        warn(
            source.path,
            f"Triangles are folded onto each other at {folds:,} edges, so some area counts twice. "
            "If the file has polygons that are not convex, export it as triangles.",
        )
    return Mesh(
        vertices=vertices,
        cells=cells,
        betti=counts,
        units="unit",
        boundary_error=facet_error(vertices, cells),
        notes=(f"Took {len(cells):,} {kind} on {len(vertices):,} vertices.", *notes),
        source=source,
    )


def _without_unused(vertices: Vertices, cells: Simplices) -> tuple[Vertices, Simplices]:
    used, numbers = np.unique(cells, return_inverse=True)
    return vertices[used], numbers.reshape(cells.shape)
