"""The error that extrapolation leaves: the root of a weighted sum of squares of some evidence."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._complex import RATIO, Roughness
from .._jax import matmul, rows_of

# The factors of the rows of `evidence`: for N, and for T and C, whose modes do not vanish at the
# wall. `python -m experiments.errors.fit` prints this table.
WEIGHTS = {
    "sharp": (
        [0.54, 0.467, 0.951, 0.031, 0.026, 0.046, 0.119, 5.082],
        [0.656, 0.585, 0.547, 0.0, 0.042, 1.148, 0.069, 2.669],
    ),
    "smooth": (
        [0.746, 0.5, 1.79, 0.081, 0.0, 0.0, 0.082, 4.493],
        [0.8, 0.877, 0.401, 0.079, 0.0, 0.373, 0.063, 2.568],
    ),
    "big": (
        [0.897, 0.569, 1.347, 0.567, 0.779, 0.0, 0.278, 0.704],
        [0.738, 0.0, 1.105, 0.0, 0.963, 8.106, 0.267, 1.257],
    ),
}
# In a mean over neighbours, a mode's share falls by e over this many places.
_POOL_LENGTH = 3
# A disagreement of more corrections than this means only that the coarsest grid has lost the mode.
_MOST_DISAGREEMENT = 5
# An oblique jump converges at first order, which leaves 1.2 last changes.
_JUMP_SHARE = 0.7
# Wavelengths are compared with that of this mode, counted from zero. Every solve has it.
_YARDSTICK = 6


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
            roughness.has_medium * matmul(shares, jnp.abs(disagreement))
            + roughness.has_jump * _JUMP_SHARE * greater_change,
        ]
    )
