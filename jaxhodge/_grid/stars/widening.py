"""A shape with its thin gaps and parts made as wide as a grid needs.

Its values differ from the grid's by more than the true ones do, and only where a feature matters.
So they give an error that is neither blind nor needlessly large. Lengths are in cells.
"""

import functools
import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..._geometry import Grid
from ..._jax import (
    held_constant,
    in_any_member,
    iterated,
    known_bound,
    matmul,
    stored_jit,
    varying_like,
)
from ..._status import Thinnest
from ...shapes import LevelSet
from ..cells import strides
from .batches import Batches
from .creases import Creases
from .rule import CutRule
from .sampling import Frame
from .thin import Features, Search, examined, first_search, listed_creases

# A thinner feature may fall between the samples. Where it meets a wider one it takes precedence.
_HIDDEN = 1.0
# A hidden part, or a feature within another, is this much wider, to reach across that one.
_CROSSING = 0.8
# The spacing that is advised leaves this factor for the error of a width.
_MARGIN = 1.3


class Widening(NamedTuple):
    """Level sets that are positive in the widened features, and the thinnest of those."""

    heights: Float[Array, "4 *samples"]
    """For gaps and parts, and then for the hidden ones of each. A later one prevails."""
    thinnest: Features


def widened(
    shape: LevelSet,
    cells: Grid,
    levels: Float[Array, "grids *samples"],
    values: Float[Array, "grids *samples"],
    is_steep: ArrayLike,
    rule: CutRule,
) -> tuple[Float[Array, "*samples"], Thinnest] | None:
    """Return the last of `values` with every feature as wide as `rule` needs, and the thinnest.

    `levels` are the level set's own samples. If nothing is too thin there is no result, or else
    where that is not known an empty shape.
    """
    levels, values = held_constant((levels, values))
    found, listed = listed_creases(levels, is_steep, rule)
    if known_bound(listed.size) == 0:
        return None
    is_module, frame = isinstance(shape, eqx.Module), Frame.of(cells)
    widen = _compiled_widening if is_module else _widening
    shape = eqx.combine(held_constant(eqx.filter(shape, eqx.is_array)), shape)
    balls = widen(shape, frame, found, listed, rule.resolved_width, rule.samples_per_cell)
    is_any, wider, thinnest = _applied(values, balls, frame, rule.resolved_width)
    return None if known_bound(is_any) == 0 else (wider, thinnest)


def _widening(
    shape: LevelSet, frame: Frame, found: Creases, listed: Batches, widest: float, per_cell: int
) -> Widening:
    """Return balls `widest` cells across on the thinner features, at so many samples a cell."""

    def add(state: tuple[Search, Widening]) -> tuple[Search, Widening]:
        features, following = examined(shape, frame, found, listed, state[0], widest)
        return following, _with_balls(*state, features, widest, per_cell)

    used, first = _first_state(found, listed, per_cell)
    return iterated(lambda state: state[0].batch < used, add, first)[1]


_compiled_widening = stored_jit(filtered=True)(_widening)


@functools.partial(jax.jit, static_argnums=2)
def _first_state(found: Creases, listed: Batches, per_cell: int) -> tuple[Array, tuple]:
    """Return the number of batches, and the first search with nothing widened."""
    samples = [per_cell * (side - 1) + 1 for side in found.slopes.shape]
    nowhere = jnp.zeros(len(samples))
    nothing = Features(nowhere, nowhere, jnp.array(np.inf, nowhere.dtype), nowhere[0])
    first = Widening(jnp.full((4, *samples), -np.inf, nowhere.dtype), nothing)
    used, search = first_search(found, listed)
    return used, varying_like((search, first), used)


@functools.partial(jax.jit, static_argnums=(3, 4))
def _with_balls(
    search: Search, before: Widening, features: Features, widest: float, per_cell: int
) -> Widening:
    dim, reach = search.places.shape[1], math.ceil(per_cell * (widest / 2 + _CROSSING)) + 1
    window = np.indices((2 * reach + 1,) * dim, np.int32).reshape(dim, -1).T - reach
    layout, is_thin = before.heights.shape, jnp.isfinite(features.widths)

    def stamped(heights: Array) -> Array:
        kinds = (search.signs < 0) + 2 * (features.widths < _HIDDEN)
        centres = per_cell * features.places[:, None]
        # The outermost samples stay as they are, so that the shape does not leave the grid.
        last = np.array(layout[1:], np.int32)[None, None] - 1 - (2 * per_cell - 1)
        samples = jnp.clip(
            jnp.round(centres).astype(np.int32) + window[None], 2 * per_cell - 1, last
        )
        radii = widest / 2 + _CROSSING * ((kinds == 3) | jnp.any(search.held != 0))
        depths = radii[:, None] - jnp.linalg.norm(samples - centres, axis=2) / per_cell
        balls = jnp.where(is_thin[:, None], search.slopes[:, None] * depths, -np.inf)
        flat = kinds[:, None] * strides(layout)[0] + matmul(samples, strides(layout)[1:])
        return heights.ravel().at[flat].max(balls, mode="promise_in_bounds").reshape(layout)

    is_due = in_any_member(jnp.any(is_thin))
    heights = jax.lax.cond(is_due, stamped, lambda heights: heights, before.heights)
    widths = jnp.where(features.is_corner, jnp.inf, features.widths)
    least = jnp.argmin(widths)
    is_thinner = widths[least] < before.thinnest.widths
    thinnest = jax.tree.map(
        lambda new, old: jnp.where(is_thinner, new[least], old), features, before.thinnest
    )
    return Widening(heights, thinnest)


@stored_jit(3)
def _applied(
    values: Array, balls: Widening, frame: Frame, widest: float
) -> tuple[Array, Array, Thinnest]:
    wider, (place, _, width, _) = values[-1], balls.thinnest
    for gaps, parts in balls.heights.reshape(2, 2, *wider.shape):
        wider = jnp.minimum(jnp.maximum(wider, gaps), -parts)
    is_any = jnp.isfinite(width)
    spacing = jnp.min(frame.spacing) * width / (_MARGIN * widest)
    return is_any, jnp.where(is_any, wider, 1), Thinnest(frame.at(place), spacing)
