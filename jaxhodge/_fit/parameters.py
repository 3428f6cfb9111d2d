"""The free parameters of a shape as one vector, with bounds and a natural unit for each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._geometry import Grid
from ..shapes import LevelSet, Polygon, Spline
from .constraints import Constraints
from .field import boundary_points, distances, equivalent_radius
from .smooth import smoothing_matrix
from .target import Vector

Penalty: TypeAlias = Callable[[LevelSet], Float[Array, ""]]

# A step of one unit moves the boundary by this share of the shape's radius, in the mean square.
# Over such a step the eigenvalues are still close to linear.
_UNIT_MOTION = 0.1
# How far the first start and the others move the boundary, as a share of the radius. The first
# only has to break symmetry: a ball is a saddle of the misfit.
_NUDGE, _SPREAD = 0.03, 0.15
# Enough boundary points to tell each array's effect to within some per cent.
_PROBES = 256


class Parameters:
    """The entries of a shape's floating-point arrays that may change.

    Optimisers step in `unit`s, which makes them indifferent to the unit of length and to what a
    parameter means: a length, an angle or the weight of a network.
    """

    def __init__(self, shape: LevelSet, grid: Grid, constraints: Constraints) -> None:
        if not isinstance(grid, Grid):
            raise InputError(f"`grid` is a {type(grid).__name__}. Give a Grid.")
        arrays = named_arrays(shape)
        if not arrays:
            raise InputError(
                "The shape has no parameters. Give one from jaxhodge.shapes, or an Equinox "
                "module whose parameters are floating-point arrays."
            )
        lower, upper = _limits(arrays, constraints)
        flat = _flatten(arrays.values())
        free = np.flatnonzero(lower < upper)
        if not free.size:
            raise InputError("Every parameter is frozen. Leave at least one free.")
        # Arrays that are wholly frozen stay out of the trace, so that no tangent passes them.
        ends = np.cumsum([array.size for array in arrays.values()])
        masks = np.split(lower < upper, ends[:-1])
        self._moving, self._still = _partition(shape, [bool(mask.any()) for mask in masks])
        self._slots = np.flatnonzero(np.concatenate([mask for mask in masks if mask.any()]))
        distance = distances(shape, grid)
        self.radius = equivalent_radius(distance, grid)
        probes = boundary_points(distance, grid, _PROBES)
        units = _units(shape, arrays, probes, self.radius)
        for key, scale in constraints.scales.items():
            for name in _select("scales", key, arrays):
                units[name] = units[name] * _spread("scales", name, scale, arrays[name])
                if not np.all((units[name] > 0) & np.isfinite(units[name])):
                    raise InputError(f"`scales` of {name} must be positive and finite.")
        self.start, self.lower, self.upper, self.unit = (
            vector[free] for vector in (flat, lower, upper, _flatten(units.values()))
        )
        self._free, self._loops = free, _loop_entries(shape, arrays, free)

    def entries(self, arrays: Mapping[str, NDArray]) -> NDArray:
        """Return the vector that belongs to arrays like the shape's `named_arrays`."""
        return _flatten(arrays.values())[self._free]

    def smoothing(self, vector: Vector) -> NDArray[np.float64] | None:
        """Return the matrix that makes a step smooth along each outline, if there is one."""
        if not self._loops:
            return None
        arrays, matrix = named_arrays(self.shape(vector)), np.eye(len(vector))
        for name, (entries, slots) in self._loops.items():
            for axis in range(2):
                points, own = entries[entries % 2 == axis] // 2, slots[entries % 2 == axis]
                matrix[np.ix_(own, own)] = smoothing_matrix(arrays[name], points)
        return matrix

    def shape(self, vector: Vector | Float[Array, " free"]) -> LevelSet:
        """Return the shape that has these free parameters."""
        return eqx.combine(_assemble(self._moving, self._slots, vector), self._still)

    def value_and_gradient(self, function: Penalty | None, vector: Vector) -> tuple[float, Vector]:
        """Return a function of the shape, or 0 for None, and its gradient in the parameters."""
        if function is None:
            return 0.0, np.zeros(len(vector))
        value, slope = jax.value_and_grad(lambda free: function(self.shape(free)))(vector)
        if not (0 <= float(value) < np.inf and np.isfinite(slope).all()):
            raise InputError(
                f"The penalty is {float(value):g}. It must be non-negative, with a finite gradient."
            )
        return float(value), np.asarray(slope, dtype=np.float64)

    def random_start(self, index: int, rng: np.random.Generator) -> Vector:
        """Return the start with its boundary moved at random: a little, if `index` is 0."""
        motion = _SPREAD if index else _NUDGE
        steps = rng.standard_normal(len(self.start)) / np.sqrt(len(self.start))
        if (smoothing := self.smoothing(self.start)) is not None:
            steps = smoothing @ steps
        moved = self.start + motion / _UNIT_MOTION * self.unit * steps
        return np.clip(moved, self.lower, self.upper)


def named_arrays(shape: Any) -> dict[str, NDArray[np.float64]]:
    """Return the parameters of `shape` under names such as "radius" or "shapes.0.center"."""
    leaves = jax.tree.leaves_with_path(eqx.filter(shape, eqx.is_inexact_array))
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): np.asarray(leaf, np.float64)
        for path, leaf in leaves
    }


def require_simple_outlines(shape: LevelSet) -> None:
    """Raise if a `Spline` or `Polygon` in `shape` crosses itself, as its constructor does."""
    for outline in _outlines(shape).values():
        Spline(outline.points) if isinstance(outline, Spline) else Polygon(outline.vertices)


def _outlines(shape: LevelSet) -> dict[str, Spline | Polygon]:
    """Return each `Spline` and `Polygon` under the name of its array."""
    parts = jax.tree.leaves_with_path(shape, lambda part: isinstance(part, Spline | Polygon))
    found = {}
    for path, part in parts:
        if isinstance(part, Spline | Polygon):
            field = jax.tree_util.GetAttrKey("points" if isinstance(part, Spline) else "vertices")
            found[jax.tree_util.keystr((*path, field), simple=True, separator=".")] = part
    return found


def _loop_entries(
    shape: LevelSet, arrays: Mapping[str, NDArray], free: NDArray
) -> dict[str, tuple[NDArray, NDArray]]:
    """Return for each outline its free entries, and where they stand among all the free ones."""
    firsts = dict(zip(arrays, np.cumsum([0, *map(np.size, arrays.values())]), strict=False))
    found = {}
    for name in _outlines(shape):
        entries = free - firsts[name]
        slots = np.flatnonzero((entries >= 0) & (entries < arrays[name].size))
        if slots.size:
            found[name] = entries[slots], slots
    return found


def _partition(shape: LevelSet, chosen: Sequence[bool]) -> tuple[Any, Any]:
    """Split off the floating-point arrays for which `chosen`, in their order, is true."""
    choices = iter(chosen)
    spec = jax.tree.map(lambda leaf: eqx.is_inexact_array(leaf) and next(choices), shape)
    return eqx.partition(shape, spec)


@jax.jit
def _assemble(arrays: Any, slots: Array, vector: Array) -> Any:
    flat, unravel = ravel_pytree(arrays)
    return unravel(flat.at[slots].set(vector.astype(flat.dtype)))


def _limits(arrays: Mapping[str, NDArray], constraints: Constraints) -> tuple[Vector, Vector]:
    """Return the least and greatest value of every entry, equal where it is frozen."""
    lower = {name: np.full(array.shape, -np.inf) for name, array in arrays.items()}
    upper = {name: np.full(array.shape, np.inf) for name, array in arrays.items()}
    for name, array in arrays.items():
        # Below zero a smoothing has no effect and no derivative, so it could not come back.
        if name.split(".")[-1] == "smoothing":
            lower[name] = np.where(array > 0, 0, lower[name])
    for key, pair in constraints.bounds.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"`bounds` of {key} is {pair!r:.60}. Give a pair (lower, upper).")
        for name in _select("bounds", key, arrays):
            lower[name], upper[name] = (_spread("bounds", name, b, arrays[name]) for b in pair)
            if not np.all((lower[name] <= arrays[name]) & (arrays[name] <= upper[name])):
                raise InputError(f"The shape's {name} lies outside its bounds. Start within them.")
    for key in constraints.frozen:
        for name in _select("frozen", key, arrays):
            lower[name] = upper[name] = arrays[name]
    return _flatten(lower.values()), _flatten(upper.values())


def _select(option: str, key: str, arrays: Mapping[str, NDArray]) -> list[str]:
    names = [name for name in arrays if name == key or name.startswith(f"{key}.")]
    if not names:
        raise InputError(f"`{option}` names {key!r}. The shape has {', '.join(arrays):.200}.")
    return names


def _spread(option: str, name: str, given: ArrayLike, like: NDArray) -> NDArray[np.float64]:
    try:
        return np.broadcast_to(np.asarray(given, dtype=np.float64), like.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"`{option}` of {name} must be a number, or an array of shape {like.shape}."
        ) from error


def _units(
    shape: LevelSet, arrays: Mapping[str, NDArray], probes: NDArray, radius: float
) -> dict[str, NDArray[np.float64]]:
    """Return for each array the change in an entry that moves the boundary by a standard amount."""
    # A fixed number of probes lets every shape of one family share the compiled code.
    speeds = _boundary_speeds(shape, jnp.asarray(np.resize(probes, (_PROBES, probes.shape[1]))))
    units = {}
    for (name, array), speed in zip(arrays.items(), speeds, strict=True):
        # An array that does not move the boundary, such as a disk's angle, needs a limit.
        largest = max(np.max(np.abs(array), initial=0), radius, 1)
        motion = _UNIT_MOTION * radius
        units[name] = np.full(array.shape, motion / np.fmax(float(speed), motion / largest))
    return units


@eqx.filter_jit
def _boundary_speeds(shape: LevelSet, probes: Float[Array, "probes n"]) -> list[Array]:
    """Return for each array the root mean square of (∂φ/∂p) / |∇φ| over entries and probes."""

    def squared_speeds(point: Array) -> list[Array]:
        by_shape, by_point = eqx.filter_grad(lambda pair: jnp.sum(pair[0](pair[1])))((shape, point))
        return [jnp.mean(g**2) / jnp.sum(by_point**2) for g in jax.tree.leaves(by_shape)]

    return [jnp.sqrt(jnp.nanmean(squares)) for squares in jax.vmap(squared_speeds)(probes)]


def _flatten(arrays: Iterable[NDArray]) -> Vector:
    return np.concatenate([np.ravel(array) for array in arrays])
