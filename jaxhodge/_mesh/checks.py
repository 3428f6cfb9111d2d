"""What the vertices and cells of a mesh must be."""

import warnings
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._complex import distinct_rows
from .._errors import InputError, JaxhodgeWarning
from .._jax import default_float, is_concrete, on_host, raise_if
from .elements import measure

# Rounding in the coordinates leaves a flat cell about this many epsilons of them thick.
_FLAT = 4


def read_vertices(vertices: ArrayLike | Sequence[Any]) -> Float[Array, "vertices space"]:
    """Return the vertices as an array of floats."""
    try:
        array: Any = np.asarray(vertices) if is_concrete(vertices) else jnp.asarray(vertices)
    except (TypeError, ValueError) as error:
        raise InputError("The vertices are not an array. Give one row for each vertex.") from error
    if array.ndim != 2 or array.shape[1] not in (2, 3) or array.dtype.kind not in "fiu":
        raise InputError(
            f"The vertices have shape {array.shape} and type {array.dtype}. "
            "Give one row of 2 or 3 real coordinates for each vertex."
        )
    return jax.device_put(array.astype(default_float()))


def read_cells(cells: ArrayLike | Sequence[Any], vertices: Array) -> np.ndarray:
    """Return the cells as a table of valid vertex numbers."""
    if not is_concrete(cells):
        raise InputError(
            "The cells are traced, but connectivity must be known. "
            "Close over them as a NumPy array, and pass only the vertices through jit or vmap."
        )
    try:
        table = np.asarray(cells)
    except ValueError as error:
        raise InputError(
            "The cells have different numbers of corners. Give triangles alone or tetrahedra "
            "alone, or use cell_complex for polygons."
        ) from error
    if table.ndim != 2 or table.shape[1] not in (3, 4) or not len(table):
        raise InputError(
            f"The cells have shape {table.shape}, which is not a supported cell type. "
            "Give at least one row of 3 (triangles) or 4 (tetrahedra) vertex numbers."
        )
    if table.dtype.kind not in "iu":
        raise InputError(f"The cells have type {table.dtype}. Give vertex numbers as integers.")
    if table.shape[1] > vertices.shape[1] + 1:
        raise InputError(
            "Cells of 4 corners are tetrahedra, which need 3 coordinates. Quadrilaterals are not "
            "a supported cell type: split them into triangles, or use cell_complex."
        )
    is_wrong = (table < 0) | (table >= len(vertices))
    if is_wrong.any():
        cell = np.argmax(is_wrong.any(axis=1))
        raise InputError(
            f"Cell {cell} has the vertex index {table[is_wrong][0]}, which is out of range. "
            f"Number the {len(vertices)} vertices from 0."
        )
    return table.astype(np.int64)


def welded(vertices: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return the cells, with the first of each set of coincident vertices for all of them."""
    used = np.unique(cells)
    ranks = [np.unique(axis, return_inverse=True)[1] for axis in vertices[used].T]
    first, numbers = distinct_rows(np.stack(ranks, axis=1))
    replacement = np.arange(len(vertices))
    replacement[used] = used[first][numbers]
    return replacement[cells]


def checked_distinct(vertices: Array, cells: np.ndarray) -> Array:
    """Return traced vertices, unless some would have been welded had they been known."""
    flag = jax.ShapeDtypeStruct((), bool)
    return raise_if(
        vertices,
        on_host(lambda points: np.any(welded(points, cells) != cells), flag, vertices),
        "Some vertices coincide, and cannot be welded under jit or vmap. Build the complex once "
        "outside and call its with_vertices(), or pass weld=False to keep them apart.",
    )


def warn_of_repeats(given: int, distinct: int) -> None:
    """Say that cells were listed more than once."""
    if distinct < given:
        message = f"{given - distinct} of the cells repeat an earlier one, and were dropped."
        warnings.warn(message, JaxhodgeWarning, stacklevel=3)


def checked_geometry(vertices: Array, cells: np.ndarray) -> Array:
    """Return the vertices, if those in use are finite and no cell is flat."""
    frozen = jax.lax.stop_gradient(vertices)

    def faults(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        corners = np.pad(points.astype(np.float64), ((0, 0), (0, 3 - points.shape[1])))[cells]
        with np.errstate(invalid="ignore"):
            reach = np.abs(corners).reshape(len(cells), -1).max(axis=1)
            side = np.abs(corners - corners[:, :1]).reshape(len(cells), -1).max(axis=1)
            noise = _FLAT * np.finfo(points.dtype).eps * reach * side ** (cells.shape[1] - 2)
            return ~np.isfinite(reach), measure(corners) <= noise

    def first(flags: np.ndarray) -> np.ndarray:
        return np.where(flags.any(), flags.argmax(), -1)

    layout = (jax.ShapeDtypeStruct((), np.int32),) * 2
    unknown, flat = on_host(lambda points: tuple(map(first, faults(points))), layout, frozen)
    advice = "Remove or repair it."
    vertices = raise_if(
        vertices,
        unknown >= 0,
        f"A vertex has a NaN or infinite coordinate. {advice}",
        detail=lambda: f"A vertex of cell {unknown} has a NaN or infinite coordinate. {advice}",
    )
    size = "area. " if cells.shape[1] == 3 else "volume. "
    size += advice if cells.shape[1] == 3 else f"{advice} Split quadrilaterals into triangles."
    return raise_if(
        vertices,
        flat >= 0,
        f"A cell is degenerate: it has zero {size}",
        detail=lambda: f"Cell {flat} is degenerate: it has zero {size}",
    )
