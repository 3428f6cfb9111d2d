"""Between scalar or vector fields and the forms of a mesh."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._errors import InputError
from .._jax import einsum, raise_if
from .connectivity import Connectivity
from .elements import AnyArray, Corners, evaluate, extent, whitney_values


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
