"""From a shape and the name of a star to the inside fractions of the cells."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, ArrayLike, Float, Int

from ..._errors import InputError
from ..._geometry import Grid
from ..._jax import default_float, held_constant, is_concrete, known, with_derivative_of
from ..._status import Cause, Thinnest
from ...shapes import LevelSet
from .band import moving_near
from .distance import gentle_samples
from .rule import MEASURED, CutRule
from .sampling import check_size, faults, is_native, reach, sample_stack, snap_to_boundary
from .sharp import BigRule, SharpRule
from .smooth import SmoothRule
from .widening import widened

Star = Literal["big", "sharp", "smooth", "spline"]
_RULES = {rule.name: rule for rule in (SharpRule(), SmoothRule(), BigRule())}

# A shape may touch the grid's edge, where rounding makes its level set this negative at most.
_TOUCHING = 1e-6
# With fewer samples a band saves less than it costs to compile for its changing length.
_LEAST_BANDED = 2**17


class Samples(eqx.Module):
    """A level set on a stack of grids, and all that `measure` needs to know of them."""

    values: Float[Array, "..."]
    extent: Int[ArrayLike, "*stack dim"]
    """How many of the values are in use, along each axis."""
    reach: Float[ArrayLike, "*stack dim"]
    """As in `snap_to_boundary`. Voxel data are exact, and have zero."""
    lower: Float[ArrayLike, "*stack dim"]
    spacing: Float[ArrayLike, "*stack dim"]
    """With `lower`, the grid whose cells are measured."""
    rule: CutRule = eqx.field(static=True)
    margin: int = eqx.field(static=True)
    """How many layers of values lie on or beyond the edge of the grid that was asked for."""
    thinnest: Thinnest | None = None
    """If the last level is the widened shape, the thinnest feature of the true one."""

    @property
    def finest(self) -> int:
        """The place in the stack of the true shape's last level."""
        return -1 if self.thinnest is None else -2

    def source(self) -> Float[Array, ""]:
        """Return zero, with a derivative in every value."""
        total = jnp.sum(self.values)
        # `vmap` must batch the zero as it does its tangent, which it would not for a constant.
        return with_derivative_of(jnp.where(False, total, 0), total)

    def only(self) -> "Samples":
        """Return the one level of a stack, without that axis."""
        return jax.tree.map(lambda part: part[0], self)


def rule_of(star: Star) -> CutRule:
    """Return the rule of a star's name."""
    if not isinstance(star, str) or star not in _RULES:
        raise InputError(
            f'The star is {star!r}. On a grid, choose "sharp", "smooth" or "big". '
            'Spectra and complexes take "spline" too.'
        )
    return _RULES[star]


def sample_for(
    shape: LevelSet,
    grids: Sequence[Grid],
    rule: CutRule,
    is_dual: bool = False,
    widens: bool = False,
) -> tuple[Samples, Grid]:
    """Sample `shape` for the cells of `grids` or of their duals, of which the last is the largest.

    Also return the grid of the last one's cells, which may have a margin. If it `widens`, and the
    shape may be too thin for that grid, the stack ends with one more level: the widened shape.
    Where the shape is known, a large grid is differentiated only in a band round the boundary.
    """
    if not isinstance(grids[-1], Grid):
        kind = type(grids[-1]).__name__
        raise InputError(f"The grid is a {kind}. Give Grid(lower, upper, spacing).")
    check_size(grids[-1], len(grids))
    padding = rule.blur + (is_dual and not is_native(shape, grids[-1])) / 2
    cells = [grid.padded(padding) if padding else grid for grid in grids]
    points = [rule.sampled_grid(grid) for grid in cells]
    levels = sample_stack(shape, points)
    values, is_steep = gentle_samples(shape, points, levels, rule)
    reaches = [reach(g) / g.spacing * (not is_native(shape, g)) for g in points]
    floats = functools.partial(np.array, dtype=default_float())
    samples = Samples(
        values,
        np.array([grid.shape for grid in points], np.int32),
        floats(reaches),
        floats([grid.lower for grid in cells]),
        floats([grid.spacing for grid in cells]),
        rule,
        margin=1 + int(padding * rule.samples_per_cell),
    )
    is_resampled = isinstance(shape, eqx.Module) and not is_native(shape, points[0])
    if (
        len(grids) == 1
        and is_resampled
        and values is levels
        and values.size >= _LEAST_BANDED
        and not is_concrete(values)
    ):
        constant = held_constant(samples)
        if (near := known(_near(constant))) is not None:
            moving = moving_near(shape, points[0], constant.values, near[0])
            samples = dataclasses.replace(samples, values=moving)
    if widens and (found := widened(shape, cells[-1], levels, values, is_steep, rule)):
        samples = _with_level(samples, *found)
    return samples, cells[-1]


@jax.jit
def _with_level(samples: Samples, values: Array, thinnest: Thinnest) -> Samples:
    """Return a stack with the last grid once more, for other values."""
    longer = jax.tree.map(lambda part: jnp.concatenate([part, part[-1:]]), samples)
    values = jnp.concatenate([samples.values, values[None]])
    return dataclasses.replace(longer, values=values, thinnest=thinnest)


def measure(samples: Samples) -> tuple[Array, Int[Array, ""]]:
    """Return the fractions of one level of `samples`, and the code of their `Status`."""
    values, extent, rule = _snapped(samples), jnp.asarray(samples.extent), samples.rule
    code = faults(values, extent, samples.margin, _TOUCHING * rule.blur)
    return rule.fractions(values, extent), code


def inside_fractions(
    shape: LevelSet, grid: Grid, rule: CutRule, is_bounded: bool = True
) -> tuple[Array, Int[Array, ""], Grid]:
    """Return `measure` for the cells of `grid`, and the grid with any margin that they are on.

    A region that is not `is_bounded` may be empty or leave the grid, and is cut off at its edge.
    """
    samples, cells = sample_for(shape, [grid], rule)
    fractions, code = _inside_fractions(samples, is_bounded)
    return fractions, code, cells


@functools.partial(jax.jit, static_argnums=1)
def _inside_fractions(samples: Samples, is_bounded: bool) -> tuple[Array, Array]:
    fractions, code = measure(samples.only())
    if is_bounded:
        return fractions, code
    cut_off = jnp.pad(fractions[(slice(1, -1),) * fractions.ndim], 1)
    return cut_off, code & Cause.NOT_FINITE.where(True)


def _snapped(samples: Samples) -> Array:
    # A blurred step does not turn on any sample's sign.
    if samples.rule.blur:
        return samples.values
    return checkpoint_name(snap_to_boundary(samples.values, jnp.asarray(samples.reach)), MEASURED)


@jax.jit
def _near(samples: Samples) -> Array:
    return jax.vmap(lambda level: level.rule.near(_snapped(level)))(samples)
