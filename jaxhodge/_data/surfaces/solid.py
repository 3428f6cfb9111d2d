"""From a closed surface to the region inside it.

libigl is slow to import and only solids need it, so it is imported where it is used.
"""

import dataclasses
import warnings
from typing import NamedTuple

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
from .simplices import Simplices, boundary, component_labels, faces
from .walls import joined_across, without_walls

# Vertices of one shell that are tested for lying inside another.
_PROBES = 500
# The solid is turned onto its principal axes if that shrinks its box to this share.
_WORTH_TURNING = 0.6
# A closed sheet folded flat encloses only rounding errors: this share of its size cubed.
_NO_VOLUME = 1e-12


class _Shell(NamedTuple):
    """A connected piece of the surface. It faces away from its own inside."""

    triangles: Simplices
    volume: float
    is_doubled: bool


def solid_region(
    source: Source, vertices: NDArray, triangles: NDArray, *, largest: bool = False
) -> Region:
    """Return the solid inside a surface, whichever way each of its triangles faces."""
    path = source.path
    vertices, triangles, copies, collapsed = welded(path, vertices, triangles)
    is_outer = without_walls(path, vertices, triangles, copies)
    walls = int(copies[~is_outer].sum())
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
    within, overlap = _nesting(vertices, shells)
    # A solid that fills a cavity of another lists that cavity's surface a second time.
    is_doubled = np.array([shell.is_doubled for shell in shells])
    is_wall = is_doubled & (within[:, ~is_doubled].sum(axis=1) % 2 == 1)
    filled = sum(len(shells[number].triangles) for number in np.flatnonzero(is_wall))
    notes = dropped_notes(collapsed + int(np.sum(copies - 1)) - filled)
    if walls := walls + 2 * filled:
        notes.append(f"Joined solids that share faces, and left out {walls:,} triangles of those.")
    shells = [shells[number] for number in np.flatnonzero(~is_wall)]
    within = within[~is_wall][:, ~is_wall]
    depths = within.sum(axis=1)
    signs = np.where(depths % 2, -1, 1)
    volumes = signs * [shell.volume for shell in shells]
    if largest:
        # A body is an outer shell and the cavities directly inside it.
        bodies = np.eye(len(shells), dtype=bool) | (within.T & (depths == depths[:, None] + 1))
        kept = bodies[np.argmax(np.where(signs > 0, bodies @ volumes, -np.inf))]
        notes.append(f"Kept the largest body of {np.sum(signs > 0):,}.")
        shells = [shell for shell, keep in zip(shells, kept, strict=True) if keep]
        signs, volumes = signs[kept], volumes[kept]
    triangles = np.vstack([s.triangles[:, ::sign] for s, sign in zip(shells, signs, strict=True)])
    used, volume = np.unique(triangles), float(volumes.sum())

    origin = local_origin(vertices[used].min(axis=0), vertices[used].max(axis=0))
    vertices, to_world = vertices - origin, translation(origin)
    to_world[:3, :3] = _snug_axes(vertices[used])
    vertices = vertices @ to_world[:3, :3]
    shape = SignedDistance(Triangles(vertices, triangles))
    grid = enclosing_grid(vertices[used].min(axis=0), vertices[used].max(axis=0), volume)
    betti = None if overlap else _betti(triangles, signs)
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
        boundary_error=solid_facet_error(vertices, triangles, volume),
        has_voxels=False,
        notes=(
            f"Took the solid inside {len(triangles):,} triangles.",
            *notes,
            *origin_notes(origin),
        ),
        source=source,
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


def _shells(vertices: Vertices, triangles: Simplices, copies: NDArray[np.int64]) -> list[_Shell]:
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
        corners = vertices[piece]
        volume = np.linalg.det(corners - corners.mean(axis=(0, 1))).sum() / 6
        is_doubled = bool(np.all(copies[rows] % 2 == 0))
        shells.append(_Shell(piece[:, ::-1] if volume < 0 else piece, abs(volume), is_doubled))
    return shells


def _nesting(vertices: Vertices, shells: list[_Shell]) -> tuple[NDArray[np.bool_], bool]:
    """Return whether shell i lies within shell j, and whether any two cross."""
    within, overlap = np.zeros((len(shells),) * 2, bool), False
    points = [vertices[np.unique(shell.triangles)] for shell in shells]
    lower, upper = (np.array([end(p, axis=0) for p in points]) for end in (np.min, np.max))
    for outer, shell in enumerate(shells):
        meets = np.all((lower <= upper[outer]) & (lower[outer] <= upper), axis=1)
        meets[outer] = False
        if not meets.any():
            continue
        used, numbers = np.unique(shell.triangles, return_inverse=True)
        surface = Triangles(vertices[used], numbers.reshape(-1, 3))
        for inner in np.flatnonzero(meets):
            # Two bars can cross with no corner of either inside the other.
            corners = vertices[shells[inner].triangles]
            probes = np.vstack([points[inner], corners.mean(axis=1)])
            is_inside = surface.signed_distance(probes[:: -(-len(probes) // _PROBES)]) <= 0
            within[inner, outer] = is_inside.all() and shells[inner].volume < shell.volume
            overlap |= bool(is_inside.any()) and not within[inner, outer]
    return within, overlap


def _betti(triangles: Simplices, signs: NDArray) -> tuple[int, ...] | None:
    """Count by Euler's formula: a solid has as many tunnels as its shells have handles."""
    import igl

    edges, numbers = faces(triangles, 2)
    is_manifold = np.all(np.bincount(numbers.ravel()) == 2) and np.all(
        igl.is_vertex_manifold(np.ascontiguousarray(triangles))[np.unique(triangles)]
    )
    if not is_manifold or len(np.unique(component_labels(triangles))) != len(signs):
        return None
    euler = len(np.unique(triangles)) - len(edges) + len(triangles)
    return int(np.sum(signs > 0)), len(signs) - euler // 2, int(np.sum(signs < 0)), 0


def _snug_axes(points: Vertices) -> NDArray[np.float64]:
    """Return, as columns, axes along which a tilted plate or rod leaves less of its box empty."""
    axes = np.linalg.eigh(np.cov(points.T))[1]
    axes[:, 0] *= np.sign(np.linalg.det(axes))
    turned, plain = np.ptp(points @ axes, axis=0).prod(), np.ptp(points, axis=0).prod()
    return axes if turned < _WORTH_TURNING * plain else np.eye(3)
