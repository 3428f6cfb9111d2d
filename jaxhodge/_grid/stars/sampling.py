"""Evaluating a level set on grids, and finding those that give no usable shape."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..._errors import CapacityError, InputError
from ..._geometry import Grid
from ..._jax import default_float, held_constant, mapped, matmul, rows_of, stored_jit
from ..._memory import require_memory
from ..._status import EDGES, Cause, Details, edge_message, reported
from ...shapes import LevelSet, Sampled, is_built_in

# A level set may expand each point into hundreds of numbers, so the points go in batches.
_BATCH = 2**17
# The error of a level set, in units of the rounding of its argument.
_ROUNDING_ULPS = 16
# In cells. Up to here the stated errors were seen to cover what rounding does to an annulus.
_MOST_ROUNDING = 0.025
# A float32 for each level and one at work: what a complex cannot do without.
_LEAST_BYTES_PER_CELL = 4

Shapes = tuple[tuple[int, ...], ...]


class Frame(NamedTuple):
    """Where the points of a grid lie, as data."""

    lower: Float[Array | np.ndarray, "*stack dim"]
    spacing: Float[Array | np.ndarray, "*stack dim"]

    @classmethod
    def of(cls, grid: Grid) -> "Frame":
        """Return that of one grid."""
        return cls(np.array(grid.lower, default_float()), np.array(grid.spacing, default_float()))

    def at(self, places: Float[Array, "*points dim"]) -> Float[Array, "*points dim"]:
        """Return the points with these fractional indices."""
        lower, spacing = (jnp.broadcast_to(part, places.shape) for part in self)
        return lower + spacing * places


def is_native(shape: LevelSet, grid: Grid) -> bool:
    """Return whether `shape` is voxel data whose samples are the points of `grid`."""
    return isinstance(shape, Sampled) and shape.grid == grid


def sample(shape: LevelSet, grid: Grid) -> Float[Array, "*points"]:
    """Return the level set at the points of `grid`."""
    check_size(grid, levels=0)
    return sample_stack(shape, [grid])[0]


def check_callable(shape: LevelSet) -> None:
    """Refuse a shape that is no function."""
    if not callable(shape):
        raise InputError(
            f"The shape is a {type(shape).__name__}. Give a function of one point, "
            "or wrap an array in shapes.Sampled(values, grid)."
        )


def sample_stack(shape: LevelSet, grids: Sequence[Grid]) -> Float[Array, "grids *points"]:
    """Return the level set on grids of which the last is the largest, padded with zeros."""
    check_callable(shape)
    own = shape.values if isinstance(shape, Sampled) and is_native(shape, grids[-1]) else None
    others = grids if own is None else grids[:-1]
    shapes = tuple(grid.shape for grid in others)
    if not others:
        return _stacked(None, shapes, own)
    _check_resolved(others[-1])
    lines = _lines(tuple(others), is_built_in(shape), default_float())
    # A plain function may read variables that have changed, so its trace must not be reused.
    if isinstance(shape, eqx.Module):
        return _sample_module(shape, lines, shapes, own)
    rows = [_on_lines(shape, lines[0], batch) for batch in zip(*lines[1:], strict=True)]
    return _stacked(jnp.stack(rows), shapes, own)


def sample_at(shape: LevelSet, axes: Sequence[Array], index: Int[Array, " points"]) -> Array:
    """Return the level set at the points with these flat indices, of a grid with these `axes`."""

    @jax.checkpoint
    def at_index(flat: Array) -> Array:
        places = jnp.unravel_index(flat, tuple(map(len, axes)))
        return level_at(shape, jnp.stack([*map(rows_of, axes, places)]))

    batches = -(-len(index) // _BATCH)
    padded = jnp.pad(index, (0, -len(index) % batches), mode="edge").reshape(batches, -1)
    return jax.lax.map(jax.vmap(at_index), padded).ravel()[: len(index)]


def levels_between(
    shape: LevelSet,
    frame: Frame,
    places: Float[Array, "batch *rest"],
    signs: Float[Array, " batch"],
) -> Array:
    """Return the level set at fractional indices, times `signs`. It is finite, and constant."""
    levels = jax.vmap(functools.partial(level_at, shape))(_listed_points(frame, places))
    return _signed(held_constant(levels), signs, places.shape[:-1])


@jax.jit
def _listed_points(frame: Frame, places: Array) -> Array:
    return frame.at(places).reshape(-1, places.shape[-1])


@functools.partial(jax.jit, static_argnums=2)
def _signed(levels: Array, signs: Array, layout: tuple[int, ...]) -> Array:
    return (signs[:, None] * bounded(levels).reshape(len(signs), -1)).reshape(layout)


def bounded(levels: Array) -> Array:
    """Return levels of the same signs, whose sums and differences are finite."""
    largest = jnp.finfo(levels.dtype).max / 64
    return jnp.clip(levels, -largest, largest)


def nudged_axes(shape: LevelSet, grid: Grid) -> list[np.ndarray]:
    """Return the axes of `grid`, shifted by about their rounding unless the shape is built in.

    A norm has no derivative at zero, and one grid point at a ball's centre would make the whole
    gradient NaN.
    """
    return _axes(grid, is_built_in(shape), default_float())


def _axes(grid: Grid, is_exact: bool, floats: np.dtype) -> list[np.ndarray]:
    shifts = reach(grid) * np.finfo(floats).eps * (not is_exact)
    return [(a + shift).astype(floats) for a, shift in zip(grid.axes(), shifts, strict=True)]


def reach(grid: Grid) -> np.ndarray:
    """Return the largest coordinate on each axis."""
    return np.maximum(np.abs(grid.lower), np.abs(grid.upper))


def check_size(grid: Grid, levels: int = 1) -> None:
    """Refuse a grid whose cells could not be stored or counted."""
    cells = math.prod(2.0 * side for side in grid.shape)
    work, advice = f"A grid of {' x '.join(map(str, grid.shape))} points", "Use a larger spacing."
    require_memory(_LEAST_BYTES_PER_CELL * (levels + 1) * cells, work, advice)
    if cells >= 2**31:
        raise CapacityError(f"{work} has more cells than 32-bit indices can count. {advice}")


def _check_resolved(grid: Grid) -> None:
    """Refuse a grid whose points the floats cannot tell apart well enough."""
    floats, farthest = default_float(), reach(grid)
    shares = farthest / grid.spacing
    axis = int(np.argmax(shares))
    if (blur := shares[axis] * float(jnp.finfo(floats).eps)) > _MOST_ROUNDING:
        raise InputError(
            f"At {'xyz'[axis]} = {farthest[axis]:g}, {floats.name} rounds a point by up to "
            f"{blur:.2g} of the spacing, so the grid cannot resolve a shape there. Move the shape "
            "and the grid to the origin"
            + (", or turn on 64-bit floats." if floats.itemsize < 8 else ".")
        )


@functools.lru_cache(maxsize=8)
def _lines(grids: tuple[Grid, ...], is_exact: bool, floats: np.dtype) -> tuple[np.ndarray, ...]:
    """Return each grid's last axis, and in batches every line along it: its grid and its start."""
    length, tails, owners, heads = grids[-1].shape[-1], [], [], []
    for number, grid in enumerate(grids):
        *others, last = _axes(grid, is_exact, floats)
        tails.append(last[np.arange(length).clip(max=len(last) - 1)])
        heads.append(np.stack(np.meshgrid(*others, indexing="ij"), -1).reshape(-1, len(others)))
        owners.append(np.full(len(heads[-1]), number, np.int32))
    total = sum(map(len, heads))
    batches = min(-(-total * length // _BATCH), total)
    rows = np.arange(total + -total % batches).clip(max=total - 1).reshape(batches, -1)
    return np.stack(tails), np.concatenate(owners)[rows], np.concatenate(heads)[rows]


def _on_lines(shape: LevelSet, tails: ArrayLike, batch: tuple) -> Float[Array, "lines length"]:
    points = _points(tails, *batch)
    values = jax.vmap(functools.partial(level_at, shape))(points)
    return values.reshape(len(batch[0]), -1)


@jax.jit
def _points(tails: Array, owners: Array, heads: Array) -> Float[Array, "points dim"]:
    last = rows_of(tails, owners)[:, :, None]
    others = jnp.broadcast_to(heads[:, None], (*last.shape[:2], heads.shape[1]))
    return jnp.concatenate([others, last], axis=2).reshape(last.size, -1)


@stored_jit(filtered=True)
def _sample_module(shape: LevelSet, lines: tuple, shapes: Shapes, own: Array | None) -> Array:
    return _stacked(mapped(functools.partial(_on_lines, shape, lines[0]), lines[1:]), shapes, own)


@functools.partial(jax.jit, static_argnums=1)
def _stacked(lines: Array | None, shapes: Shapes, own: Array | None) -> Array:
    parts, first = [], 0
    for *others, length in shapes:
        assert lines is not None
        last = first + int(np.prod(others))
        parts.append(lines.reshape(-1, lines.shape[-1])[first:last, :length].reshape(*others, -1))
        first = last
    parts += [] if own is None else [own.astype(default_float())]
    margins = ([(0, n) for n in np.subtract(parts[-1].shape, part.shape)] for part in parts)
    return jnp.stack([*map(jnp.pad, parts, margins)])


def level_at(shape: LevelSet, point: Float[Array, " dim"]) -> Float[Array, ""]:
    """Return the level set at one point, if it is one real number."""
    value = jnp.asarray(shape(point))
    if value.size != 1 or value.dtype == bool or jnp.iscomplexobj(value):
        raise InputError(
            f"The level set gave {value.dtype} of shape {value.shape} for one point. "
            "It must give one real number, negative inside."
        )
    return value.reshape(()).astype(default_float())


def snap_to_boundary(values: Float[Array, "*points"], reach: Float[Array, " dim"]) -> Array:
    """Make values that differ from zero only by rounding zero, and keep their derivatives.

    Where a flat wall passes through grid points, their signs would be noise, and an edge between
    two of them would have an arbitrary inside fraction with an enormous derivative. `reach` is
    the largest coordinate on each axis, in cells.
    """
    plain, rounding = jax.lax.stop_gradient(values), jnp.zeros_like(values)
    for axis in range(values.ndim):
        ahead, behind = (
            jax.lax.slice_in_dim(plain, start, stop, axis=axis)
            for start, stop in ((2, None), (0, -2))
        )
        margins = [(int(a == axis),) * 2 for a in range(values.ndim)]
        rounding += reach[axis] * jnp.pad(jnp.abs(ahead - behind) / 2, margins)
    # At a box's corner the level set is flat along the edges, and only its neighbours show a slope.
    window, strides = (3,) * values.ndim, (1,) * values.ndim
    rounding = jax.lax.reduce_window(rounding, -np.inf, jax.lax.max, window, strides, "SAME")
    noise = _ROUNDING_ULPS * jnp.finfo(values.dtype).eps * rounding / values.ndim
    return values - jnp.where(jnp.abs(plain) < noise, plain, 0)


def faults(values: Float[Array, "*points"], extent: Array, margin: int, slack: float) -> Array:
    """Return the code of `values`: they must be finite, and negative somewhere but not at the edge.

    The outer `margin` layers of the `extent` in use lie on or beyond that edge. There they may be
    negative by `slack` times the lowest value.
    """
    values = jax.lax.stop_gradient(values)
    is_inside = values < (slack and slack * jnp.min(values))
    marks = jnp.where(jnp.isfinite(values), is_inside, jnp.nan).astype(jnp.float32)
    code = jnp.int32(0)
    for axis, side in enumerate(values.shape):
        # Products count the marks in each layer. XLA would unroll a sum into thousands of lines.
        layers = marks.reshape(side, -1)
        counts = matmul(layers, jnp.ones(layers.shape[1], marks.dtype))
        marks = matmul(jnp.ones(side, marks.dtype), layers)
        for layer in range(margin):
            ends: list[ArrayLike] = [min(layer, side - 1), jnp.maximum(extent[axis] - 1 - layer, 0)]
            for end, edge in zip(ends, EDGES[2 * axis :], strict=False):
                code |= edge.where(rows_of(counts, end) > 0)
    (total,) = marks
    return code | Cause.NOT_FINITE.where(jnp.isnan(total)) | Cause.EMPTY.where(total == 0)


def edge_details(grid: Grid) -> Details:
    """Return messages that say where the edges of `grid` are."""
    places = zip(EDGES, "xxyyzz", np.transpose([grid.lower, grid.upper]).ravel(), strict=False)
    return {
        edge: functools.partial(_at_edge, edge, f" ({axis} = {place:g})")
        for edge, axis, place in places
    }


def _at_edge(edge: Cause, position: str, *_: object) -> str:
    return edge_message(edge, position)


def checked_samples(shape: LevelSet, grid: Grid) -> Float[Array, "*points"]:
    """Return `sample`, unless the shape is empty, is not finite or reaches the edge of `grid`."""
    values = sample(shape, grid)
    return reported(values, _faults(values, np.array(grid.shape), 1, 0.0), True, edge_details(grid))


_faults = jax.jit(faults, static_argnums=(2, 3))
