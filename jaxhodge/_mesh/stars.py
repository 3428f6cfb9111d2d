"""The Hodge stars of a mesh, over its kept simplices."""

from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._jax import default_float, is_concrete, without_derivative
from .._linalg import ElementMatrix
from .connectivity import Connectivity
from .elements import circumcentric_ratios, evaluate, inverse_measure, whitney_mass

MeshStar = Literal["whitney", "circumcentric", "combinatorial"]

_NO_GEOMETRY = (
    "The combinatorial star ignores the vertices, so its derivative in them is zero. "
    'Use star="whitney" or "circumcentric".'
)


def mesh_star(
    kind: MeshStar, vertices: Array, connectivity: Connectivity, degree: int, weight: Array | None
) -> Float[Array, " cells"] | ElementMatrix:
    """Return S_k of one kind, with a `weight` for each top cell."""
    cells, size = connectivity.tables[-1], connectivity.kept.sizes[degree]
    if kind == "combinatorial":
        ones = jax.device_put(np.ones(size, default_float()))
        return ones if is_concrete(vertices) else without_derivative(ones, vertices, _NO_GEOMETRY)
    if degree == connectivity.dim:
        star = jax.device_put(evaluate(inverse_measure, vertices, cells, power=-degree))
        return star if weight is None else star * weight
    if kind == "circumcentric":
        return circumcentric_star(vertices, connectivity, degree, weight)
    index, is_kept = connectivity.faces_of_cells(degree)
    blocks = evaluate(whitney_mass, vertices, cells, degree, power=connectivity.dim - 2 * degree)
    if weight is not None:
        blocks = blocks * weight[:, None, None]
    if not is_kept.all():
        blocks = blocks * (is_kept[:, :, None] & is_kept[:, None, :])
    return ElementMatrix(jax.device_put(blocks), jax.device_put(index), size)


def circumcentric_star(
    vertices: Array, connectivity: Connectivity, degree: int, weight: Array | None = None
) -> Float[Array, " cells"]:
    """Return the dual measures over the primal ones. An entry that is zero to rounding is zero."""
    index, is_kept = connectivity.faces_of_cells(degree)
    cells, power = connectivity.tables[-1], connectivity.dim - 2 * degree
    ratios, scales = evaluate(circumcentric_ratios, vertices, cells, degree, power=power)
    if weight is not None:
        ratios, scales = ratios * weight[:, None], scales * weight[:, None]
    empty = np.zeros(connectivity.kept.sizes[degree], default_float())
    return _summed(empty, index, is_kept, ratios, scales) if len(empty) else jnp.asarray(empty)


@jax.jit
def _summed(empty: Array, index: Array, is_kept: Array, ratios: Array, scales: Array) -> Array:
    star, scale = (empty.at[index].add(part * is_kept) for part in (ratios, scales))
    is_zero = jnp.abs(star) < jnp.sqrt(jnp.finfo(star.dtype).eps) * scale
    # Such an entry still moves with the vertices.
    return star - jax.lax.stop_gradient(star) * is_zero
