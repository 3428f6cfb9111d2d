"""Richardson extrapolation of eigenvalues over grids, and the error that remains."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from .._complex import RATIO, Roughness
from .._jax import matmul
from .remainder import evidence

# A larger correction than this share of the value is no longer a small term of an expansion.
_LARGEST_CORRECTION = 0.5
# What the eigensolver leaves at its default tolerance, after extrapolation.
_SOLVER_ERROR = 3e-6
# Where the forms say nothing, this slight preference pairs the values in order.
_COST_OF_REORDERING = 1e-4


def richardson_step(change: Any, ratio: float, order: float) -> Any:
    """Return what is still to come after a value's last `change`, for this ratio of spacings."""
    return change / (ratio**order - 1)


def extrapolate(
    values: Float[Array, "3 width"],
    overlaps: Float[Array, "3 width width"],
    spans: Int[Array, "3 2"],
    weights: Float[Array, " kinds"],
    roughness: Roughness,
    order: int,
    count: int,
) -> tuple[Float[Array, " count"], Float[Array, " count"]]:
    """Return the lowest limits of one set on three levels, coarsest first, and their errors.

    The values within a level's span are nonzero and converged. The `weights` are those of the
    `evidence`, and the `roughness` is the finest level's.
    """
    pairings = jax.vmap(partners)(overlaps[1:], spans[1:, 0], spans[:-1, 0])
    # Outside `jit`, handing forty small arrays to the reverse pass is slower than computing them.
    paired = jax.checkpoint(_of_paired, prevent_cse=False, static_argnums=(5, 6))
    return paired(values, pairings, spans[2], weights, roughness, order, count)


def _of_paired(
    values: Float[Array, "3 width"],
    pairings: Bool[Array, "2 width width"],
    span: Int[Array, "2"],
    weights: Float[Array, " kinds"],
    roughness: Roughness,
    order: int,
    count: int,
) -> tuple[Float[Array, " count"], Float[Array, " count"]]:
    fine = values[2]
    middle, coarse = (
        _chosen(pairings[1], values[1]),
        _chosen(pairings[1], _chosen(pairings[0], values[0])),
    )
    index = jnp.arange(len(fine))
    is_candidate = (span[0] <= index) & (index < span[1])
    fine = jnp.where(is_candidate, fine, 1)
    last_step, first_step = (
        (a - b) / fine * is_candidate for a, b in ((fine, middle), (middle, coarse))
    )
    correction = richardson_step(last_step, RATIO, order)
    # The change itself, and not its share, spares the derivative several divisions.
    limits = fine + jnp.where(
        jnp.abs(correction) <= _LARGEST_CORRECTION,
        richardson_step(fine - middle, RATIO, order) * is_candidate,
        jnp.sign(correction) * _LARGEST_CORRECTION * fine,
    )
    signs = evidence(fine, last_step, first_step, is_candidate, roughness, order)
    unapplied = jnp.maximum(jnp.abs(correction) - _LARGEST_CORRECTION, 0)
    least = unapplied**2 + roughness.rounding**2 + _SOLVER_ERROR**2
    errors = fine * jnp.sqrt(matmul(weights**2, signs**2) + least)
    # Counting the lower values sorts them in fewer kernels than `argsort` and its derivative.
    keys = jnp.where(is_candidate, jax.lax.stop_gradient(limits), jnp.inf)
    is_lower = jnp.where(
        index[None] < index[:, None], keys[None] <= keys[:, None], keys[None] < keys[:, None]
    )
    lowest = jnp.sum(is_lower, axis=1)[None] == np.arange(count)[:, None]
    return _chosen(lowest, limits), _chosen(lowest, errors)


def partners(
    overlaps: Float[Array, "width width"], fine_zeros: Array, coarse_zeros: Array
) -> Bool[Array, "width width"]:
    """Return for each fine mode a row that picks the coarse one which it continues.

    Sorted values cross from grid to grid, so their order cannot pair them. In each round, the two
    free modes that overlap most are paired.
    """
    width = len(overlaps)
    rows, columns = np.indices((width, width), np.int32)
    shift = rows - fine_zeros + coarse_zeros
    # The quarter breaks the tie between a mode's two neighbours.
    scores = 1 + overlaps**2 - _COST_OF_REORDERING * jnp.abs(shift - columns + np.float32(0.25))
    scores = jnp.where((rows >= fine_zeros) & (columns >= coarse_zeros) & (scores > 0), scores, 0)

    def pair_best(_: Array, scores: Array) -> Array:
        row, column = jnp.divmod(jnp.argmax(scores), width)
        is_taken = ((rows == row) | (columns == column)) & (scores > 0)
        # A pair is marked by a negative score, and its rivals have none left.
        return jnp.where(is_taken, -scores * ((rows == row) & (columns == column)), scores)

    chosen = jax.lax.fori_loop(0, width, pair_best, scores) < 0
    # A mode that finds no partner keeps its place in the order.
    fallback = columns == jnp.clip(shift, 0, width - 1)
    return jnp.where(jnp.any(chosen, axis=1, keepdims=True), chosen, fallback)


def _chosen(rows: Array, values: Float[Array, " width"]) -> Array:
    return matmul(rows.astype(values.dtype), values)
