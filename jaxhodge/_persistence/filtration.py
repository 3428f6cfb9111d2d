"""The reduced spectra of the sublevel sets of one function."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from .._checks import is_concrete, positive_integer, raise_if
from .._errors import InputError, JaxhodgeError
from .._geometry import Grid
from .._grid import Star
from .._jax.transforms import default_float
from .._spectral import SpectralSets
from .._spectral.reduced import _checked_sets
from .._spectral.solve import DEFAULT_TOL
from ..shapes import LevelSet, Sampled
from .sweep import Step, Sweep


class FiltrationSpectra(eqx.Module):
    """The result of `filtration_spectra`. Each array has a row for each level."""

    levels: Float[Array, " levels"]
    """The levels, in the order given."""
    betti: Int[Array, "levels degrees"]
    """The Betti numbers on the grid."""
    N: Float[Array, "levels count"] | None
    """The Dirichlet eigenvalues."""
    T: Float[Array, "levels count"] | None
    """The nonzero Neumann eigenvalues."""
    C: Float[Array, "levels count"] | None
    """The nonzero curl-curl eigenvalues. None in 2D."""
    error: SpectralSets | None
    """An estimate of each value's absolute error. None without extrapolation."""


def filtration_spectra(
    shape: LevelSet,
    grid: Grid,
    levels: Float[ArrayLike, " levels"] | Sequence[float],
    count: int = 5,
    *,
    star: Star = "sharp",
    sets: Sequence[str] | None = None,
    extrapolate: bool = True,
    tol: float = DEFAULT_TOL,
    capacity: int | None = None,
    max_zeros: int = 8,
) -> FiltrationSpectra:
    """Return the Betti numbers and N, T and C of the set `shape(x) < level`, for each level.

    Each level starts from the forms of the one before, and levels share compiled code. This
    works under `jit`, `grad`, `jvp` and `vmap`, in the shape and in the levels.

    Args:
        shape: A function of one point. For a signed distance, a level is an offset.
        grid: It must hold the largest of the sets.
        levels: In any order, though close neighbours make the best starts.
        count: How many nonzero values of each set.
        star: As in `grid_complex`. With `"smooth"` the curves are smooth between changes of
            topology.
        sets: Which of `"N"`, `"T"` and `"C"` to compute. By default all that exist.
        extrapolate: Extrapolate to zero spacing as `reduced_spectra` does. If false, return the
            eigenvalues on `grid` itself, with no estimate of their errors.
        tol: The eigensolver's tolerance, as in `spectrum`.
        capacity: As in `grid_complex`, for the largest set.
        max_zeros: Under `jit` and `vmap`, room for this many components and cavities.

    Raises:
        InputError: If a set is empty, leaves the grid, or is too small for `count` values.
    """
    if not isinstance(grid, Grid) or not callable(shape):
        raise InputError("Give a function of one point, then a Grid, then the levels.")
    heights = _checked_levels(levels)
    count, max_zeros = positive_integer("count", count), positive_integer("max_zeros", max_zeros)
    sweep = Sweep(grid, count, star, _checked_sets(sets, grid.dim), extrapolate, tol, max_zeros)
    with _naming(jnp.max(heights)):
        most = sweep.voxels(_sublevel(shape, jnp.max(heights)))
    if most is None:
        steps = _scanned(sweep, shape, heights, capacity)
    else:
        steps = _looped(sweep, shape, heights, capacity, most)
    values, errors = ({name: part.get(name) for name in "NTC"} for part in steps[1:])
    error = SpectralSets(**errors) if extrapolate else None
    return FiltrationSpectra(heights, steps.betti, **values, error=error)


def _looped(sweep: Sweep, shape: LevelSet, levels: Array, capacity: int | None, most: int) -> Step:
    steps, start = [], None
    for level in levels:
        with _naming(level):
            if capacity is None:
                step, start = sweep.solve_among(_sublevel(shape, level), most, start)
            else:
                step, start = sweep.solve(_sublevel(shape, level), capacity, start)
        steps.append(step)
    return jax.tree.map(lambda *rows: jnp.stack(rows), *steps)


def _scanned(sweep: Sweep, shape: LevelSet, levels: Array, capacity: int | None) -> Step:
    """Trace two solves, however many levels there are."""

    def advance(start: Any, level: Array) -> tuple[Any, Step]:
        step, start = sweep.solve(_sublevel(shape, level), capacity, start)
        return start, step

    start, first = advance(None, levels[0])
    _, rest = jax.lax.scan(advance, start, levels[1:])
    return jax.tree.map(lambda row, rows: jnp.concatenate([row[None], rows]), first, rest)


class _Lowered(eqx.Module):
    shape: LevelSet
    level: Float[Array, ""]

    def __call__(self, point: Array) -> Array:
        return self.shape(point) - self.level


def _sublevel(shape: LevelSet, level: Float[Array, ""]) -> LevelSet:
    if isinstance(shape, Sampled):
        # Samples stay samples, so that their own grid tests them as they are.
        return eqx.tree_at(lambda sampled: sampled.values, shape, shape.values - level)
    lowered = _Lowered(shape, level)
    # The trace of a module is reused, which is wrong if a plain function is inside it.
    return lowered if isinstance(shape, eqx.Module) else lambda point: lowered(point)


def _checked_levels(levels: Any) -> Float[Array, " levels"]:
    try:
        heights = jnp.asarray(levels, default_float())
    except (TypeError, ValueError) as error:
        raise InputError("The levels are no array of numbers. Give a list of them.") from error
    if heights.ndim != 1 or not heights.size:
        raise InputError(f"The levels have shape {heights.shape}. Give a list of one or more.")
    message = "A level is NaN or infinite. Give finite numbers."
    return raise_if(heights, ~jnp.all(jnp.isfinite(heights)), message)


@contextlib.contextmanager
def _naming(level: Array) -> Iterator[None]:
    try:
        yield
    except JaxhodgeError as error:
        level = jax.lax.stop_gradient(level)
        if not is_concrete(level):
            raise
        raise type(error)(f"At the level {float(level):g}: {error}") from error
