"""Lagrange elements of any order on triangles with curved sides: the stars of degree 0 and 1.

A side on the boundary follows the spline, and its bulge is blended into the triangle (Szabó and
Babuška, Finite Element Analysis, 1991).
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.special
from numpy.typing import NDArray

from .curve import Outline, Points, Unusable, on_spline
from .mesh import Mesh, boundary_places, halved, triangulate

Matrix = NDArray[np.float64]

# A triangle is refined if its bulge shrinks the area element below this share of its mean.
_LEAST_STRETCH = 0.08
_ROUNDS = 4
# The imaginary step that differentiates a polynomial to rounding.
_STEP = 1e-30


class Reference(NamedTuple):
    """Tables on the unit triangle. Its nodes are the corners, those on each side, and the rest."""

    stiffness: Matrix
    """Takes the metric at the quadrature points to an element's matrix."""
    mass: Matrix
    blend: Matrix
    """Takes the corners and the sides' bulges to both tangents at the quadrature points."""
    bulge_places: Matrix
    """Where along a side its bulge is given."""
    side_places: Matrix
    """The quadrature points of a side."""
    side_weights: Matrix
    side_values: Matrix
    """Takes the nodes of a side, in order, to its quadrature points."""
    side_slopes: Matrix


class Space(NamedTuple):
    """The matrices of an outline. The unknowns on the boundary come first."""

    stiffness: scipy.sparse.csr_array
    mass: scipy.sparse.csr_array
    sides: NDArray[np.int_]
    """The unknowns along each boundary edge, in order."""
    lengths: Matrix
    """The length of each boundary edge."""
    places: list[Matrix]
    """As in `Mesh`."""


def assemble(outline: Outline, order: int, size: float, turn: float) -> Space:
    """Return the space of this order, on a mesh as `boundary_places` describes it."""
    tables, places = reference(order), boundary_places(outline, size, turn)
    for _ in range(_ROUNDS):
        mesh = triangulate(outline, places, size)
        starts, ends = mesh.triangles, mesh.triangles[:, [1, 2, 0]]
        count = len(mesh.following)
        is_outer = (starts < count) & (mesh.following[np.minimum(starts, count - 1)] == ends)
        vertices, bulges, lengths = _curved_sides(outline, mesh, tables)
        by_side = np.zeros((*starts.shape, bulges.shape[1]), complex)
        by_side[is_outer] = bulges[starts[is_outer]]
        geometry = np.hstack([vertices[starts], by_side.reshape(len(starts), -1)])
        along, across = np.split(geometry @ tables.blend, 2, axis=1)
        stretch = (along.conj() * across).imag
        is_folded = stretch.min(axis=1) <= _LEAST_STRETCH * np.abs(stretch.mean(axis=1))
        if not is_folded.any():
            break
        touched = np.isin(np.arange(count), starts[is_folded])
        places = halved(mesh.places, touched)
    else:
        raise Unusable

    metric = [np.abs(across) ** 2, -(along.conj() * across).real, np.abs(along) ** 2]
    stiffness = np.hstack([entry / stretch for entry in metric]) @ tables.stiffness
    unknowns, sides = _numbered(mesh, is_outer, order)
    # One complex matrix sums the duplicates of both at once.
    width = unknowns.shape[1]
    both = scipy.sparse.csr_array(
        (
            (stiffness + 1j * (stretch @ tables.mass)).ravel(),
            (np.repeat(unknowns, width), np.tile(unknowns, width).ravel()),
        )
    )
    stiffness, mass = (
        scipy.sparse.csr_array((part.copy(), both.indices, both.indptr))
        for part in (both.data.real, both.data.imag)
    )
    return Space(stiffness, mass, sides, lengths, mesh.places)


def _curved_sides(outline: Outline, mesh: Mesh, tables: Reference) -> tuple[Points, Points, Matrix]:
    """Return the vertices moved onto the splines, and each boundary edge's bulge and length."""
    shares = np.concatenate([[0], tables.bulge_places, [1]])
    arcs = np.vstack(
        [
            on_spline(loop, marks[:-1, None] + np.diff(marks)[:, None] * shares)
            for loop, marks in zip(outline, mesh.places, strict=True)
        ]
    )
    bulges = arcs - arcs[:, :1] - (arcs[:, -1:] - arcs[:, :1]) * shares
    vertices = np.concatenate([arcs[:, 0], mesh.vertices[len(arcs) :]])
    return vertices, bulges[:, 1:-1], np.abs(np.diff(arcs)).sum(axis=1)


def _numbered(mesh: Mesh, is_outer: NDArray[np.bool_], order: int) -> tuple[NDArray, NDArray]:
    """Return the unknowns of each triangle and of each boundary edge."""
    starts, ends = mesh.triangles, mesh.triangles[:, [1, 2, 0]]
    count, points, between = len(mesh.following), len(mesh.vertices), np.arange(order - 1)
    corners = np.where(starts < count, order * starts, starts + (order - 1) * count)
    keys = (np.minimum(starts, ends) * points + np.maximum(starts, ends))[~is_outer]
    distinct, edge = np.unique(keys, return_inverse=True)
    first = points + (order - 1) * count
    on_sides = corners[..., None] + 1 + between
    directed = np.where((starts < ends)[~is_outer, None], between, between[::-1])
    on_sides[~is_outer] = first + (order - 1) * edge[:, None] + directed
    within = np.arange(len(starts) * (order - 1) * (order - 2) // 2).reshape(len(starts), -1)
    within += first + (order - 1) * len(distinct)
    sides = np.column_stack([np.arange(order * count).reshape(count, -1), order * mesh.following])
    return np.hstack([corners, on_sides.reshape(len(starts), -1), within]).astype(np.int32), sides


@functools.cache
def reference(order: int) -> Reference:
    """Return the tables for polynomials of this degree."""
    (u, u_weights), (v, v_weights) = (scipy.special.roots_jacobi(order + 1, a, 0) for a in (1, 0))
    x, y = np.repeat((1 + u) / 2, len(v)), np.outer((1 - u) / 2, (1 + v) / 2).ravel()
    weights = np.outer(u_weights, v_weights).ravel() / 8
    shifted = (x + 1j * _STEP, y), (x, y + 1j * _STEP)
    values = _lagrange(order, x, y)
    by_x, by_y = (_lagrange(order, *point).imag / _STEP for point in shifted)

    def products(left: Matrix, right: Matrix) -> Matrix:
        return (weights[:, None, None] * left[:, :, None] * right[:, None]).reshape(len(x), -1)

    mixed = products(by_x, by_y) + products(by_y, by_x)
    # Lobatto's points make the area within a side exact to twice the degree.
    bulge_places = (1 + scipy.special.roots_jacobi(order, 1, 1)[0]) / 2
    side, on_side = (1 + v) / 2, [0, *range(3, order + 2), 1]
    return Reference(
        np.vstack([products(by_x, by_x), mixed, products(by_y, by_y)]),
        products(values, values),
        np.vstack([_blend(bulge_places, *point).imag / _STEP for point in shifted]).T.astype(
            complex
        ),
        bulge_places,
        side,
        v_weights / 2,
        _lagrange(order, side, 0 * side)[:, on_side],
        _lagrange(order, side + 1j * _STEP, 0 * side)[:, on_side].imag / _STEP,
    )


def _lagrange(order: int, x: NDArray, y: NDArray) -> NDArray:
    """Return each basis function at each point, by Silvester's product formula."""
    steps = range(1, order)
    nodes = [(order, 0, 0), (0, order, 0), (0, 0, order)]
    nodes += [tuple(np.roll((order - k, k, 0), side)) for side in range(3) for k in steps]
    nodes += [(i, j, order - i - j) for i in steps for j in range(1, order - i)]
    shares = np.stack([1 - x - y, x, y])
    factors = [np.ones_like(shares), *((order * shares - k) / (k + 1) for k in range(order))]
    return np.cumprod(factors, axis=0)[np.array(nodes), np.arange(3)].prod(axis=1).T


def _blend(places: Matrix, x: NDArray, y: NDArray) -> NDArray:
    """Return how far each corner, and each side's bulge at each of `places`, moves each point."""
    shares = np.stack([1 - x - y, x, y])
    inverse = np.linalg.inv(np.vander(2 * places - 1)) / (places * (1 - places))
    bulges = [
        (start * end)[:, None] * (np.vander(end - start, len(places)) @ inverse)
        for start, end in zip(shares, np.roll(shares, -1, axis=0), strict=True)
    ]
    return np.hstack([shares.T, *bulges])
