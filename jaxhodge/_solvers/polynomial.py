"""The polynomial filter that damps everything above a cut in the spectrum."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from .blocks import Blocks
from .sparse import InterleavedMatrix

# The exponent of the two polishing steps. They leave a residual of half a machine epsilon.
_POLISHING_ALPHA = 1.5


class Filter(NamedTuple):
    """A Jacobi polynomial P^(α, −1/2) that is small from `cut` up, and grows fast below it."""

    cut: Float[Array, ""]
    bound: Float[Array, ""]
    """Rows whose sums of magnitudes exceed this are damped down to it."""
    degree: Int[Array, ""]
    """An even number."""
    alpha: Float[Array, ""]
    """Above the cut the polynomial falls like λ^-(α/2 + 1/4). Chebyshev's, α = −1/2, is level."""
    is_polished: Bool[Array, ""]
    """Whether the last two steps start anew, to damp the rounding that the others have left."""


@functools.partial(jax.jit, donate_argnums=2)
def apply_filter(
    matrix: InterleavedMatrix,
    row_sums: Float[Array, " rows"],
    blocks: Blocks,
    values: Float[Array, " width"],
    filter_: Filter,
) -> Blocks:
    """Apply the polynomial to each column, by its three-term recurrence.

    Column x with the approximate eigenvalue θ sees the operator θ + damping · (A − θ). Every
    eigenvector of A is a fixed point of that, but a few stiff rows no longer set its bound. It
    is the selective mass scaling of explicit dynamics, used as a preconditioner.
    """
    cut, bound = filter_.cut, filter_.bound
    damping = bound / jnp.maximum(row_sums, bound)
    shifts = jnp.minimum(values, cut)

    def advance(slope: Array, momentum: Array, current: Array, previous: Array) -> Array:
        shifted = damping[:, None] * (matrix @ current - shifts * current)
        shifted += (shifts - cut) * current
        return current - slope * shifted + momentum * (current - previous)

    turns = filter_.degree // 2

    # With two steps to a turn each result overwrites its own buffer, and XLA copies nothing.
    def two_steps(turn: Array, blocks: Blocks) -> Blocks:
        polishes = filter_.is_polished & (turn == turns - 1)
        done = jnp.where(polishes, 0, 2 * turn)
        alpha = jnp.where(polishes, _POLISHING_ALPHA, filter_.alpha)
        k, s = (done + np.arange(2)).astype(cut.dtype), alpha - 0.5
        shared = (2 * k + s + 2) / ((k + s + 1) * (k + alpha + 1))
        slopes = shared * (2 * k + s + 1) / bound
        momenta = jnp.where(k > 0, shared * k * (k - 0.5) / (2 * k + s), 0)
        between = advance(slopes[0], momenta[0], blocks.vectors, blocks.spare)
        return Blocks(advance(slopes[1], momenta[1], between, blocks.vectors), between)

    return jax.lax.fori_loop(0, turns, two_steps, blocks)
