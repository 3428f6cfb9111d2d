"""Complexes of a cloud of points. All take the radius of the balls around the points."""

import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy
from jaxtyping import ArrayLike, Real

from .._checks import positive_integer
from .._complex import check_count, close_downwards
from .._errors import InputError
from .._jax import is_concrete
from .cliques import DEFAULT_MAX_SIMPLICES, clique_tables
from .complex import CombinatorialComplex, Weights, from_simplices
from .labels import checked_max_dim

Points: TypeAlias = Real[ArrayLike, "points space"] | Sequence[Any]

# Balls that touch to within rounding do touch, so that all ties on a lattice fall the same way.
_TOUCHING = 1 + 1e-10
# Unit edges whose Gram determinant is below this are affinely dependent, to rounding.
_DEPENDENT = 1e-13


def rips_complex(
    points: Points,
    radius: float,
    max_dim: int = 2,
    *,
    weights: Weights | None = None,
    max_simplices: int = DEFAULT_MAX_SIMPLICES,
) -> CombinatorialComplex:
    """Return the Vietoris–Rips complex: the cliques of points at most 2 `radius` apart.

    Args:
        points: One row for each point. Its number is its label.
        radius: The radius of the balls, which is half the longest edge.
        max_dim: The highest degree, as in `clique_complex`.
        weights: As for `CombinatorialComplex.with_weights`.
        max_simplices: Refuse a complex with more simplices than this.
    """
    cloud = _checked_points(points)
    tables = _rips_tables(cloud, _checked_radius(radius), max_dim, max_simplices)
    return from_simplices(range(len(cloud)), tables, weights)


def cech_complex(
    points: Points,
    radius: float,
    max_dim: int = 2,
    *,
    weights: Weights | None = None,
    max_simplices: int = DEFAULT_MAX_SIMPLICES,
) -> CombinatorialComplex:
    """Return the Čech complex: the sets of points whose balls have a point in common.

    Args:
        points: One row for each point. Its number is its label.
        radius: The radius of the balls.
        max_dim: The highest degree, as in `clique_complex`.
        weights: As for `CombinatorialComplex.with_weights`.
        max_simplices: Refuse if the Vietoris–Rips complex, which holds this one, is larger.
    """
    cloud, radius = _checked_points(points), _checked_radius(radius)
    tables, facets = close_downwards(_rips_tables(cloud, radius, max_dim, max_simplices))
    is_kept = [np.ones(len(table), bool) for table in tables]
    for degree in range(2, len(tables)):
        is_kept[degree] = is_kept[degree - 1][facets[degree]].all(axis=1)
        if degree <= cloud.shape[1]:
            is_kept[degree] &= _inner_circumradii(cloud[tables[degree]]) <= radius
    kept = [table[mask] for table, mask in zip(tables, is_kept, strict=True)]
    return from_simplices(range(len(cloud)), kept, weights)


def alpha_complex(
    points: Points, radius: float, *, weights: Weights | None = None
) -> CombinatorialComplex:
    """Return the alpha complex, by GUDHI: the part of the Delaunay complex within the balls.

    It has the Betti numbers of the union of the balls, and degrees up to that of the space.

    Args:
        points: One row for each point. Its number is its label. Of equal points the first is kept.
        radius: The radius of the balls, and not its square.
        weights: As for `CombinatorialComplex.with_weights`.
    """
    cloud, radius = _checked_points(points), _checked_radius(radius)
    try:
        import gudhi
    except ImportError as error:
        raise InputError(
            'An alpha complex needs GUDHI. Install jaxhodge with its "topology" extra.'
        ) from error
    distinct = np.sort(np.unique(cloud, axis=0, return_index=True)[1])
    # The default precision promises the radii to 1e-5 only, which would break ties.
    tree = gudhi.AlphaComplex(points=cloud[distinct], precision="exact").create_simplex_tree()
    listed: list[list] = [[] for _ in range(cloud.shape[1] + 1)]
    for simplex, squared_radius in tree.get_simplices():
        if squared_radius <= radius**2:
            listed[len(simplex) - 1].append(sorted(simplex))
    tables = [np.array(sorted(rows), np.int64).reshape(-1, k + 1) for k, rows in enumerate(listed)]
    return from_simplices(range(len(cloud)), [distinct[table] for table in tables], weights)


def _rips_tables(cloud: np.ndarray, radius: float, max_dim: int, limit: int) -> list[np.ndarray]:
    max_dim, limit = checked_max_dim(max_dim), positive_integer("max_simplices", limit)
    tree, pairs = scipy.spatial.KDTree(cloud), np.empty((0, 2), np.int64)
    if max_dim:
        check_count((tree.count_neighbors(tree, 2 * radius) + len(cloud)) // 2, limit)
        pairs = tree.query_pairs(2 * radius, output_type="ndarray")
    return clique_tables(len(cloud), pairs, max_dim, limit)


def _inner_circumradii(corners: np.ndarray) -> np.ndarray:
    """Return the circumradius of each simplex that holds its circumcentre, and 0 for the others.

    The smallest ball around any other simplex is that of one of its facets.
    """
    edges = corners[:, 1:] - corners[:, :1]
    gram = edges @ edges.mT
    squares = np.einsum("sii->si", gram).copy()
    is_flat = np.linalg.det(gram) <= _DEPENDENT * squares.prod(axis=1)
    gram[is_flat] = np.eye(gram.shape[1])
    centre = np.linalg.solve(gram, squares[..., None] / 2)[..., 0]
    is_inner = ~is_flat & (centre >= 0).all(axis=1) & (centre.sum(axis=1) <= 1)
    return np.sqrt(np.where(is_inner, (centre * squares).sum(axis=1) / 2, 0))


def _checked_points(points: Points) -> np.ndarray:
    if not is_concrete(points):
        raise InputError(
            "The points decide only which simplices exist, so they have no derivative and cannot "
            "be traced. Build the complex outside, and give it weights that depend on them."
        )
    try:
        cloud = np.asarray(points, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("The points are no array of numbers. Give one row for each.") from error
    if cloud.ndim != 2 or not cloud.size:
        raise InputError(f"The points have shape {cloud.shape}. Give one row for each point.")
    if not np.isfinite(cloud).all():
        point = np.argmin(np.isfinite(cloud).all(axis=1))
        raise InputError(f"Point {point} has a NaN or infinite coordinate. Remove or repair it.")
    return cloud


def _checked_radius(radius: float) -> float:
    value = np.asarray(radius)[()] if is_concrete(radius) else None
    if not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise InputError(f"The radius is {radius!r}. Give a plain number, 0 or more.")
    return float(value) * _TOUCHING
