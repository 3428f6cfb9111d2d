"""The geometry of single triangles and tetrahedra in space, for many at once.

Each formula takes the corners as a NumPy or a JAX array, and answers in kind.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._complex import local_faces
from .._jax import default_float, is_concrete

AnyArray: TypeAlias = Array | np.ndarray
Corners: TypeAlias = Float[AnyArray, "cells corners 3"]
Simplices: TypeAlias = Float[AnyArray, "*cells corners 3"]


def evaluate(
    formula: Callable[..., Any], vertices: Array, cells: np.ndarray, *options: int, power: int
) -> Any:
    """Return `formula(corners, *options)`, which grows like this power of the mesh's size.

    Known vertices go to NumPy, which finishes a usual mesh before XLA has compiled the formula.
    """
    if not is_concrete(vertices):
        return _compiled(formula, options, power, vertices, cells)
    result = formula(_corners(np.asarray(vertices, np.float64), cells), *options)
    return jax.tree.map(lambda leaf: leaf.astype(default_float()), result)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _compiled(
    formula: Callable[..., Any], options: tuple, power: int, vertices: Array, cells: Array
) -> Any:
    # A derivative squares the volumes, which leaves float32 unless the cells are near unit size.
    corners = _corners(vertices, cells)
    size = jnp.max(jnp.abs(jax.lax.stop_gradient(corners - corners[:, :1])), initial=0)
    unit = jnp.ldexp(jnp.ones_like(size), jnp.frexp(size)[1])
    return jax.tree.map(lambda leaf: leaf * unit**power, formula(corners / unit, *options))


def _corners(vertices: Any, cells: Any) -> Corners:
    xp = vertices.__array_namespace__()
    return xp.pad(vertices, ((0, 0), (0, 3 - vertices.shape[1])))[cells]


def extent(corners: Simplices) -> Float[AnyArray, "*cells components"]:
    """Return the oriented measure: 1, an edge's vector, an area vector or a signed volume."""
    xp, degree = corners.__array_namespace__(), corners.shape[-2] - 1
    return _wedge(corners[..., 1:, :] - corners[..., :1, :], xp) / math.factorial(degree)


def measure(corners: Simplices) -> Float[AnyArray, " *cells"]:
    """Return the length, area or volume, or 1 for a point."""
    return _length(extent(corners))


def inverse_measure(corners: Corners) -> Float[AnyArray, " cells"]:
    """Return the star of the top degree, on which Whitney's and the circumcentric one agree."""
    return 1 / measure(corners)


def whitney_values(
    corners: Corners, degree: int
) -> Float[AnyArray, "cells faces corners components"]:
    """Return the Whitney form of each face at each corner. It is linear in between."""
    xp, dim = corners.__array_namespace__(), corners.shape[1] - 1
    faces = local_faces(dim, degree)
    others = np.array([[np.delete(face, i) for i in range(degree + 1)] for face in faces])
    wedges = _wedge(_barycentric_gradients(corners)[:, others], xp)
    signs = math.factorial(degree) * (-1.0) ** np.arange(degree + 1)
    # A face's form is zero at the corners that the face lacks.
    is_corner = faces[:, None, :] == np.arange(dim + 1)[:, None]
    factors = (is_corner @ signs).astype(corners.dtype)
    at_corners = wedges[:, np.arange(len(faces))[:, None], is_corner.argmax(-1)]
    return at_corners * factors[None, ..., None]


def barycentric(corners: Corners, points: Float[AnyArray, "cells 3"]) -> AnyArray:
    """Return the coordinates of each point, or of its projection, in its own cell."""
    offsets = points[:, None] - corners
    return 1 + (_barycentric_gradients(corners) * offsets).sum(axis=-1)


def whitney_mass(corners: Corners, degree: int) -> Float[AnyArray, "cells faces faces"]:
    """Return the integrals of the products of the Whitney forms (Bossavit's Galerkin star)."""
    xp, count = corners.__array_namespace__(), corners.shape[1]
    values = whitney_values(corners, degree)
    # The mean of λ_i λ_j over a simplex is (1 + δ_ij) / (count (count + 1)).
    terms = xp.concatenate([values, values.sum(axis=2, keepdims=True)], axis=2)
    terms = terms.reshape(*terms.shape[:2], -1)
    with jax.default_matmul_precision("highest"):
        products = terms @ terms.mT
    return products * (measure(corners) / (count * (count + 1)))[:, None, None]


def circumcentric_ratios(
    corners: Corners, degree: int
) -> tuple[Float[AnyArray, "cells faces"], Float[AnyArray, "cells faces"]]:
    """Return each face's signed dual measure within the cell over its own, and that ratio's scale.

    The dual cell is a sum over chains of faces, in which each step adds the height of a
    circumcentre over the face before (Hirani, Kalyanaraman and VanderZee, 2013).
    """
    xp, dim = corners.__array_namespace__(), corners.shape[1] - 1
    duals = xp.ones((len(corners), 1), corners.dtype)
    for upper in range(dim, degree, -1):
        faces, facets = local_faces(dim, upper), local_faces(dim, upper - 1).tolist()
        heights = _circumcentre_heights(corners[:, faces].reshape(-1, upper + 1, 3))
        cones = heights.reshape(len(corners), len(faces), -1) * duals[..., None]
        targets = [facets.index(np.delete(f, i).tolist()) for f in faces for i in range(upper + 1)]
        sources = np.argsort(targets, kind="stable").reshape(len(facets), -1)
        duals = cones.reshape(len(corners), -1)[:, sources].sum(axis=-1) / (dim - upper + 1)
    primal = measure(corners[:, local_faces(dim, degree)])
    return duals / primal, measure(corners)[:, None] / primal / primal


def _circumcentre_heights(corners: Corners) -> Float[AnyArray, "cells corners"]:
    """Return the signed distance of the circumcentre from the facet opposite each corner."""
    gradients, offsets = _barycentric_gradients(corners), corners - corners[:, :1]
    centre = ((offsets**2).sum(axis=-1, keepdims=True) * gradients).sum(axis=1, keepdims=True) / 2
    return (1 + (gradients * (centre - offsets)).sum(axis=-1)) / _length(gradients)


def _barycentric_gradients(corners: Corners) -> Float[AnyArray, "cells corners 3"]:
    xp, dim = corners.__array_namespace__(), corners.shape[1] - 1
    edges = corners[:, 1:] - corners[:, :1]
    spanned = _wedge(edges, xp)[:, None]
    if dim == 1:
        duals = edges / (edges**2).sum(axis=-1, keepdims=True)
    elif dim == 2:
        length = _length(spanned)[..., None]
        duals = xp.cross(xp.stack([edges[:, 1], -edges[:, 0]], axis=1), spanned / length) / length
    else:
        duals = xp.cross(xp.roll(edges, -1, axis=1), xp.roll(edges, -2, axis=1)) / spanned
    return xp.concatenate([-duals.sum(axis=1, keepdims=True), duals], axis=1)


def _wedge(
    vectors: Float[AnyArray, "*cells count 3"], xp: Any
) -> Float[AnyArray, "*cells components"]:
    """Return the exterior product of up to three vectors, as a scalar or a vector."""
    count = vectors.shape[-2]
    if count == 0:
        return xp.ones((*vectors.shape[:-2], 1), vectors.dtype)
    if count == 1:
        return vectors[..., 0, :]
    normal = xp.cross(vectors[..., 0, :], vectors[..., 1, :])
    return normal if count == 2 else (normal * vectors[..., 2, :]).sum(axis=-1, keepdims=True)


def _length(vectors: Float[AnyArray, "*cells components"]) -> Float[AnyArray, " *cells"]:
    xp = vectors.__array_namespace__()
    # The square of a small volume underflows in float32.
    return xp.abs(vectors[..., 0]) if vectors.shape[-1] == 1 else xp.sqrt((vectors**2).sum(axis=-1))
