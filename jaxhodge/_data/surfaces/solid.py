"""From a closed surface to the region inside it.

libigl is slow to import and only solids need it, so it is imported where it is used.
"""

import dataclasses
import warnings

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError, JaxhodgeWarning
from ..mesh import Mesh
from ..origin import local_origin, origin_notes, translation
from ..region import Region
from ..sampling import betti_and_volume, enclosing_grid
from ..signed_distance import SignedDistance, Triangles
from ..source import Source, warn
from .clean_mesh import Vertices, dropped_notes, welded
from .facets import solid_facet_error
from .simplices import Simplices, boundary, component_labels, faces, measures
from .union import Shell, union
from .walls import joined_across, listed_apart, without_walls

# The solid is turned onto its principal axes if that shrinks its box to this share.
_WORTH_TURNING = 0.6
# A closed sheet folded flat encloses only rounding errors: this share of its size cubed.
_NO_VOLUME = 1e-12
# Rounding changes the volume and the area of a union by less than this share.
_UNCHANGED = 1e-3
# Even the coarsest grid of an extrapolation sees a gap of so many cells.
_CELLS_APART = 7


def solid_region(
    source: Source, vertices: NDArray, triangles: NDArray, *, largest: bool = False
) -> Region:
    """Return the solid inside a surface, whichever way each of its triangles faces."""
    path = source.path
    vertices, triangles, copies, collapsed = welded(path, vertices, triangles, listed_apart)
    is_outer = without_walls(path, vertices, triangles, copies)
    triangles, copies = triangles[is_outer], copies[is_outer]
    if rim := len(boundary(triangles)):
        raise InputError(
            worded(
                f"The surface in $path is open along {rim:,} edges, so it has no inside. Give "
                "`surface=True` for the surface itself, or close it; the file may also be "
                "truncated.",
                path=path,
            )
        )
    shells = _shells(vertices, triangles, copies)
    if sum(shell.volume for shell in shells) <= _NO_VOLUME * np.ptp(vertices, axis=0).max() ** 3:
        raise InputError(
            worded("The surface in $path encloses no volume. Give `surface=True`.", path=path)
        )
    whole = union(vertices, shells)
    notes = dropped_notes(collapsed + int(np.sum(copies - 1)) - whole.fillings)
    listed, (vertices, triangles) = (vertices, whole.listed), whole[:2]
    volumes = _volumes(vertices, triangles)
    if whole.is_joined and not _share_faces(listed, (vertices, triangles)):
        warn(path, "Parts of the surface touch or cross. Took their union.")
    elif whole.is_joined or whole.fillings or not is_outer.all():
        notes.append("Joined solids that share faces, and left out the walls between them.")
    if largest:
        notes.append(f"Kept the largest body of {np.sum(volumes > 0):,}.")
        triangles = _largest_body(vertices, triangles)
        volumes, listed = _volumes(vertices, triangles), (vertices, triangles)
    used, volume = np.unique(triangles), float(volumes.sum())

    origin = local_origin(vertices[used].min(axis=0), vertices[used].max(axis=0))
    vertices, to_world = vertices - origin, translation(origin)
    to_world[:3, :3] = _snug_axes(vertices[used])
    vertices = vertices @ to_world[:3, :3]
    shape = SignedDistance(Triangles(vertices, triangles))
    grid = enclosing_grid(vertices[used].min(axis=0), vertices[used].max(axis=0), volume)
    betti = _betti(triangles, volumes)
    if betti is None:
        betti, volume = betti_and_volume(shape, grid)
        warn(
            path,
            "Parts of the surface touch or cross. Took their union, and counted its Betti numbers "
            f"at a spacing of {grid.spacing[0]:.3g}.",
        )
    return Region(
        shape=shape,
        grid=grid,
        betti=betti,
        volume=volume,
        units="unit",
        to_world=to_world,
        boundary_error=solid_facet_error(*listed, volume),
        has_voxels=False,
        notes=(
            f"Took the solid inside {len(triangles):,} triangles.",
            *notes,
            *origin_notes(origin),
        ),
        source=source,
    )


def pulled_apart(region: Region) -> Region | None:
    """Return the bodies inside a surface in a row, if there are several.

    That changes no eigenvalue, and leaves no thin gap between them.
    """
    surface = getattr(region.shape, "surface", None)
    if not isinstance(surface, Triangles) or region.betti[0] == 1:
        return None
    vertices, triangles = surface.vertices, surface.triangles
    owners = _bodies(vertices, triangles)[0]
    bodies = [np.unique(triangles[owners == owner]) for owner in np.unique(owners)]
    lower, upper = (np.array([end(vertices[own], 0) for own in bodies]) for end in (np.min, np.max))
    sides, gap = upper - lower, _CELLS_APART * max(region.grid.spacing)
    axis = np.argmin((sides + gap).sum(axis=0) / (sides + gap).max(axis=0))
    steps = (sides[:, axis] + gap)[:, None] * np.eye(3)[axis]
    for own, shift in zip(bodies, np.cumsum(steps, axis=0) - steps - lower, strict=True):
        vertices[own] += shift
    used = vertices[np.unique(triangles)]
    grid = enclosing_grid(used.min(axis=0), used.max(axis=0), region.volume)
    return dataclasses.replace(
        region, shape=SignedDistance(Triangles(vertices, triangles)), grid=grid
    )


def filled_region(mesh: Mesh) -> Region:
    """Return the solid that a mesh's tetrahedra fill."""
    with warnings.catch_warnings():
        # The tetrahedra tell the topology exactly, even where their boundary touches itself.
        warnings.simplefilter("ignore", JaxhodgeWarning)
        region = solid_region(mesh.source, mesh.vertices, _outward_facets(mesh))
    to_world = mesh.to_world @ region.to_world
    return dataclasses.replace(region, betti=mesh.betti, notes=mesh.notes, to_world=to_world)


def _outward_facets(mesh: Mesh) -> Simplices:
    numbers = faces(mesh.cells, 3)[1]
    rows, columns = np.nonzero(np.bincount(numbers.ravel())[numbers] % 2)
    # Each facet, in the order of `faces`, and then the corner opposite.
    orders = np.array([[0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 3, 1], [1, 2, 3, 0]])
    cells = mesh.cells[rows[:, None], orders[columns]]
    is_inward = np.linalg.det(mesh.vertices[cells[:, :3]] - mesh.vertices[cells[:, 3:]]) < 0
    return np.where(is_inward[:, None], cells[:, 2::-1], cells[:, :3])


def _shells(vertices: Vertices, triangles: Simplices, copies: NDArray[np.int64]) -> list[Shell]:
    import igl

    oriented, patches = igl.bfs_orient(np.ascontiguousarray(triangles))
    patches = patches.ravel()
    # Solids that touch along edges can cut a shell into open patches, which cannot tell their
    # own inside. Those keep the file's orientation, if it agrees across all their edges.
    edges = faces(triangles, 2)[1]
    if np.bincount(edges.ravel()).max() > 2:
        pieces = joined_across(edges, np.ones(edges.max() + 1, bool))
        keys = patches[:, None].astype(np.int64) * (edges.max() + 1) + edges
        _, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
        is_open = np.any(counts[numbers.reshape(-1, 3)] % 2, axis=1)
        is_open = np.isin(patches, patches[is_open])
        senses = np.sign(triangles[:, [1, 0, 2]] - triangles[:, [0, 2, 1]]) * is_open[:, None]
        disagrees = np.any(np.bincount(edges.ravel(), senses.ravel())[edges], axis=1)
        is_kept = is_open & ~np.isin(pieces, pieces[disagrees])
        oriented = np.where(is_kept[:, None], triangles, oriented)
        patches = np.where(is_kept, patches.max() + 1 + pieces, patches)
    order = np.argsort(patches, kind="stable")
    shells = []
    for rows in np.split(order, np.flatnonzero(np.diff(patches[order])) + 1):
        piece = oriented[rows]
        centre = vertices[piece].mean(axis=(0, 1))
        volume, given = (
            np.linalg.det(vertices[t] - centre).sum() / 6 for t in (piece, triangles[rows])
        )
        is_doubled = bool(np.all(copies[rows] % 2 == 0))
        shells.append(
            Shell(piece[:, ::-1] if volume < 0 else piece, abs(volume), is_doubled, given < 0)
        )
    return shells


def _share_faces(*surfaces: tuple[Vertices, Simplices]) -> bool:
    """Return whether a union, which comes second, has the volume of its parts but less area."""
    areas = [measures(*surface).sum() for surface in surfaces]
    volumes = [_volumes(*surface).sum() for surface in surfaces]
    return bool(areas[1] / areas[0] < 1 - _UNCHANGED < volumes[1] / volumes[0])


def _volumes(vertices: Vertices, triangles: Simplices) -> NDArray[np.float64]:
    """Return the volume inside each connected piece of a surface. A cavity's is negative."""
    _, firsts, pieces = np.unique(component_labels(triangles), True, True)
    apexes = vertices[triangles[firsts[pieces], :1]]
    return np.bincount(pieces, np.linalg.det(vertices[triangles] - apexes)) / 6


def _largest_body(vertices: Vertices, triangles: Simplices) -> Simplices:
    """Return the outer surface, and the cavities directly inside it, that hold the most."""
    owners, volumes = _bodies(vertices, triangles)
    return triangles[owners == volumes.argmax()]


def _bodies(vertices: Vertices, triangles: Simplices) -> tuple[NDArray[np.intp], NDArray]:
    """Return the body that each triangle bounds, and the volume for each such number."""
    _, firsts, pieces = np.unique(component_labels(triangles), True, True)
    volumes, owners = _volumes(vertices, triangles), np.arange(len(firsts))
    probes = vertices[triangles[firsts]].mean(axis=1)
    # From the largest down, so that a cavity ends with the least surface round it.
    for outer in np.argsort(-volumes)[: np.sum(volumes > 0)]:
        if len(cavities := np.flatnonzero((volumes < 0) & (-volumes < volumes[outer]))):
            is_within = Triangles(vertices, triangles[pieces == outer]).encloses(probes[cavities])
            owners[cavities[is_within]] = outer
    return owners[pieces], np.bincount(owners, volumes)


def _betti(triangles: Simplices, volumes: NDArray) -> tuple[int, ...] | None:
    """Count by Euler's formula: a solid has as many tunnels as its shells have handles."""
    import igl

    edges, numbers = faces(triangles, 2)
    is_manifold = np.all(np.bincount(numbers.ravel()) == 2) and np.all(
        igl.is_vertex_manifold(np.ascontiguousarray(triangles))[np.unique(triangles)]
    )
    if not is_manifold:
        return None
    euler = len(np.unique(triangles)) - len(edges) + len(triangles)
    return int(np.sum(volumes > 0)), len(volumes) - euler // 2, int(np.sum(volumes < 0)), 0


def _snug_axes(points: Vertices) -> NDArray[np.float64]:
    """Return, as columns, axes along which a tilted plate or rod leaves less of its box empty."""
    axes = np.linalg.eigh(np.cov(points.T))[1]
    axes[:, 0] *= np.sign(np.linalg.det(axes))
    turned, plain = np.ptp(points @ axes, axis=0).prod(), np.ptp(points, axis=0).prod()
    return axes if turned < _WORTH_TURNING * plain else np.eye(3)
