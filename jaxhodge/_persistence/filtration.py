"""The reduced spectra of the sublevel sets of one function."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from .._checks import truth_value
from .._errors import InputError, JaxhodgeError
from .._geometry import Grid
from .._grid import Star, discretise
from .._jax import default_float, held_constant, known, known_bound, raise_if, stacked
from .._spectral import DEFAULT_TOL, ReducedSpectra, SpectralSets, checked_options
from .._status import Status
from ..shapes import LevelSet, Sampled
from .sweep import Sweep


class FiltrationSpectra(eqx.Module):
    """The result of `filtration_spectra`. Each array has a row for each level."""

    levels: Float[Array, "*batch levels"]
    """The levels, in the order given."""
    betti: Int[Array, "*batch levels degrees"]
    """The Betti numbers on the grid."""
    N: Float[Array, "*batch levels count"] | None
    """The Dirichlet eigenvalues."""
    T: Float[Array, "*batch levels count"] | None
    """The nonzero Neumann eigenvalues."""
    C: Float[Array, "*batch levels count"] | None
    """The nonzero curl-curl eigenvalues. None in 2D."""
    error: SpectralSets | None
    """An estimate of each value's absolute error. None without extrapolation."""
    status: Status
    """For each level, why it failed or why it is doubtful."""

    @property
    def ok(self) -> ArrayLike:
        """Which levels succeeded. The values of the others are NaN."""
        return self.status.ok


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
    throw: bool = True,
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
        max_zeros: As in `reduced_spectra`.
        throw: As in `reduced_spectra`. If false, a level that fails spares the others.

    Raises:
        InputError: If a set is empty, leaves the grid, or is too small for `count` values.
    """
    if not isinstance(grid, Grid) or not callable(shape):
        raise InputError("Give a function of one point, then a Grid, then the levels.")
    heights = _checked_levels(levels, truth_value("throw", throw))
    options = checked_options(grid.dim, count, sets, tol, max_zeros, throw=throw)
    sweep = Sweep(discretise(grid, star, capacity), options, bool(extrapolate))
    sweep = sweep.up_to(held_constant(_sublevel(shape, jnp.nanmax(heights))))

    def advance(start: ReducedSpectra | None, level: Array) -> tuple[ReducedSpectra, tuple]:
        with _naming(level):
            solved = sweep.solve(_sublevel(shape, level), start)
        error = solved.error if extrapolate else None
        betti = jnp.stack([jnp.asarray(count, jnp.int32) for count in solved.betti])
        return held_constant(solved), (betti, solved.N, solved.T, solved.C, error, solved.status)

    start, first = advance(None, heights[0])
    if known_bound(first[0]) is None:
        # Two solves are traced, however many levels there are.
        _, rest = jax.lax.scan(advance, start, heights[1:])
        parts = jax.tree.map(lambda row, rows: jnp.concatenate([row[None], rows]), first, rest)
        return FiltrationSpectra(heights, *parts)
    rows = [first]
    for level in heights[1:]:
        start, row = advance(start, level)
        rows.append(row)
    return FiltrationSpectra(heights, *stacked(rows))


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


def _checked_levels(levels: Any, throw: bool) -> Float[Array, " levels"]:
    try:
        heights = jnp.asarray(levels, default_float())
    except (TypeError, ValueError) as error:
        raise InputError("The levels are no array of numbers. Give a list of them.") from error
    if heights.ndim != 1 or not heights.size:
        raise InputError(f"The levels have shape {heights.shape}. Give a list of one or more.")
    message = "A level is NaN or infinite. Give finite numbers."
    return raise_if(heights, ~jnp.all(jnp.isfinite(heights)), message) if throw else heights


@contextlib.contextmanager
def _naming(level: Array) -> Iterator[None]:
    try:
        yield
    except JaxhodgeError as error:
        if (level := known(level)) is None:
            raise
        raise type(error)(f"At the level {float(level):g}: {error}") from error
