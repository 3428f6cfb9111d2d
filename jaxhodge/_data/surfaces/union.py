"""The boundary of the union of solids that touch, overlap or lie within each other.

Rounding leaves faces that should coincide a little apart, or askew. So each solid is grown by its
rounding, the Manifold library joins them, and the faces of the result go back to their own planes.
"""

import functools
from typing import NamedTuple

import manifold3d
import numpy as np
from numpy.typing import NDArray

from .rounding import decimal_step, firm_normals, rounding_errors, vertex_moves
from .simplices import Simplices

# Solids grow by unequal multiples of their rounding, so that no two grown faces coincide.
_GROWTH = 1.0, 1.25
# A cavity that touches the wall round it grows this many times as far, and so breaks through.
_BREAKTHROUGH = 3.0


class Shell(NamedTuple):
    """A connected piece of the surface. It faces away from its own inside."""

    triangles: Simplices
    volume: float
    is_doubled: bool
    """Whether the file lists it twice."""
    is_inverted: bool
    """Whether it faces inwards in the file."""


class Union(NamedTuple):
    """A surface that faces out of the solid."""

    vertices: NDArray[np.float64]
    triangles: Simplices
    listed: Simplices
    """The triangles of the shells, on the file's vertices, with those that are buried."""
    fillings: int
    """How many triangles were left out, as a cavity and the solid that fills it both list them."""
    is_joined: bool


def union(vertices: NDArray[np.float64], shells: list[Shell]) -> Union:
    """Return the surface of all the solids, of which a shell within a shell is a cavity."""
    if len(shells) == 1:
        return Union(vertices, shells[0].triangles, shells[0].triangles, 0, False)
    shells = sorted(shells, key=lambda shell: -shell.volume)
    solids = _Solids(vertices, shells)
    parents, signs = _nesting(solids, shells)
    listed = np.vstack([s.triangles[:, ::k] for s, k in zip(shells, signs, strict=True) if k])
    fillings = sum(len(shells[number].triangles) for number in np.flatnonzero(signs == 0))
    as_listed = Union(vertices, listed, listed, fillings, False)
    numbers = range(len(shells))
    pairs = ((i, j) for i in numbers for j in solids.near(i) if j < i and signs[i] and signs[j])
    if not any(solids.meet(*pair) for pair in pairs) or not all(map(solids.is_closed, numbers)):
        return as_listed

    bodies = {number: [solids.grown(number, 1.0)] for number in np.flatnonzero(signs > 0)}
    for cavity in np.flatnonzero(signs < 0):
        parent, growth = parents[cavity], -1.0
        if solids.meet(cavity, parent):
            growth = _BREAKTHROUGH * max(
                solids.errors[parent].max() / solids.errors[cavity].max(), 1
            )
        bodies[parent].append(solids.grown(cavity, growth))
    combine, operation = manifold3d.Manifold.batch_boolean, manifold3d.OpType
    whole = combine([combine(body, operation.Subtract) for body in bodies.values()], operation.Add)
    return Union(*solids.restored(whole), listed, fillings, True)


class _Solids:
    """The solid inside each shell, which can be grown or shrunk by its rounding."""

    def __init__(self, vertices: NDArray[np.float64], shells: list[Shell]) -> None:
        step, factors = (
            decimal_step(vertices),
            np.random.default_rng(0).uniform(*_GROWTH, len(shells)),
        )
        corners = [vertices[shell.triangles] for shell in shells]
        self.errors = [k * rounding_errors(c, step) for k, c in zip(factors, corners, strict=True)]
        margins = np.array([errors.max() for errors in self.errors])[:, None]
        self._lower = np.array([c.min(axis=(0, 1)) for c in corners]) - 2 * margins
        self._upper = np.array([c.max(axis=(0, 1)) for c in corners]) + 2 * margins
        self._margins, self._shells = margins, shells
        # The library's tolerance grows with the coordinates.
        self._centre = vertices.mean(axis=0)
        self._vertices = vertices - self._centre
        self._firsts = np.cumsum([0, *map(len, corners)])
        self._normals = firm_normals(np.vstack(corners), np.concatenate(self.errors))
        self.grown, self.meet = functools.cache(self._grown), functools.cache(self._meet)
        self._outwards = functools.cache(self._vertex_moves)

    def near(self, number: int) -> NDArray[np.intp]:
        """Return the other solids whose boxes meet that of this one."""
        meets = (self._lower <= self._upper[number]) & (self._lower[number] <= self._upper)
        return np.setdiff1d(np.flatnonzero(meets.all(axis=1)), [number])

    def is_closed(self, number: int) -> bool:
        return not self.grown(number, 1.0).is_empty()

    def lies_in(self, inner: int, outer: int, slack: float = 1.0) -> bool:
        """Return whether a solid is within another, up to this multiple of their rounding."""
        beyond = self._lower[outer] - self._lower[inner], self._upper[inner] - self._upper[outer]
        if np.max(beyond) > 4 * self._margins[inner] or not self.is_closed(inner):
            return False
        return bool((self.grown(inner, -slack) - self.grown(outer, slack)).is_empty())

    def _meet(self, one: int, other: int) -> bool:
        """Return whether the surfaces of two solids touch or cross."""
        if self.lies_in(one, other, -1.0) or self.lies_in(other, one, -1.0):
            return False
        return not (self.grown(one, 1.0) ^ self.grown(other, 1.0)).is_empty()

    def restored(self, whole: manifold3d.Manifold) -> tuple[NDArray[np.float64], Simplices]:
        """Return the vertices and triangles of a result, each in the plane that it came from."""
        mesh = whole.to_mesh64()
        points, triangles = np.array(mesh.vert_properties), np.array(mesh.tri_verts, np.int64)
        sources = np.array(mesh.face_id, np.int64)
        on_plane = np.concatenate([shell.triangles[:, :1] for shell in self._shells])[sources]
        moves = self._vertices[on_plane] - points[triangles]
        points += self._centre + vertex_moves(triangles, self._normals[sources], moves)
        return points, triangles

    def _grown(self, number: int, factor: float) -> manifold3d.Manifold:
        points, triangles, moves = self._outwards(number)
        sources = np.arange(*self._firsts[number : number + 2], dtype=np.uint64)
        mesh = manifold3d.Mesh64(
            points + factor * moves, triangles.astype(np.uint64), face_id=sources
        )
        return manifold3d.Manifold(mesh)

    def _vertex_moves(self, number: int) -> tuple[NDArray, Simplices, NDArray]:
        used, triangles = np.unique(self._shells[number].triangles, return_inverse=True)
        normals = self._normals[slice(*self._firsts[number : number + 2])]
        moves = (self.errors[number][:, None] * normals)[:, None]
        return self._vertices[used], triangles, vertex_moves(triangles, normals, moves)


def _nesting(solids: _Solids, shells: list[Shell]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the least shell round each, and 1 for a solid, -1 for a cavity, 0 for a filled one.

    The shells come from the largest down.
    """
    parents, signs = np.full(len(shells), -1), np.ones(len(shells), np.intp)
    for number, shell in enumerate(shells):
        near = solids.near(number)
        larger = near[(near < number) & (signs[near] != 0)][::-1]
        parent = parents[number] = next((i for i in larger if solids.lies_in(number, i)), -1)
        if parent < 0 or signs[parent] < 0:
            continue
        if shell.is_doubled and not shells[parent].is_doubled:
            signs[number] = 0
            continue
        # Files mark a cavity by turning it inside out, but not all do. An unmarked shell is a
        # buried solid if it meets the wall round it, or a marked cavity.
        is_marked = shell.is_inverted != shells[parent].is_inverted
        walls = (i for i in near if i == parent or shells[i].is_inverted != shell.is_inverted)
        if is_marked or not any(solids.meet(number, wall) for wall in walls):
            signs[number] = -1
    return parents, signs
