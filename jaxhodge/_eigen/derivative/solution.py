"""A solver's result as the derivative rules see it: its values, and how they cluster."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from ..pairs import Eigenpairs, Exclusion, Request
from ..pencil import Pencil

# Past a gap of this share of the value, the modes outside a subspace cost few iterations.
_AMPLE_GAP = 0.03
# A spare pair counts as converged up to this times the residual that the wanted ones may have.
_SPARE_SLACK = 2


class Solution(NamedTuple):
    """Constant eigenpairs, and what their solver was asked."""

    pairs: Eigenpairs
    request: Request
    excluded: Callable[[], Exclusion] | None = None
    """A pytree that gives the gradients which the pairs avoid. First derivatives never call it."""


def quotients_of(pencil: Pencil, pairs: Eigenpairs) -> Float[Array, " width"]:
    """Return xᵀ L x / xᵀ M x, which is more exact than an assembled pencil's values."""
    values, vectors, index = pairs.values, pairs.vectors, jnp.arange(len(pairs.values))
    if pencil.can_assemble:
        lengths = jnp.sum(vectors * pencil.mass(vectors), axis=0).astype(values.dtype)
        # A block wider than the problem ends in empty columns.
        is_mode = (lengths > 0.25) & (index < pencil.size)
        quotients = pencil.energies(vectors) / jnp.where(is_mode, lengths, 1)
        values = jnp.where(is_mode, quotients, 2 * jnp.max(values))
    return jnp.where(index < pencil.kernel, 0, values)


def same_cluster(values: Float[Array, " width"], tol: ArrayLike) -> Bool[Array, "width width"]:
    """Return which values are one repeated value, as far as a solve to `tol` can tell.

    Two vectors mix by about tol² over their relative gap, and by rounding over that gap.
    """
    resolution = jnp.clip(10 * jnp.square(tol), 1e-10, 1e-5)
    is_below = values[None] < values[:, None]
    has_neighbour = is_below & (values[:, None] - values[None] <= resolution * values[:, None])
    starts_cluster = ~jnp.any(has_neighbour, axis=1)
    cluster = jnp.sum(starts_cluster[None] & ~is_below.T, axis=1)
    return cluster[:, None] == cluster[None]


def kept_pairs(
    values: Float[Array, " width"], request: Request, size: ArrayLike
) -> tuple[Bool[Array, " width"], Bool[Array, ""]]:
    """Return which pairs are wanted or copies of one, and whether copies may lie past the block."""
    index = jnp.arange(len(values))
    is_wanted = index < request.wanted
    is_kept = jnp.any(same_cluster(values, request.tol) & is_wanted[None], axis=1) & (index < size)
    return is_kept, is_kept[-1] & (len(values) < jnp.asarray(size))


def moving_pairs(
    values: Float[Array, " width"], solution: Solution, size: ArrayLike
) -> tuple[Bool[Array, " width"], Bool[Array, ""]]:
    """Return `kept_pairs`, and with them the converged ones up to the next gap."""
    residuals, request = solution.pairs.residuals, solution.request
    is_kept, is_cut = kept_pairs(values, request, size)
    index, kept = jnp.arange(len(values)), jnp.sum(is_kept)
    allowed = _SPARE_SLACK * jnp.maximum(request.tol, jnp.max(jnp.where(is_kept, residuals, 0)))
    converged = jnp.min(jnp.where(residuals <= allowed, len(values), index))
    following = jnp.append(values[1:], values[-1])
    gaps = (following - values) / jnp.where(following > 0, following, 1)
    gaps = jnp.minimum(jnp.where(index + 1 == size, 1, gaps), _AMPLE_GAP)
    can_end = (index + 1 >= kept) & (index < jnp.minimum(jnp.maximum(converged, kept), size))
    return index <= jnp.argmax(jnp.where(can_end, gaps, -jnp.inf)), is_cut
