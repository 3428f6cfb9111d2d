"""Evaluating a level set on a grid, and refusing those that give no usable shape."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._checks import raise_if
from .._errors import InputError
from .._geometry import Grid
from .._jax.transforms import default_float, on_host
from ..shapes import LevelSet, Sampled
from ..shapes._function import is_built_in

# A level set may expand each point into hundreds of numbers, so the points go in batches.
_BATCH = 2**17
# The error of a level set, in units of the rounding of its argument.
_ROUNDING_ULPS = 16


def is_native(shape: LevelSet, grid: Grid) -> bool:
    """Return whether `shape` is voxel data whose samples are the points of `grid`."""
    return isinstance(shape, Sampled) and shape.grid == grid


def sample(shape: LevelSet, grid: Grid) -> Float[Array, "*points"]:
    """Return the level set at the points of `grid`."""
    if isinstance(shape, Sampled) and is_native(shape, grid):
        return shape.values.astype(default_float())
    if not callable(shape):
        raise InputError(
            f"The shape is a {type(shape).__name__}. Give a function of one point, "
            "or wrap an array in shapes.Sampled(values, grid)."
        )
    # A plain function may read variables that have changed, so its trace must not be reused.
    if isinstance(shape, eqx.Module):
        return _sample_module(shape, grid)
    points = grid.points().reshape(-1, grid.dim) + _nudge(shape, grid)
    batches = np.array_split(points, -(-grid.size // _BATCH))
    at_points = jax.vmap(functools.partial(_at_point, shape))
    return jnp.concatenate([at_points(jnp.asarray(b)) for b in batches]).reshape(grid.shape)


@eqx.filter_jit
def _sample_module(shape: LevelSet, grid: Grid) -> Float[Array, "*points"]:
    first, *others = map(jnp.asarray, map(np.add, grid.axes(), _nudge(shape, grid)))

    @jax.checkpoint
    def on_plane(coordinate: Array) -> Array:
        points = jnp.stack(jnp.meshgrid(coordinate[None], *others, indexing="ij"), axis=-1)
        return jax.vmap(functools.partial(_at_point, shape))(points.reshape(-1, grid.dim))

    batches = -(-grid.size // _BATCH)
    planes = -(-len(first) // batches)
    padded = jnp.pad(first, (0, batches * planes - len(first)), mode="edge")
    values = jax.lax.map(jax.vmap(on_plane), padded.reshape(batches, planes))
    return values.reshape(-1, *grid.shape[1:])[: len(first)]


def sample_at(shape: LevelSet, grid: Grid, index: Int[Array, " points"]) -> Float[Array, " points"]:
    """Return the level set at the points of `grid` with these flat indices."""
    axes = list(map(jnp.asarray, map(np.add, grid.axes(), _nudge(shape, grid))))

    @jax.checkpoint
    def at_index(flat: Array) -> Array:
        point = [axis[i] for axis, i in zip(axes, jnp.unravel_index(flat, grid.shape), strict=True)]
        return _at_point(shape, jnp.stack(point))

    batches = -(-len(index) // _BATCH)
    padded = jnp.pad(index, (0, -len(index) % batches), mode="edge").reshape(batches, -1)
    return jax.lax.map(jax.vmap(at_index), padded).ravel()[: len(index)]


def _nudge(shape: LevelSet, grid: Grid) -> np.ndarray:
    """Return a shift of the points by about their rounding, or none for the package's own shapes.

    A norm has no derivative at zero, and one grid point at a ball's centre would make the whole
    gradient NaN.
    """
    reach = np.maximum(np.abs(grid.lower), np.abs(grid.upper))
    return reach * jnp.finfo(default_float()).eps * (not is_built_in(shape))


def _at_point(shape: LevelSet, point: Float[Array, " dim"]) -> Float[Array, ""]:
    value = jnp.asarray(shape(point))
    if value.size != 1 or value.dtype == bool or jnp.iscomplexobj(value):
        raise InputError(
            f"The level set gave {value.dtype} of shape {value.shape} for one point. "
            "It must give one real number, negative inside."
        )
    return value.reshape(()).astype(default_float())


@jax.jit
def snap_to_boundary(values: Float[Array, "*points"], grid: Grid) -> Float[Array, "*points"]:
    """Make values that differ from zero only by rounding zero, and keep their derivatives.

    Where a flat wall passes through grid points, their signs would be noise, and an edge between
    two of them would have an arbitrary inside fraction with an enormous derivative.
    """
    rounding = jnp.zeros_like(values)
    for axis in range(grid.dim):
        reach = max(abs(grid.lower[axis]), abs(grid.upper[axis])) / grid.spacing[axis]
        rounding += reach * jnp.abs(jnp.asarray(jnp.gradient(values, axis=axis)))
    # At a box's corner the level set is flat along the edges, and only its neighbours show a slope.
    window, strides = (3,) * grid.dim, (1,) * grid.dim
    rounding = jax.lax.stop_gradient(rounding)
    rounding = jax.lax.reduce_window(rounding, -np.inf, jax.lax.max, window, strides, "SAME")
    is_noise = jnp.abs(values) < _ROUNDING_ULPS * jnp.finfo(values.dtype).eps * rounding / grid.dim
    return values - jax.lax.stop_gradient(jnp.where(is_noise, values, 0))


def checked(
    values: Float[Array, "*points"], grid: Grid, margin: int, slack: float, *, is_bounded: bool
) -> Float[Array, "*points"]:
    """Return `values` if they are finite, and negative somewhere but not on the edge of `grid`.

    The outer `margin` layers of `values` lie on or beyond that edge. There they may be negative
    by `slack` times the lowest value. Unless `is_bounded`, they need only be finite.
    """
    layout = (jax.ShapeDtypeStruct((), bool),) * 3 + (jax.ShapeDtypeStruct((grid.dim, 2), bool),)
    is_invalid, is_empty, leaves, reaches = on_host(
        functools.partial(_faults, margin, slack), layout, values
    )

    def name_edge() -> str:
        axis, side = (int(i) for i in np.argwhere(np.asarray(reaches))[0])
        name, position = ("upper", grid.upper) if side else ("lower", grid.lower)
        return (
            f"The shape reaches the grid's {name} edge on axis {axis} "
            f"({'xyz'[axis]} = {position[axis]:g}). {_EDGE_ADVICE}"
        )

    values = raise_if(
        values,
        is_invalid,
        "The level set is NaN or infinite at some grid points. "
        "Check its parameters, and any root, logarithm or division in it.",
    )
    if not is_bounded:
        return values
    values = raise_if(
        values,
        is_empty,
        "The shape is empty: its level set is negative at no grid point. "
        "Check its sign (negative inside) and position, or use a finer spacing.",
    )
    message = f"The shape reaches the grid's edge. {_EDGE_ADVICE}"
    return raise_if(values, leaves, message, detail=name_edge)


_EDGE_ADVICE = "Enlarge the grid, or intersect the shape with a box."


def _faults(margin: int, slack: float, values: np.ndarray) -> tuple[object, ...]:
    lowest = values.min()
    layers = [np.moveaxis(values, axis, 0) for axis in range(values.ndim)]
    edges = np.array([[along[:margin].min(), along[-margin:].min()] for along in layers])
    reaches = edges < slack * lowest
    return not np.isfinite(lowest + values.max()), lowest >= 0, reaches.any(), reaches
