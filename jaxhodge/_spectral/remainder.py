"""The error that extrapolation leaves: the root of a weighted sum of squares of some evidence."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._complex import RATIO, Roughness
from .._jax import matmul, rows_of

# In a mean over neighbours, a mode's share falls by e over this many places.
_POOL_LENGTH = 3
# A disagreement of more corrections than this means only that the coarsest grid has lost the mode.
_MOST_DISAGREEMENT = 5
# An oblique jump converges at first order, which leaves 1.2 last changes.
_JUMP_SHARE = 0.7
# Wavelengths are compared with that of this mode, counted from zero. Every solve has it.
_YARDSTICK = 6
# For thin features: how many times the change by widening is stated, how much of it passes to the
# next value, and from which share on it casts doubt on the count. From `experiments.thin --seed 1`.
_WIDENED_CHANGES, _NEIGHBOUR_SHARE, _DOUBTFUL_SHARE = 1.5, 0.4, 0.5


def evidence(
    values: Float[Array, " width"],
    last_step: Float[Array, " width"],
    first_step: Float[Array, " width"],
    is_candidate: Bool[Array, " width"],
    roughness: Roughness,
    order: int,
) -> Float[Array, "kinds width"]:
    """Return signs of the relative error of `values`, from their changes over two refinements."""
    index, gain = np.arange(len(values)), RATIO**order - 1
    nearness = np.exp(-np.abs(index[:, None] - index) / _POOL_LENGTH).astype(values.dtype)
    shares = nearness * is_candidate[None]
    shares /= jnp.maximum(shares.sum(axis=1, keepdims=True), jnp.finfo(values.dtype).tiny)

    change = jnp.abs(last_step)
    usual_change = matmul(shares, change)
    greater_change = jnp.maximum(change, usual_change)
    # How far the extrapolations from the finer pair and from the coarser pair disagree.
    most = _MOST_DISAGREEMENT * greater_change / gain
    disagreement = jnp.clip(last_step + (last_step - first_step) / gain, -most, most)
    # What neighbours have in common is the next term of the expansion, and the rest is noise.
    noise = jnp.abs(disagreement - matmul(shares, disagreement))

    # Three grids can agree by chance at a corner, so corners count whatever the values do. A field
    # is singular at an inward one: at worst as at a slit, which leaves an error of first order.
    first = jnp.argmax(is_candidate)
    yardstick = rows_of(values, first + jnp.clip(is_candidate.sum() - 1, 0, _YARDSTICK))
    wavelength = roughness.span * jnp.sqrt(jnp.abs(yardstick / values))
    same = jnp.ones_like(values)
    return jnp.stack(
        [
            disagreement,
            noise,
            matmul(shares, noise),
            change,
            usual_change,
            roughness.outward * same,
            roughness.inward * wavelength,
            # Mirror images of a wall err in step, so few errors are left to tell their size.
            # That share of a value is no greater for higher modes than for the lowest.
            roughness.symmetry * rows_of(usual_change, first) * same,
            roughness.has_medium * matmul(shares, jnp.abs(disagreement))
            + roughness.has_jump * _JUMP_SHARE * greater_change,
        ]
    )


def thin_errors(
    limits: Float[Array, "sets count"],
    finest: Float[Array, "sets more"],
    widened: Float[Array, "sets more"],
    has_false_zeros: Bool[Array, " sets"],
) -> Float[Array, "sets count"]:
    """Return the errors that thin features cause, from the finest values and those of the shape in
    which the features are wide. These have two more than the `limits`, or NaN if they failed."""
    count, index = limits.shape[1], np.arange(finest.shape[1])
    changes = jnp.abs(widened - finest)
    shares = changes / jnp.maximum(jnp.maximum(finest, widened), jnp.finfo(finest.dtype).tiny)
    # Sorted values can agree by chance where modes have crossed, but then their neighbours differ.
    nearness = (_NEIGHBOUR_SHARE ** np.abs(index[:, None] - index)).astype(finest.dtype)
    changes = jnp.maximum(changes, finest * jnp.max(shares[:, None] * nearness[None], axis=2))[
        :, :count
    ]
    # A value that has changed much may be one too many or too few, which shifts all later ones.
    doubts = jnp.minimum(jax.lax.cummax(shares, axis=1)[:, 1 : count + 1] / _DOUBTFUL_SHARE, 1)
    # A gap that the grid has broken into cavities gives false modes besides their zeros.
    doubts = jnp.maximum(doubts, has_false_zeros[:, None])
    gaps = jnp.diff(finest, axis=1, prepend=finest[:, :1])
    shifts = doubts**2 * jnp.maximum(gaps[:, :count], gaps[:, 1 : count + 1])
    # The middle grid may have lost the feature, and then extrapolation has done harm.
    corrections = jnp.minimum(jnp.abs(limits - finest[:, :count]), 2 * changes)
    errors = _WIDENED_CHANGES * changes + shifts + corrections
    return jnp.where(jnp.isnan(errors), np.inf, errors)
