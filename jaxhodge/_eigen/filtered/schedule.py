"""Choosing each pass's filter. All values are in units of the operator's usual row sum.

A filter's strength is the exponent by which it grows a mode, its degree times the mode's rate.
The constants minimise the work over a mix of 2D and 3D problems, and the minimum is flat.
"""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from ..guess import Origin
from .polynomial import GREATEST_DEGREE, Filter

# More would leave the columns too nearly parallel to orthogonalise in float32.
_GREATEST_STRENGTH = 12.0
# Excluded vectors are known only to the tolerance, and what they miss grows like any low mode.
_GREATEST_STRENGTH_WITH_EXCLUSIONS = 8.0
# Interpolated vectors are wrong mostly from cell to cell, which a weak filter mends.
_WARM_STRENGTH = 6.0
# The finer the grid, the better they are below this cut. It holds their degree to about 32.
_LOWEST_WARM_CUT = 0.009
# Enough to smooth a moved wall over a tenth of the shortest wavelength, and over a few cells.
# Only then do the residuals tell how far the problem has changed.
_PROBE_STRENGTH, _LEAST_PROBE_DEGREE = 1.4, 6
_LEAST_DEGREE = 4
# A filter's rounding grows like the root of its degree. Past this it can exceed what `judge`
# puts down to rounding, and every further pass would bring it back.
_LONGEST_UNPOLISHED = 40
# A pass stalls for one of two causes. Damping distorts the modes that have weight on stiff rows,
# and the filter amplifies that distortion. Or the values crowd, as in a thin wall, and the cut lies
# above far more of them than the block holds. So each stall damps fewer rows and brings the cut
# closer, by this factor. One is forgiven, since a mode that enters the block causes one too.
_CAUTION_PER_STALL, _FORGIVEN_STALLS = 4.0, 1
# Above this the block reaches into the modes that damping distorts.
_HIGHEST_DAMPED_CUT = 0.25
# Boundaries raise Dirichlet values above Weyl's estimate, and a low cut costs more than a high one.
_COLD_MARGIN = 1.2
# The cut stays above the last wanted value, even if the block ends in its cluster: at first by the
# first share of that value, and after stalls by the second.
_FIRST_GAP, _LEAST_GAP = 0.1, 1e-3


def greatest_strength(has_exclusions: ArrayLike) -> Array:
    """Return how strong one pass's filter may be."""
    return jnp.where(has_exclusions, _GREATEST_STRENGTH_WITH_EXCLUSIONS, _GREATEST_STRENGTH)


def first_filter(
    top: Float[Array, ""], origin: Int[Array, ""], stiffest: Array, strength: Array
) -> Filter:
    """Return the filter for a start whose highest eigenvalue should come out near `top`."""
    is_random, is_nearby = origin == Origin.RANDOM, origin == Origin.NEARBY
    cut = jnp.where(is_random, _COLD_MARGIN * top, jnp.maximum(top, _LOWEST_WARM_CUT))
    cut, bound = _interval(jnp.where(is_nearby, top, cut), stiffest, 1)
    degree = jnp.where(is_random, strength, _WARM_STRENGTH) / _rate(cut, bound)
    # Every restart loses a factor, so a short pass and one of the right length beat two halves.
    probe = jnp.clip(_PROBE_STRENGTH / _rate(cut, bound), _LEAST_PROBE_DEGREE, _LONGEST_UNPOLISHED)
    degree = jnp.where(is_nearby, probe, degree)
    alpha = jnp.where(is_random, 1.0, 1.5).astype(top.dtype)
    return Filter(cut, bound, _even_degree(degree), alpha, jnp.array(False))


def next_filter(
    values: Float[Array, " width"],
    excess: Float[Array, " width"],
    wanted: Int[Array, ""],
    stiffest: Float[Array, ""],
    stalls: Int[Array, ""],
    strength: Array,
) -> Filter:
    """Return the filter for Ritz pairs whose residuals are `excess` times too large."""
    caution = (_CAUTION_PER_STALL ** jnp.maximum(stalls - _FORGIVEN_STALLS, 0)).astype(values.dtype)
    gap = jnp.maximum(_FIRST_GAP / caution, _LEAST_GAP)
    # The last Ritz values can be far too high, as when a direction was lost to rounding.
    top = jnp.minimum(values[-1], (1 + _FIRST_GAP) * values[(wanted + len(values)) // 2 - 1])
    cut, bound = _interval(jnp.maximum(top, (1 + gap) * values[wanted - 1]), stiffest, caution)
    rates = _rate(jnp.maximum(cut - values, cut * gap / 10), bound)
    # Most of a residual lies well above the cut, and falls faster than the rate promises.
    needed = jnp.max(jnp.where(excess > 1, (0.6 * _rough_log(excess) + 1.4) / rates, 0))
    degree = _even_degree(jnp.minimum(needed, strength / rates[0]))
    is_polished = degree > _LONGEST_UNPOLISHED
    return Filter(cut, bound, degree + 2 * is_polished, jnp.zeros_like(cut), is_polished)


def _interval(cut: Array, stiffest: Array, bound: Array | int) -> tuple[Array, Array]:
    cut = jnp.clip(cut, jnp.finfo(cut.dtype).eps, stiffest)
    return cut, jnp.where(cut < _HIGHEST_DAMPED_CUT, jnp.minimum(stiffest, bound), stiffest)


def _rate(depth: Array, bound: Array) -> Array:
    """Return the growth per degree of a mode that lies `depth` below the cut."""
    share = jnp.maximum(depth / bound, GREATEST_DEGREE**-2.0)
    # This is arccosh(1 + 2 share) to 2%. A logarithm would compile for a tenth of a second.
    return 2 * jnp.sqrt(share / (1 + share / 3))


def _rough_log(positive: Array) -> Array:
    """Return the logarithm to 0.06, from the bits of a float32."""
    bits = jax.lax.bitcast_convert_type(positive.astype(jnp.float32), jnp.int32)
    return (bits / 2**23 - 127).astype(positive.dtype) * math.log(2)


def _even_degree(degree: Array) -> Int[Array, ""]:
    return 2 * jnp.ceil(jnp.clip(degree, _LEAST_DEGREE, GREATEST_DEGREE) / 2).astype(jnp.int32)
