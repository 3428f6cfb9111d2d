"""The public way from vertices and cells to their complex."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, get_args

import jax
import numpy as np
from jaxtyping import Array, ArrayLike, Integer, Real

from .._complex import Coefficient, checked_weights
from .._errors import InputError
from .._jax import is_concrete
from .checks import (
    checked_distinct,
    checked_geometry,
    read_cells,
    read_vertices,
    warn_of_repeats,
    welded,
)
from .complex import MeshComplex, checked_complex
from .connectivity import Connectivity
from .fields import cell_means
from .stars import MeshStar

MeshBoundary = Literal["tangential", "normal", "mixed"]


def mesh_complex(
    vertices: Real[ArrayLike, "vertices space"] | Sequence[Any],
    cells: Integer[ArrayLike, "cells corners"] | Sequence[Any],
    boundary: MeshBoundary = "tangential",
    star: MeshStar = "whitney",
    *,
    normal_where: Callable[[Array], ArrayLike] | None = None,
    weld: bool = True,
    weights: Mapping[int, Coefficient] | None = None,
) -> MeshComplex:
    """Return the complex of a triangle or tetrahedral mesh, differentiable in its vertices.

    Triangles may lie in the plane or in space, and need not be orientable. The order of a cell's
    corners does not matter, and vertices that no cell uses are left out.

    Args:
        vertices: Rows of 2 or 3 coordinates.
        cells: Rows of 3 (triangles) or 4 (tetrahedra) vertex numbers, counted from 0.
        boundary: `"tangential"` (Neumann for scalars) keeps every simplex. `"normal"`
            (Dirichlet for scalars) removes those on the boundary, and `"mixed"` some of them.
        star: `"whitney"` gives the lowest-order finite elements, on any mesh. `"circumcentric"`
            gives the diagonal stars of discrete exterior calculus, on a Delaunay mesh.
            `"combinatorial"` gives identities, which ignore the geometry.
        normal_where: For `"mixed"`, a function of one point. A boundary facet is normal if this
            is negative at its centroid, and tangential if not.
        weld: Whether vertices with equal coordinates are one. Turn it off to keep a slit open.
        weights: For some degrees, what multiplies the star: a positive function of one point, a
            number, or one number for each top cell. A jump should follow the cells' faces.

    Raises:
        InputError: If an index is out of range, a coordinate is not finite, a cell is flat or of
            another type, or a circumcentric star has negative entries.
    """
    if boundary not in get_args(MeshBoundary):
        raise InputError(f'The boundary is {boundary!r}. Choose "tangential", "normal" or "mixed".')
    if star not in get_args(MeshStar):
        raise InputError(
            f'The star is {star!r}. For a mesh choose "whitney", "circumcentric" or '
            '"combinatorial".'
        )
    if (boundary == "mixed") != (normal_where is not None):
        raise InputError('boundary="mixed" and `normal_where` go together. Give both or neither.')
    points = read_vertices(vertices)
    table = read_cells(cells, points)
    points = checked_geometry(points, table)
    known = jax.lax.stop_gradient(points)
    if weld and is_concrete(known):
        table = welded(np.asarray(known), table)
    elif weld:
        points = checked_distinct(points, table)

    def is_normal(facets: np.ndarray) -> np.ndarray:
        if normal_where is None:
            return np.ones(len(facets), bool)
        return _is_negative(normal_where, known, facets)

    connectivity = Connectivity(np.sort(table), None if boundary == "tangential" else is_normal)
    warn_of_repeats(len(table), connectivity.whole.sizes[-1])
    given = checked_weights(weights, connectivity.dim, connectivity.whole.sizes[-1])
    if given and star == "combinatorial":
        raise InputError(
            'The combinatorial star has no geometry for `weights` to act on. Use star="whitney", '
            "or weight each simplex with `simplicial_complex`."
        )
    means = {k: cell_means(points, connectivity, k, weight) for k, weight in given.items()}
    return checked_complex(points, connectivity, star, means)


def _is_negative(normal_where: Callable, vertices: Array, facets: np.ndarray) -> np.ndarray:
    if not callable(normal_where):
        raise InputError(
            f"`normal_where` is a {type(normal_where).__name__}. Give a function of one point."
        )
    levels = vertices
    if is_concrete(vertices):
        with jax.ensure_compile_time_eval():
            levels = jax.vmap(normal_where)(np.asarray(vertices)[facets].mean(axis=1))
    if not is_concrete(levels):
        raise InputError(
            "`normal_where` picks whole facets of a mesh, so it has no derivative and needs known "
            "vertices. Build the complex once outside jit and vmap, and call its with_vertices()."
        )
    values = np.asarray(levels)
    if values.shape != (len(facets),) or values.dtype == bool or np.isnan(values).any():
        raise InputError(
            "`normal_where` gives a NaN, a truth value or more than one number for a point. "
            "Return one number, negative where the boundary is normal."
        )
    return values < 0
