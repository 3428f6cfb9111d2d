"""Richardson extrapolation of eigenvalues over grids, and the error that remains."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._complex import RATIO
from .._jax import matmul, varying_like

# A larger correction than this share of the value is no longer a small term of an expansion.
_LARGEST_CORRECTION = 0.5
# What the eigensolver leaves at its default tolerance, after extrapolation.
_SOLVER_ERROR = 3e-6
# Errors are pooled over this many modes on either side.
_NEIGHBOURS = 5
# Where the forms say nothing, this slight preference pairs the values in order.
_COST_OF_REORDERING = 1e-4
# Beside a partner, this share of another mode is lost in rounding.
_FALLBACK_SHARE = 1e-20


def richardson_step(change: Any, ratio: float, order: float) -> Any:
    """Return what is still to come after a value's last `change`, for this ratio of spacings."""
    return change / (ratio**order - 1)


def extrapolate(
    values: Float[Array, "3 width"],
    overlaps: Float[Array, "3 width width"],
    spans: Int[Array, "3 2"],
    order: int,
    count: int,
) -> tuple[Float[Array, " count"], Float[Array, " count"]]:
    """Return the lowest limits of one set on three levels, coarsest first, and their errors.

    The values within a level's span are nonzero and converged.
    """
    pairings = jax.vmap(partners)(overlaps[1:], spans[1:, 0], spans[:-1, 0])
    fine, span = values[2], spans[2]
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
    limits = fine * (1 + jnp.clip(correction, -_LARGEST_CORRECTION, _LARGEST_CORRECTION))
    errors = fine * _relative_errors(last_step, first_step, span, order)
    # Counting the lower values sorts them in fewer kernels than `argsort` and its derivative.
    keys = jnp.where(is_candidate, jax.lax.stop_gradient(limits), jnp.inf)
    is_lower = jnp.where(
        index[None] < index[:, None], keys[None] <= keys[:, None], keys[None] < keys[:, None]
    )
    lowest = jnp.sum(is_lower, axis=1)[None] == np.arange(count)[:, None]
    return _chosen(lowest, limits), _chosen(lowest, errors)


def partners(
    overlaps: Float[Array, "width width"], fine_zeros: Array, coarse_zeros: Array
) -> Float[Array, "width width"]:
    """Return for each fine mode a row that picks the coarse one which it continues.

    Sorted values cross from grid to grid, so their order cannot pair them. In each round, modes
    that overlap most with each other are paired.
    """
    width = len(overlaps)
    rows, columns = np.indices((width, width), np.int32)
    shift = rows - fine_zeros + coarse_zeros
    # The quarter breaks the tie between a mode's two neighbours.
    scores = 1 + overlaps**2 - _COST_OF_REORDERING * jnp.abs(shift - columns + np.float32(0.25))
    scores = jnp.where((rows >= fine_zeros) & (columns >= coarse_zeros) & (scores > 0), scores, 0)

    def pair_best(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        free, chosen = state
        best = jnp.maximum(free.max(0, keepdims=True), free.max(1, keepdims=True))
        new = ((free == best) & (free > 0)).astype(free.dtype)
        # Products count the pairs in each row and column, and compile to nothing.
        return free * (matmul(new, ones) + matmul(ones, new) == 0), chosen + new

    ones = np.ones((width, width), scores.dtype)
    # A mode that finds no partner keeps its place in the order.
    fallback = _FALLBACK_SHARE * (columns == jnp.clip(shift, 0, width - 1)).astype(scores.dtype)
    _, chosen = jax.lax.fori_loop(0, width, pair_best, varying_like((scores, fallback), fine_zeros))
    return chosen / matmul(chosen, ones)


def _chosen(rows: Array, values: Float[Array, " width"]) -> Array:
    return matmul(rows.astype(values.dtype), values)


def _relative_errors(last_step: Array, first_step: Array, span: Array, order: int) -> Array:
    """Estimate what extrapolation leaves, from the relative changes over two refinements.

    The factors cover the true error of over 95% of the values in `experiments/errors.py`.
    """
    gain = RATIO**order - 1
    change = jnp.abs(last_step)
    # How far the extrapolations from the finer pair and from the coarser pair disagree.
    disagreement = jnp.abs(last_step + (last_step - first_step) / gain)
    # What is missed if the order is the observed one, as at a re-entrant corner.
    observed = jnp.abs(first_step) / jnp.maximum(change, jnp.finfo(change.dtype).eps)
    shortfall = change * (1 / (jnp.clip(observed, RATIO ** (order / 2), gain + 1) - 1) - 1 / gain)

    # One mode's grids can agree by chance, but not those of all its neighbours.
    window = jnp.arange(len(change))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)[None]
    first = jnp.maximum(span[1] - window.shape[1], span[0])
    window += (jnp.clip(window[:, :1], span[0], first) - window[:, :1]).astype(window.dtype)
    window = jnp.minimum(window, span[1] - 1)
    members = window[:, :, None] == np.arange(len(change))[None, None]
    usual_disagreement = jnp.sort(_chosen(members, disagreement), axis=1, stable=False)[
        :, 2 * window.shape[1] // 3
    ]
    usual_change = jnp.mean(_chosen(members, change), axis=1)
    # Corners make grids disagree by much of their change, and then by chance more often.
    roughness = usual_disagreement / jnp.maximum(usual_change, jnp.finfo(change.dtype).eps)
    pooled = (1.25 + 12 * jnp.minimum(roughness, 0.15)) * usual_disagreement

    errors = jnp.maximum(jnp.maximum(disagreement / 2, 1.25 * shortfall), pooled)
    # Far more than the last step means only that the coarsest grid has lost the mode.
    errors = jnp.minimum(errors, 5 * jnp.maximum(change, usual_change) / gain)
    unapplied = jnp.maximum(change / gain - _LARGEST_CORRECTION, 0)
    return errors + usual_change / 50 + unapplied + _SOLVER_ERROR
