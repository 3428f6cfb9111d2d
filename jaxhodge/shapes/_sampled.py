"""A level set interpolated from its values on a grid."""

import functools
from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._errors import InputError
from .._geometry import Grid
from .._jax import rows_of
from ._arguments import Numbers, read_finite, read_point
from ._norm import norm
from ._shape import Point, PointLike, Scalar, Shape

# Forming a grid point and turning it back into an index takes about this many roundings.
_ROUNDINGS = 4

# The samples that contribute along one axis: each one's index and weight.
Taps = list[tuple[Int[Array, ""], Scalar]]


class Sampled(Shape):
    """A level set interpolated between its values at the points of a grid.

    At those points it returns the values exactly. Outside the grid it is the distance to the
    grid plus the nearest border level, if that is positive. So it is continuous where the border
    values are positive, and closes the shape at the border elsewhere.

    Args:
        values: The levels, negative inside, in an array of shape `grid.shape`.
        grid: Where they were sampled.
        order: 1 is multilinear, with an error of O(h²). 3 is cubic convolution (Catmull-Rom),
            which has a continuous gradient and an error of O(h³), but overshoots at jumps.
    """

    values: Float[Array, " *points"]
    grid: Grid = eqx.field(static=True)
    order: int = eqx.field(static=True)

    def __init__(self, values: Numbers, grid: Grid, order: int = 1) -> None:
        self.values = read_finite("Sampled's array of values", values)
        self.grid = grid
        self.order = order
        if not isinstance(grid, Grid):
            raise InputError("Sampled needs a Grid, such as Grid.from_shape(values.shape, 1.0).")
        if self.values.shape != grid.shape:
            raise InputError(
                f"Sampled's values have shape {self.values.shape}, but its grid has {grid.shape} "
                "points. Make the grid with Grid.from_shape(values.shape, spacing)."
            )
        if order not in (1, 3):
            raise InputError(f"Sampled's order is {order!r}. Give 1 (linear) or 3 (cubic).")
        if order == 3 and min(grid.shape) < 3:
            raise InputError(
                f"Cubic interpolation needs 3 points on each axis, and the grid has {grid.shape}. "
                "Use order=1."
            )

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Sampled", x, self.grid.dim)
        return _level(self.values, x, self.grid, self.order)


@functools.partial(jax.jit, static_argnames=("grid", "order"))
def _level(values: Float[Array, " *points"], x: Point, grid: Grid, order: int) -> Scalar:
    stencil = _linear_stencil if order == 1 else _cubic_stencil
    contract = _sum_singly if order == 1 else _sum_as_block
    reach = np.maximum(np.abs(grid.lower), np.abs(grid.upper)) / grid.spacing
    tolerances = (_ROUNDINGS * jnp.finfo(x.dtype).eps * reach).tolist()
    stencils, gaps = [], []
    for axis, points in enumerate(grid.shape):
        index = _snap((x[axis] - grid.lower[axis]) / grid.spacing[axis], tolerances[axis])
        # `jnp.clip` would halve the derivative on the border.
        within = jnp.where(index < 0, 0, jnp.where(index > points - 1, points - 1, index))
        cell = jnp.clip(within.astype(int), 0, points - 2)
        stencils.append(stencil(cell, within - cell, points))
        gaps.append((index - within) * grid.spacing[axis])
    level, distance = contract(values, stencils), norm(*gaps)
    return jnp.where(distance > 0, jnp.maximum(level, 0) + distance, level)


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _snap(index: Scalar, tolerance: float) -> Scalar:
    """Undo rounding in the index of a grid point, which could flip the sign of its level."""
    whole = jnp.round(index)
    return jnp.where(jnp.abs(index - whole) <= tolerance, whole, index)


@_snap.defjvp
def _snap_jvp(
    tolerance: float, primals: tuple[Scalar], tangents: tuple[Scalar]
) -> tuple[Scalar, Scalar]:
    return _snap(primals[0], tolerance), tangents[0]


def _linear_stencil(cell: Int[Array, ""], t: Scalar, points: int) -> Taps:
    return [(cell, 1 - t), (cell + 1, t)]


def _cubic_stencil(cell: Int[Array, ""], t: Scalar, points: int) -> Taps:
    # The cubic is the chord, bent by the second differences at the cell's two ends. A border
    # point takes its neighbour's second difference, so quadratics are reproduced up to the border.
    start, end = -t * (1 - t) ** 2 / 2, -(t**2) * (1 - t) / 2
    first, last = cell == 0, cell == points - 2
    start, end = (
        jnp.where(first, 0, jnp.where(last, start + end, start)),
        jnp.where(last, 0, jnp.where(first, start + end, end)),
    )
    return [
        (jnp.maximum(cell - 1, 0), start),
        (cell, 1 - t - 2 * start + end),
        (cell + 1, t + start - 2 * end),
        (jnp.minimum(cell + 2, points - 1), end),
    ]


def _sum_singly(
    values: Float[Array, " *points"], stencils: Sequence[Taps], flat: Int[Array, ""] | int = 0
) -> Scalar:
    """Sum over the stencils of the last axes, given the flat index along those before them."""
    if not stencils:
        return rows_of(values.ravel(), flat)
    first = flat * values.shape[-len(stencils)]
    terms = (w * _sum_singly(values, stencils[1:], first + index) for index, w in stencils[0])
    return functools.reduce(jnp.add, terms)


def _sum_as_block(values: Float[Array, " *points"], stencils: Sequence[Taps]) -> Scalar:
    """Return `_sum_singly` from one gather.

    The gradient of a cubic's 64 samples then compiles five times as fast. A linear stencil would
    only run twice as long.
    """
    flat = jnp.zeros((), int)
    for stencil, points in zip(stencils, values.shape, strict=True):
        indices = jnp.stack([index for index, _ in stencil])
        flat = points * flat[..., None] + jnp.expand_dims(indices, range(flat.ndim))
    block = rows_of(values.ravel(), flat)
    for stencil in reversed(stencils):
        # Written as a reduction, this sum would run four times as long.
        terms = (weight * block[..., i] for i, (_, weight) in enumerate(stencil))
        block = functools.reduce(jnp.add, terms)
    return block
