"""The signed distance to a simple polygon."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._jax import is_concrete
from ._arguments import Numbers, read_outline, read_point
from ._norm import norm
from ._search import search_start
from ._shape import Point, PointLike, Scalar, Shape
from ._simple_outline import cross, require_simple


class Polygon(Shape):
    """A 2D polygon that does not cross itself, as a signed distance. It need not be convex.

    Args:
        vertices: The corners in order, clockwise or counterclockwise, each listed once.
    """

    vertices: Float[Array, "corners 2"]

    def __init__(self, vertices: Numbers) -> None:
        self.vertices = read_outline("Polygon's array of vertices", vertices)
        if is_concrete(self.vertices):
            require_simple(np.asarray(self.vertices))

    def __call__(self, x: PointLike) -> Scalar:
        return signed_distance(self.vertices, read_point("Polygon", x, 2))


@jax.jit
def signed_distance(starts: Float[Array, "corners 2"], x: Point) -> Scalar:
    """Return the signed distance to the polygon whose edges begin at `starts`."""
    ends = jnp.roll(starts, -1, axis=0)
    edges = ends - starts
    lengths = jax.vmap(norm)(*edges.T)
    # Traced vertices are not checked, so two of them may coincide.
    lengths = jnp.where(lengths > 0, lengths, 1)
    tangents = edges / lengths[:, None]
    orientation = jnp.sign(cross(starts - starts[:1], edges).sum())

    edge = _nearest_edge(*jax.lax.stop_gradient((starts, tangents, lengths, x)))
    before = _dot(x - starts[edge], tangents[edge]) <= 0
    beyond = _dot(x - ends[edge], tangents[edge]) >= 0
    # Unlike a distance times a sign, this has the true derivative on the edge itself.
    to_edge = orientation * cross(x - starts[edge], edges[edge]) / lengths[edge]

    # Near a corner, the mean of its two edges' normals tells inside from outside.
    corner = jnp.where(before, edge, (edge + 1) % len(starts))
    offset = x - starts[corner]
    side = orientation * cross(offset, (tangents[corner - 1] + tangents[corner]) / 2)
    to_corner = jnp.where(side == 0, side, jnp.sign(side) * norm(*offset))
    return jnp.where(before | beyond, to_corner, to_edge)


def _nearest_edge(
    starts: Float[Array, "corners 2"],
    tangents: Float[Array, "corners 2"],
    lengths: Float[Array, " corners"],
    x: Point,
) -> Int[Array, ""]:
    """Search in a loop, so that memory under `vmap` does not grow with the number of edges."""

    def keep_nearer(edge: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        nearest, least = best
        offset, tangent = x - starts[edge], tangents[edge]
        gap = offset - jnp.clip(_dot(offset, tangent), 0, lengths[edge]) * tangent
        squared = jnp.where(jnp.any(tangent != 0), _dot(gap, gap), jnp.inf)
        return jnp.where(squared < least, edge, nearest), jnp.minimum(squared, least)

    return jax.lax.fori_loop(0, len(starts), keep_nearer, search_start(starts, x))[0]


def _dot(a: Point, b: Point) -> Scalar:
    return a[0] * b[0] + a[1] * b[1]
