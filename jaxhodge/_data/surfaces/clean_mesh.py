"""From the cells that a file lists to a sound mesh."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._advice import core_messages
from ..._complex import betti
from ..._errors import InputError
from ..._mesh import mesh_complex
from ..mesh import Listed, Mesh
from ..origin import local_origin, origin_notes, translation
from ..source import Source, warn
from .facets import count_folds, facet_error
from .flat_triangles import without_flat
from .polyhedra import split_polyhedra
from .simplices import Simplices, component_labels, faces, measures, vertex_labels

# Vertices closer than this share of the mesh's size are one: a few roundings of a 32-bit float.
_WELDING_DISTANCE = 3e-7
_LONGEST_CHAIN = 10

Vertices = NDArray[np.float64]


class Welded(NamedTuple):
    """Distinct cells on distinct vertices, and how many copies of each cell were listed."""

    vertices: Vertices
    cells: Simplices
    copies: NDArray[np.int64]
    collapsed: int


def welded(
    path: Path,
    vertices: NDArray,
    cells: NDArray,
    part: Callable[[Vertices, Simplices], tuple[Vertices, Simplices]] | None = None,
) -> Welded:
    """Join coincident vertices, and drop unused ones and collapsed or repeated cells.

    `part` may take vertices apart again, while the cells are still in the file's order.
    """
    vertices, cells = _joined(path, vertices, cells)
    kept = cells[np.all(np.diff(np.sort(cells, axis=1), axis=1), axis=1)]
    if len(kept) == 0:
        raise InputError(f"Every cell of {path} is collapsed. Export it again.")
    if part is not None:
        vertices, kept = part(vertices, kept)
    numbers = faces(kept, kept.shape[1])[1]
    _, first, copies = np.unique(numbers, return_index=True, return_counts=True)
    return Welded(*_without_unused(vertices, kept[first]), copies, len(cells) - len(kept))


def dropped_notes(count: int) -> list[str]:
    """Return the note on the cells that `welded` left out, if there are any."""
    return [f"Left out collapsed or repeated cells: {count:,}."] if count else []


def tetrahedra_of(
    path: Path, vertices: NDArray, blocks: list[NDArray]
) -> tuple[Vertices, Simplices]:
    """Split blocks of tetrahedra, pyramids, wedges and hexahedra, given by their corners."""
    if all(block.shape[1] == 4 for block in blocks):
        return vertices, np.vstack(blocks)
    vertices, corners = _joined(path, vertices, np.concatenate([b.ravel() for b in blocks]))
    ends = np.cumsum([block.size for block in blocks])
    listed = zip(blocks, np.split(corners, ends[:-1]), strict=True)
    vertices, cells, tangled = split_polyhedra(vertices, [c.reshape(b.shape) for b, c in listed])
    if tangled:
        raise InputError(
            f"{path} has cells that are folded into themselves: {tangled:,}. Check that their "
            "corners are in the order of its format, or save it as tetrahedra."
        )
    return vertices, cells


def clean_mesh(source: Source, vertices: NDArray, cells: NDArray, *, largest: bool = False) -> Mesh:
    """Return the mesh of these triangles or tetrahedra."""
    listed, given, used = len(cells), np.asarray(vertices, np.float64), np.unique(cells)
    vertices, cells, *_ = welded(source.path, vertices, cells)
    notes = dropped_notes(listed - len(cells))
    if largest:
        parts = component_labels(cells)
        kept = parts == np.bincount(parts, measures(vertices, cells)).argmax()
        vertices, cells = _without_unused(vertices, cells[kept])
        notes.append(f"Kept the largest component of {parts.max() + 1:,}.")
    shortest = np.linalg.norm(np.diff(vertices[faces(cells, 2)[0]], axis=1), axis=2).min()
    origin = local_origin(vertices.min(axis=0), vertices.max(axis=0), shortest)
    vertices = vertices - origin
    if cells.shape[1] == 3:
        cells, flat = without_flat(vertices, cells, _reach(vertices))
        if len(cells) == 0:
            raise InputError(f"No triangle of {source.path} has an area. Export it again.")
        vertices, cells = _without_unused(vertices, cells)
        if flat:
            notes.append(f"Left out triangles of zero area, and joined their neighbours: {flat:,}.")
    notes += origin_notes(origin)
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
            "If the file has polygons that cross themselves, export it as triangles.",
        )
    return Mesh(
        vertices=vertices,
        cells=cells,
        betti=counts,
        units="unit",
        boundary_error=facet_error(vertices, cells),
        notes=(f"Took {len(cells):,} {kind} on {len(vertices):,} vertices.", *notes),
        source=source,
        to_world=translation(origin),
        listed=Listed(given, _numbers(given - origin, used, vertices)),
    )


def _numbers(given: Vertices, used: NDArray, vertices: Vertices) -> NDArray[np.int64]:
    """Return which of `vertices` each of those `given` was welded into, or -1."""
    # Welding may join a chain of close vertices.
    reach = _LONGEST_CHAIN * _reach(given[used])
    gaps, nearest = scipy.spatial.KDTree(vertices).query(given[used], distance_upper_bound=reach)
    numbers = np.full(len(given), -1)
    numbers[used] = np.where(np.isfinite(gaps), nearest, -1)
    return numbers


def _joined(path: Path, vertices: NDArray, cells: NDArray) -> tuple[Vertices, Simplices]:
    vertices, cells = np.asarray(vertices, np.float64), np.asarray(cells, np.int64)
    if cells.min() < 0 or cells.max() >= len(vertices):
        raise InputError(f"A cell of {path} names a vertex that it lacks. Export it again.")
    vertices, cells = _without_unused(vertices, cells)
    if not np.isfinite(vertices).all():
        raise InputError(f"Some vertices of {path} are NaN or infinite. Export it again.")
    vertices, numbers = np.unique(vertices, axis=0, return_inverse=True)
    pairs = scipy.spatial.KDTree(vertices).query_pairs(_reach(vertices), output_type="ndarray")
    groups = vertex_labels(len(vertices), pairs)
    vertices = vertices[np.unique(groups, return_index=True)[1]]
    return vertices, groups[numbers.ravel()][cells].astype(np.int64)


def _reach(vertices: Vertices) -> float:
    return float(_WELDING_DISTANCE * np.ptp(vertices, axis=0).max())


def _without_unused(vertices: Vertices, cells: Simplices) -> tuple[Vertices, Simplices]:
    used, numbers = np.unique(cells, return_inverse=True)
    return vertices[used], numbers.reshape(cells.shape)
