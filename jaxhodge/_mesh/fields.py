"""Between scalar or vector fields and the forms of a mesh."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._complex import checked_forms, checked_points, coefficient_at
from .._errors import InputError
from .._jax import einsum, on_host, raise_if
from .connectivity import Connectivity
from .elements import AnyArray, Corners, barycentric, evaluate, extent, whitney_values
from .locate import cells_at


def integrate_field(
    vertices: Array, connectivity: Connectivity, degree: int, field: Callable | ArrayLike
) -> Float[Array, " cells"]:
    """Return the integral of a field over each kept simplex: the de Rham map."""
    simplices, space = connectivity.simplices(degree), vertices.shape[1]
    is_scalar = degree in (0, connectivity.dim)
    shape: tuple[int, ...] = () if is_scalar else (space,)
    if callable(field):
        points = einsum("qc,scx->sqx", _quadrature(degree), vertices[simplices])
        values = jax.vmap(jax.vmap(lambda point: jnp.asarray(field(point))))(points)
        given, wanted = values.shape[2:], shape
    else:
        values = jnp.asarray(field)
        given, wanted = values.shape, (len(vertices), *shape)
    if given != wanted:
        kind = "a scalar" if is_scalar else f"a vector of {space} components"
        raise InputError(
            f"The field has shape {given}, and a form of degree {degree} needs {wanted}. "
            f"Give {kind} at each {'point' if callable(field) else 'vertex'}."
        )
    means = jnp.mean(values if callable(field) else values[simplices], axis=1)
    extents = evaluate(extent, vertices, simplices, power=degree)
    if degree == connectivity.dim:
        extents = jnp.sum(extents * _positive(vertices, connectivity), axis=1)
    form = means * extents.ravel() if is_scalar else jnp.sum(means * extents[:, :space], axis=1)
    return raise_if(
        form,
        ~jnp.all(jnp.isfinite(form)),
        "The field is NaN or infinite somewhere on the mesh. Give finite values.",
    )


def sample_form(
    vertices: Array, connectivity: Connectivity, degree: int, form: ArrayLike
) -> Float[Array, "cells *components"]:
    """Return the Whitney interpolant of a form at the centroid of each top cell."""
    form, size = jnp.asarray(form), connectivity.kept.sizes[degree]
    if form.shape != (size,):
        raise InputError(
            f"The form has shape {form.shape}, but degree {degree} has {size} cells. "
            "Give one number for each cell."
        )
    index, is_kept = connectivity.faces_of_cells(degree)
    coefficients = form[index] * is_kept if size else jnp.zeros(index.shape)
    basis = evaluate(_centroid_values, vertices, connectivity.tables[-1], degree, power=-degree)
    samples = jnp.sum(coefficients[..., None] * basis, axis=1)
    if degree == connectivity.dim:
        return jnp.sum(samples * _positive(vertices, connectivity), axis=1)
    return samples[:, : vertices.shape[1]] if degree else samples[:, 0]


def form_at(
    vertices: Array, connectivity: Connectivity, degree: int, form: ArrayLike, points: ArrayLike
) -> Float[Array, "points ..."]:
    """Return the Whitney interpolant of a form, or of forms in columns, at points."""
    form, space = checked_forms(form, connectivity.kept.sizes[degree], degree), vertices.shape[1]
    points, cells = checked_points(points, space), connectivity.tables[-1]
    layout = jax.ShapeDtypeStruct(points.shape[:1], np.int32)
    own = on_host(lambda places, wanted: cells_at(places, cells, wanted), layout, vertices, points)
    index, is_kept = (jnp.asarray(part)[own] for part in connectivity.faces_of_cells(degree))
    basis = _values_at(vertices, jnp.asarray(cells)[own], points, degree) * is_kept[:, :, None]
    if degree == connectivity.dim:
        normals = _positive(vertices, connectivity)
        basis = jnp.sum(basis * normals[own % len(normals), None], axis=2, keepdims=True)
    # The last row stands for the simplices of a degree that keeps none.
    padded = jnp.concatenate([form, jnp.zeros((1, *form.shape[1:]), form.dtype)])
    fields = einsum("pfx,pf...->px...", basis, padded[index])
    return fields[:, :space] if 0 < degree < connectivity.dim else fields[:, 0]


def cell_means(vertices: Array, connectivity: Connectivity, degree: int, weight: Any) -> Array:
    """Return the mean of a coefficient over each top cell, as the star of a degree needs it."""
    cells, dim = connectivity.tables[-1], connectivity.dim
    if callable(weight):
        points = einsum("qc,scx->sqx", _quadrature(dim), vertices[cells])
        values = jax.vmap(jax.vmap(functools.partial(coefficient_at, weight)))(points)
    else:
        values = jnp.broadcast_to(weight, len(cells))[:, None]
    values = raise_if(
        values,
        ~jnp.all((values > 0) & (values < np.inf)),
        f"The weight of degree {degree} is zero, negative or not finite somewhere on the mesh. "
        "Give positive values.",
    )
    return 1 / jnp.mean(1 / values, axis=1) if degree == dim else jnp.mean(values, axis=1)


@functools.partial(jax.jit, static_argnums=3)
def _values_at(vertices: Array, cells: Array, points: Array, degree: int) -> Array:
    """Return the Whitney form of each face of a cell at the cell's point."""
    widen = functools.partial(jnp.pad, pad_width=((0, 0), (0, 3 - vertices.shape[1])))
    corners = widen(vertices)[cells] - widen(points)[:, None]
    # A derivative squares the volumes, which leaves float32 unless the cells are near unit size.
    sizes = jnp.abs(jax.lax.stop_gradient(corners - corners[:, :1])).max((1, 2), keepdims=True)
    shares = barycentric(corners / sizes, jnp.zeros_like(corners[:, 0]))
    return einsum("pfcx,pc->pfx", whitney_values(corners / sizes, degree), shares) / sizes**degree


def _centroid_values(corners: Corners, degree: int) -> Float[AnyArray, "cells faces components"]:
    return whitney_values(corners, degree).mean(axis=2)


def _quadrature(degree: int) -> np.ndarray:
    """Return barycentric points of equal weight that integrate quadratics exactly."""
    count = degree + 1
    pull = 1 / math.sqrt(count + 1)
    return pull * np.eye(count) + (1 - pull) / count


def _positive(vertices: Array, connectivity: Connectivity) -> Float[Array, "#cells components"]:
    """Return the unit volume, or the unit normal, against which a density is positive.

    That is the standard one of the plane or of space, and the outward one of a closed surface.
    """
    if vertices.shape[1] == connectivity.dim:
        return jnp.array([[0, 0, 1] if connectivity.dim == 2 else [1]], vertices.dtype)
    if connectivity.orientation is None:
        raise InputError(
            "The surface is not orientable, so a scalar field is not a form of degree 2 on it. "
            "Use degree 0."
        )
    (signs, pieces), cells = connectivity.orientation, connectivity.tables[-1]
    extents = evaluate(extent, vertices, cells, power=2)
    # Cones from a point over a closed piece sum to the volume inside it, wherever that point is.
    # One below the mesh also makes a flat piece face upwards.
    apex = jnp.mean(vertices[cells[:, 0]], axis=0) - jnp.ptp(vertices[cells[:, 0]]) * jnp.eye(3)[2]
    cones = signs * jnp.sum((vertices[cells[:, 0]] - apex[None]) * extents, axis=1)
    signs = (
        signs * jnp.where(jax.ops.segment_sum(cones, pieces, pieces.max() + 1) < 0, -1, 1)[pieces]
    )
    return signs[:, None] * extents / jnp.linalg.norm(extents, axis=1, keepdims=True)
