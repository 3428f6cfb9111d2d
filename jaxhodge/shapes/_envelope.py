"""The sharp or smooth minimum of many level sets, at a cost in code that does not grow."""

import functools
from collections import defaultdict
from collections.abc import Hashable, Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array

from .._jax import stacked
from ._arguments import read_point
from ._search import search_start
from ._shape import LevelSet, Point, PointLike, Scalar

# Fewer operands than this compile quickly one by one, and run faster that way.
_LEAST_STACK = 8
# Under `vmap` every point gets a copy of its nearest operand's parameters, so they must be few.
_MOST_STACKED_PARAMETERS = 32


def lower_envelope(
    level_sets: Sequence[LevelSet], x: PointLike, sign: int, smoothing: Scalar | None
) -> Scalar:
    """Return the least of `sign * φ(x)`, or `-s log Σ exp(-sign * φ(x) / s)` for a smoothing s."""
    x = read_point("A combination of shapes", x, None)
    singles, stacks = _stack_alike(level_sets)
    return stacked_envelope(singles, stacks, x, sign, smoothing)


def stacked_envelope(
    singles: list[LevelSet], stacks: list[LevelSet], x: Point, sign: int, smoothing: Scalar | None
) -> Scalar:
    """Return the envelope of single operands and of stacks, whose leaves have an extra axis."""
    levels = [sign * single(x) for single in singles]
    least = functools.reduce(jnp.minimum, levels + [_least(stack, x, sign) for stack in stacks])
    if smoothing is None:
        return least

    # A traced smoothing may be 0. The shift cancels, so it needs no derivative.
    width = jnp.where(smoothing > 0, smoothing, 1)
    shift = jax.lax.stop_gradient(least)
    weights = [_weight(level, shift, width) for level in levels]
    total = sum(weights + [_total_weight(stack, x, sign, shift, width) for stack in stacks])
    # The total is at least 1, unless the width is below the levels' rounding error.
    return jnp.where(smoothing > 0, shift - width * jnp.log(jnp.maximum(total, 1 / 2)), least)


def _stack_alike(level_sets: Sequence[LevelSet]) -> tuple[list[LevelSet], list[LevelSet]]:
    """Return the operands that stay single, and the others stacked along a new first axis."""
    singles, stacks = [], []
    kinds: dict[Hashable, list[LevelSet]] = defaultdict(list)
    for level_set in level_sets:
        leaves, structure = jax.tree.flatten(level_set)
        size = sum(leaf.size for leaf in leaves) if all(map(eqx.is_array, leaves)) else 0
        if 0 < size <= _MOST_STACKED_PARAMETERS:
            kinds[structure, tuple(leaf.shape for leaf in leaves)].append(level_set)
        else:
            singles.append(level_set)
    for alike in kinds.values():
        if len(alike) < _LEAST_STACK:
            singles.extend(alike)
        else:
            stacks.append(stacked(alike))
    return singles, stacks


@eqx.filter_jit
def _least(stack: LevelSet, x: Point, sign: int) -> Scalar:
    """Find the least operand first, so that derivatives pass through that one alone."""
    fixed_stack, fixed_x = jax.lax.stop_gradient((stack, x))

    def keep_lower(index: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        lowest, least = best
        level = sign * _member(fixed_stack, index)(fixed_x)
        # A NaN level must reach the result, as it does through `jnp.minimum`.
        lower = (level < least) | jnp.isnan(level)
        return jnp.where(lower, index, lowest), jnp.minimum(level, least)

    count = len(jax.tree.leaves(stack)[0])
    lowest, _ = jax.lax.fori_loop(0, count, keep_lower, search_start(fixed_stack, fixed_x))
    return sign * _member(stack, lowest)(x)


@eqx.filter_jit
def _total_weight(stack: LevelSet, x: Point, sign: int, shift: Scalar, width: Scalar) -> Scalar:
    # Recomputing in the backward pass avoids storing an array of points by operands.
    @jax.checkpoint
    def add(total: Scalar, member: LevelSet) -> tuple[Scalar, None]:
        return total + _weight(sign * member(x), shift, width), None

    return jax.lax.scan(add, jnp.zeros_like(shift * width), stack)[0]


def _weight(level: Scalar, shift: Scalar, width: Scalar) -> Scalar:
    # The exponent exceeds 0 only by rounding, which a tiny width could blow up to an overflow.
    return jnp.exp(jnp.minimum((shift - level) / width, 1))


def _member(stack: LevelSet, index: Array) -> LevelSet:
    return jax.tree.map(lambda leaf: leaf[index], stack)
