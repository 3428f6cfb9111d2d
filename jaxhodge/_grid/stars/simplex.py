"""The share of a simplex in which a linear function is negative."""

import functools
import itertools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

Inverses = dict[tuple[int, int], Array]


@jax.custom_jvp
def negative_share(values: Float[Array, "vertices *batch"]) -> Float[Array, " *batch"]:
    """Return the share from the values at the vertices, as sums of products that cannot cancel.

    The simplex is split where the edge from its lowest to its highest vertex is cut.
    """
    knots, inverses = _sorted(values)
    shares = [(knot < 0).astype(knot.dtype) for knot in knots]
    for span in range(1, len(knots)):
        for i in range(len(knots) - span):
            cut = -knots[i] * inverses[i, i + span]
            shares[i] = jnp.where(
                knots[i + span] < 0, 1, cut * shares[i] + (1 - cut) * shares[i + 1]
            )
    return shares[0]


@negative_share.defjvp
def _negative_share_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # XLA runs the automatic derivative of the sort and the recurrence many times slower.
    (values,), (knots, inverses) = primals, _sorted(primals[0])
    slopes, order = jnp.zeros_like(values), list(range(len(knots)))
    for i, knot in enumerate(knots):
        # A vertex's slope is a B-spline at zero, with the vertex's knot doubled.
        spline = _spline(knots, inverses, sorted([*order, i]))
        slopes = jnp.where(values == knot[None], -spline[None], slopes)
    return negative_share(values), jnp.sum(slopes * tangents[0], axis=0)


# Traced once for the share and its derivatives.
@jax.jit
def _sorted(values: Array) -> tuple[list[Array], Inverses]:
    """Return the ascending values, and 1 / (high − low) of each pair that lies across zero.

    The divisions are done in one array, since XLA would compile a kernel for each.
    """
    knots: list[Array] = functools.reduce(_inserted, values, [])
    pairs = [(i, j) for j in range(len(knots)) for i in range(j)]
    ranges = jnp.stack(
        [(knots[j] - knots[i]) * ((knots[i] < 0) & (knots[j] >= 0)) for i, j in pairs]
    )
    inverses = jnp.where(ranges > 0, 1 / jnp.where(ranges > 0, ranges, 1), 0)
    return knots, dict(zip(pairs, inverses, strict=True))


def _inserted(ascending: list[Array], value: Array) -> list[Array]:
    result = []
    for other in ascending:
        result.append(jnp.minimum(other, value))
        value = jnp.maximum(other, value)
    return [*result, value]


def _spline(knots: list[Array], inverses: Inverses, order: list[int]) -> Array:
    """Return at zero the B-spline on the knots in `order`, by the recurrence of Cox and de Boor.

    Its integral is one over its order.
    """
    splines = [inverses.get(pair, 0.0) for pair in itertools.pairwise(order)]
    for span in range(2, len(order)):
        for i, (low, high) in enumerate(zip(order, order[span:], strict=False)):
            splines[i] = (knots[high] * splines[i + 1] - knots[low] * splines[i]) * inverses[
                low, high
            ]
    return jnp.asarray(splines[0])
