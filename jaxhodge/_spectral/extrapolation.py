"""Richardson extrapolation of eigenvalues over grids, and the error that remains."""

import functools
import itertools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jaxtyping import Array, Float, Int

from .._checks import in_numpy
from .._grid import GridLaplacian
from .._jax.transforms import on_host
from .level import Modes

# The ratio of successive spacings. Less amplifies the grids' noise, and more loses thin parts.
RATIO = 1.5
# A larger correction than this share of the value is no longer a small term of an expansion.
_LARGEST_CORRECTION = 0.5
# What the eigensolver leaves at its default tolerance, after extrapolation.
_SOLVER_ERROR = 3e-6
# Errors are pooled over this many modes on either side.
_NEIGHBOURS = 5
# Where the forms say nothing, this slight preference pairs the values in order.
_COST_OF_REORDERING = 1e-4


def extrapolate(
    levels: Sequence[Modes], order: int, count: int
) -> tuple[Float[Array, " count"], Float[Array, " count"]]:
    """Return the lowest limits of one set on three grids, coarsest first, and their errors."""
    pairings = [_partners(fine, coarse) for coarse, fine in itertools.pairwise(levels)]
    values = [modes.values for modes in levels]
    return _limits(values, pairings, levels[-1].span, order, count)


def _partners(fine: Modes, coarse: Modes) -> Int[Array, " width"]:
    """Return for each fine mode the coarse one that it continues, by the best total overlap.

    Sorted values cross from grid to grid, so their order cannot pair them.
    """
    operator, pairs = fine.solved
    assert isinstance(operator, GridLaplacian)
    overlaps = operator._overlaps(pairs.vectors, coarse.solved)
    layout = jax.ShapeDtypeStruct(overlaps.shape[:1], np.int32)
    return on_host(_assign, layout, overlaps, in_numpy(fine.span)[0], in_numpy(coarse.span)[0])


def _assign(overlaps: np.ndarray, fine_zeros: int, coarse_zeros: int) -> np.ndarray:
    scores = np.nan_to_num(overlaps[fine_zeros:, coarse_zeros:] ** 2)
    rows, columns = np.indices(scores.shape)
    scores = scores - _COST_OF_REORDERING * np.abs(rows - columns)
    chosen, partners = scipy.optimize.linear_sum_assignment(scores, maximize=True)
    result = np.clip(np.arange(len(overlaps)) - fine_zeros + coarse_zeros, 0, overlaps.shape[1] - 1)
    result[fine_zeros + chosen] = coarse_zeros + partners
    return result


@functools.partial(jax.jit, static_argnums=(3, 4))
def _limits(
    values: list[Array], pairings: list[Array], span: Int[Array, "2"], order: int, count: int
) -> tuple[Array, Array]:
    fine = values[2]
    middle = values[1][pairings[1]]
    coarse = values[0][pairings[0][pairings[1]]]
    index = jnp.arange(len(fine))
    is_candidate = (span[0] <= index) & (index < span[1])
    fine = jnp.where(is_candidate, fine, 1)
    last_step, first_step = 1 - middle / fine, (middle - coarse) / fine
    correction = last_step / (RATIO**order - 1)
    limits = fine * (1 + jnp.clip(correction, -_LARGEST_CORRECTION, _LARGEST_CORRECTION))
    errors = fine * _relative_errors(last_step, first_step, span, order)
    lowest = jnp.argsort(jnp.where(is_candidate, limits, jnp.inf))[:count]
    return limits[lowest], errors[lowest]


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
    window = jnp.arange(len(change))[:, None] + jnp.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    first = jnp.maximum(span[1] - window.shape[1], span[0])
    window += (jnp.clip(window[:, :1], span[0], first) - window[:, :1]).astype(window.dtype)
    window = jnp.minimum(window, span[1] - 1)
    usual_disagreement = jnp.sort(disagreement[window], axis=1)[:, 2 * window.shape[1] // 3]
    usual_change = jnp.mean(change[window], axis=1)
    # Corners make grids disagree by much of their change, and then by chance more often.
    roughness = usual_disagreement / jnp.maximum(usual_change, jnp.finfo(change.dtype).eps)
    pooled = (1.25 + 12 * jnp.minimum(roughness, 0.15)) * usual_disagreement

    errors = jnp.maximum(jnp.maximum(disagreement / 2, 1.25 * shortfall), pooled)
    # Far more than the last step means only that the coarsest grid has lost the mode.
    errors = jnp.minimum(errors, 5 * jnp.maximum(change, usual_change) / gain)
    unapplied = jnp.maximum(change / gain - _LARGEST_CORRECTION, 0)
    return errors + usual_change / 50 + unapplied + _SOLVER_ERROR
