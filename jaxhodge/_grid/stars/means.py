"""The means of a coefficient over the cube round every cell, also where it jumps.

Each eighth of a voxel is sampled along a diagonal, and along one with a jump if there is any.
Bisection finds that jump, and each side of it gets the midpoint rule. So a jump along the axes is
integrated exactly wherever it lies, and a smooth coefficient gives means that are smooth in it.
"""

import functools
import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._complex import coefficient_at
from ..._jax import has_lasting_trace, rows_of, varying_like
from ..cells import Lattice, fraction, on_axis, orientations

# This places a jump to 1e-4 of a cell.
_BISECTIONS = 12
# Halving an interval keeps all of a jump, and about half of a smooth change.
_KEPT_BY_JUMP = 0.75
# Below this share of the value, a change may be rounding.
_LEAST_JUMP = 1e-4


class Means(NamedTuple):
    """Two means over each cell's cube, and which of them suits the cell."""

    arithmetic: Float[Array, "*cells"]
    harmonic: Float[Array, "*cells"]
    along: Float[Array, "*cells"]
    """The share of the coefficient's change that runs along the cell's own axes."""
    contrast: Float[Array, "*stack"]
    """The greatest mean in the shape over the least. It has no derivative."""
    is_bad: Bool[Array, ""]
    """Whether a value inside the shape is not positive and finite. Those outside are dropped."""

    def direct(self) -> Float[Array, "*cells"]:
        """Return the star's factor: layers act in series along a cell, and in parallel across."""
        return self.arithmetic * (self.harmonic / self.arithmetic) ** self.along

    def inverse(self) -> Float[Array, "*cells"]:
        """Return `direct` of one over the coefficient."""
        return (self.harmonic / self.arithmetic) ** self.along / self.harmonic


def means_of(coefficient: Any, lattice: Lattice) -> Means:
    """Return the means on a lattice, or on a stack of them."""
    sampled = _compiled if has_lasting_trace(coefficient) else _sampled
    frame = jax.lax.stop_gradient(lattice[:3])
    return _combined(*sampled(coefficient, *frame), frame[0], frame[2])


def _sampled(coefficient: Any, weights: Array, lower: Array, spacing: Array) -> tuple[Array, ...]:
    """Return for every eighth of a voxel the integrals of 1, of the coefficient and of its inverse.

    They leave out bad values. The stack of lattices and the first axis are one.
    """
    dim = lower.shape[-1]
    lower, spacing, sides = lower.reshape(-1, dim), spacing.reshape(-1, dim), weights.shape[-dim:]
    others = np.indices([side - 1 for side in sides[1:]]).reshape(dim - 1, -1).T
    values_at = jax.vmap(functools.partial(coefficient_at, coefficient))

    @jax.checkpoint
    def on_slab(slab: Array) -> tuple[Array, ...]:
        level, first = jnp.divmod(slab, sides[0] - 1)
        corners = jnp.concatenate([jnp.full((len(others), 1), first), others], axis=1)
        half = rows_of(spacing, level)[None, None] / 2
        # The first diagonal runs from the grid's vertex, which keeps the grid's symmetries.
        sides_in = (corners % 2)[None] ^ orientations(dim)[: 2 ** (dim - 1), None]
        starts = rows_of(lower, level)[None, None] + (corners[None] + sides_in) * half
        spans = (1 - 2 * sides_in) * half

        def constant(points: Array) -> Array:
            return jax.lax.stop_gradient(jax.vmap(values_at)(points))

        jumps = _jumps(lambda s: constant(starts + s[..., None] * spans), 0 * starts[..., 0])
        chosen = jnp.argmax(jumps != 0.5, axis=0), np.arange(len(others))
        jumps = jumps[chosen]
        middles = jnp.stack([jumps / 2, (1 + jumps) / 2])
        points = starts[chosen][None] + middles[..., None] * spans[chosen][None]
        is_good, points = _is_good(constant(points)), points.reshape(-1, dim)
        # A bad value may have a derivative that is NaN, which no mask could remove afterwards.
        held = jnp.where(is_good.reshape(-1, 1), points, points[jnp.argmax(is_good)][None])
        lengths = jnp.stack([jumps, 1 - jumps]) * is_good
        values = jax.lax.cond(
            jnp.any(is_good), lambda: values_at(held), lambda: jnp.ones_like(held[:, 0])
        ).reshape(lengths.shape)
        return tuple(
            jnp.sum(part, axis=0) for part in (lengths, lengths * values, lengths / values)
        )

    return jax.lax.map(on_slab, np.arange(len(lower) * (sides[0] - 1), dtype=np.int32))


_compiled = eqx.filter_jit(_sampled)


def _is_good(values: Array) -> Array:
    return (values > 0) & (values < jnp.inf)


def _jumps(values_at: Any, start: Array) -> Array:
    """Return at which share of each line the coefficient jumps, or a half where it does not."""

    def bisect(state: tuple) -> tuple:
        step, start, first, last, _ = state
        width = jnp.ldexp(jnp.ones((), start.dtype), -step - 1)
        middle, before = values_at(start + width), jnp.abs(last - first)
        is_later = jnp.abs(last - middle) > jnp.abs(middle - first)
        first, last = jnp.where(is_later, middle, first), jnp.where(is_later, last, middle)
        least = jnp.maximum(_KEPT_BY_JUMP * before, _LEAST_JUMP * jnp.abs(middle))
        return step + 1, start + width * is_later, first, last, jnp.abs(last - first) > least

    ends = values_at(start), values_at(start + 1)
    first = varying_like((jnp.int32(0), start, *ends, start == 0), ends[0].ravel()[0])
    _, start, _, _, is_jump = jax.lax.while_loop(
        lambda state: (state[0] < _BISECTIONS) & jnp.any(state[-1]), bisect, first
    )
    return jnp.where(is_jump, start + 0.5 ** (_BISECTIONS + 1), 0.5)


@jax.jit
def _combined(lengths: Array, direct: Array, inverse: Array, weights: Array, spacing: Array) -> Any:
    dim = spacing.shape[-1]
    stack, sides = spacing.shape[:-1], weights.shape[-dim:]
    parts = [
        a.reshape(math.prod(stack), *np.subtract(sides, 1)) for a in (lengths, direct, inverse)
    ]
    means = jax.vmap(_means)(parts, weights.reshape(-1, *sides), spacing.reshape(-1, dim))
    return jax.tree.map(lambda part: part.reshape(stack + part.shape[1:]), means)


def _means(integrals: list[Array], weights: Array, spacing: Array) -> Means:
    (lengths, direct, inverse), dim = integrals, weights.ndim

    def gathered(eighths: Array, differenced: int | None = None) -> Array:
        eighths = jnp.pad(eighths, 1, "edge")
        for axis in range(dim):
            low, high = (eighths[(slice(None),) * axis + (end,)] for end in np.s_[:-1, 1:])
            eighths = high - low if axis == differenced else high + low
        return eighths

    is_inside = (fraction(weights) > 0.5).astype(lengths.dtype)
    # The least over an eighth's corners says whether all of it is inside.
    within = jax.lax.reduce_window(is_inside, np.inf, jax.lax.min, (2,) * dim, (1,) * dim, "VALID")
    lost = jax.lax.stop_gradient(1 - lengths)
    # A cube with no good value lies outside, and may have any that is typical.
    typical = jax.lax.stop_gradient(jnp.sqrt(jnp.sum(direct)) / jnp.sqrt(jnp.sum(inverse)))
    typical = jnp.where(_is_good(typical), typical, 1)
    filling = jnp.where(lengths > 0, 0, jnp.finfo(lengths.dtype).eps)
    lengths, direct = lengths + filling, direct / typical + filling
    total = gathered(lengths)
    arithmetic, harmonic = gathered(direct) / total, total / gathered(inverse * typical + filling)
    logarithms = jnp.log(direct / lengths)
    slopes = [(gathered(logarithms, a) * spacing[0] / spacing[a]) ** 2 for a in range(dim)]
    extends = [on_axis(np.arange(side) % 2, a, dim) for a, side in enumerate(weights.shape)]
    # Where nothing changes, the two means agree and any share will do.
    floor = _LEAST_JUMP**2
    along: Any = sum(e * (s + floor) for e, s in zip(extends, slopes, strict=True))
    along /= sum(slopes) + dim * floor
    contrast = jnp.max(arithmetic, where=weights > 0, initial=0) / jnp.min(
        harmonic, where=weights > 0, initial=np.inf
    )
    facts = jax.lax.stop_gradient(contrast), jnp.any(within * lost > 1e-6)
    return Means(typical * arithmetic, typical * harmonic, along, *facts)
