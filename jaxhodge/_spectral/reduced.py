"""The reduced spectra N, T and C of a shape, extrapolated to zero spacing."""

import functools
import itertools
import math
import warnings
from collections.abc import Sequence

from .._checks import relative_tolerance
from .._complex import (
    RATIO,
    Coefficient,
    Discretisation,
    Extrapolated,
    Levels,
    Medium,
    checked_medium,
    out_of_reach,
)
from .._errors import InputError, JaxhodgeWarning
from .._geometry import Grid
from .._grid import Splines, Star, discretise, is_moving
from .._jax import held_constant, is_concrete, known
from .._linalg import one_blas_thread
from .._progress import Progress
from .._status import CAUTIONS, Cause, Details, reported
from ..shapes import LevelSet
from .high_order import spline_spectra
from .limits import extrapolated, shape_code
from .options import (
    DEFAULT_MAX_MEMORY,
    DEFAULT_MAX_PRODUCTS,
    DEFAULT_TOL,
    Options,
    checked_options,
)
from .result import ReducedSpectra, reported_spectra
from .sets import Solves, choose_width, solve_sets
from .step import Start
from .whole import in_one_program

_TRACED_RTOL = (
    "`rtol` chooses the grid from the results, so it cannot be traced. Call it once outside jit, "
    "grad and vmap, then pass that result's `grid` and `order` without `rtol`."
)
# Extrapolation leaves errors that fall one power of the spacing faster, at best two.
_BEST_EXTRA_ORDER = 2
# A larger relative error than this tells only that something is not resolved yet.
_ROUGHEST = 1.0


def reduced_spectra(
    shape: LevelSet,
    grid: Grid,
    count: int = 20,
    *,
    star: Star = "sharp",
    sets: Sequence[str] | None = None,
    density: Coefficient | None = None,
    stiffness: Coefficient | None = None,
    order: int | None = None,
    rtol: float | None = None,
    max_memory: float | None = None,
    tol: float = DEFAULT_TOL,
    start: ReducedSpectra | None = None,
    capacity: int | None = None,
    max_zeros: int = 8,
    max_products: int = DEFAULT_MAX_PRODUCTS,
    progress: Progress | None = None,
    throw: bool = True,
) -> ReducedSpectra:
    """Return the lowest nonzero values of N, T and (in 3D) C, with an error for each.

    Every Hodge Laplacian's spectrum is made of one or two of these sets, and zeros. The values
    are extrapolated from `grid` and one of 1.5 times its spacing. A third, coarser again, shows
    the order of convergence and so the error. Without `rtol`, this works under `jit`, `grad`,
    `jvp` and `vmap`.

    Args:
        shape: A function of one point that is negative inside.
        grid: The finest grid, or with `rtol` the one to refine from.
        count: How many values of each set.
        star: As in `grid_complex`. Choose `"smooth"` for optimisation, and `"spline"` for more
            than four digits. That one extrapolates nothing, and has no use for a `start`.
        sets: Which of `"N"`, `"T"` and `"C"` to compute. By default all that exist.
        density: ρ in −div(a grad u) = λρu and curl(a curl E) = λρE, as a positive function of one
            point, which may be a pytree, or as a number. For light it is the permittivity.
        stiffness: The a there. For light it is the inverse of the permeability.
        order: As in `grid_complex`. With `rtol`, the default is what suits that.
        rtol: Refine until every estimated error is below this share of its value. The spline star
            chooses its spacing freely, and reads from `grid` only where to look for the shape.
        max_memory: With `rtol`, stop and warn once that would need more bytes than this (4e9).
        tol: The eigensolver's tolerance, as in `spectrum`.
        start: The result for a similar shape, to start the coarsest grid from. It is used if it
            comes from arrays of the same sizes, as with the same grid, count and `capacity`.
            Without a `capacity`, a derivative's sizes may differ from those of a plain call.
        capacity: As in `grid_complex`, for the finest grid.
        max_zeros: Under `jit`, the most components and cavities that the shape may have.
        max_products: As in `spectrum`.
        progress: Called before each solve with the number done, the total so far and a label.
        throw: If false, a failure that depends on the shape raises nothing. The result's `ok` and
            `status` then tell, and its values are NaN. The program then never calls the host.
    """
    method = discretise(grid, star, capacity, order)
    options = checked_options(grid.dim, count, sets, tol, max_zeros, max_products, throw)
    if rtol is None and max_memory is not None:
        raise InputError("`max_memory` limits the refinement that `rtol` asks for. Give both.")
    if rtol is not None and capacity is not None:
        raise InputError("`capacity` is for one grid, and `rtol` changes the grid. Give only one.")
    if not isinstance(start, ReducedSpectra | None):
        raise InputError(f"`start` is a {type(start).__name__}. Give an earlier ReducedSpectra.")
    if start is not None and start.grid.dim != grid.dim:
        raise InputError(
            f"`start` is from a {start.grid.dim}D grid. Give one from a {grid.dim}D one."
        )
    if start is not None and isinstance(method, Splines):
        raise InputError(
            "The spline star factorises, and gains nothing from `start`. Leave it out."
        )
    rtol = None if rtol is None else relative_tolerance("rtol", rtol)
    limit = DEFAULT_MAX_MEMORY if max_memory is None else max_memory
    medium = checked_medium(density, stiffness)
    return spectra_on(method, shape, options, start, 3, rtol, limit, progress, medium)


@one_blas_thread()
def spectra_on(
    method: Discretisation,
    shape: LevelSet,
    options: Options,
    start: ReducedSpectra | None = None,
    depth: int = 3,
    rtol: float | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: Progress | None = None,
    medium: Medium | None = None,
) -> ReducedSpectra:
    """Return `reduced_spectra`. A `depth` of one level gives its own values, and no errors."""
    details: Details = {
        **method.details(),
        Cause.TOO_FEW_CELLS: functools.partial(_too_few, options.count),
    }
    if isinstance(method, Splines):
        if rtol is not None and is_moving(shape, tuple(medium or ()), method.grid):
            raise InputError(_TRACED_RTOL)
        return spline_spectra(method, shape, medium, options, rtol, max_memory, progress, details)
    assert isinstance(method, Extrapolated)
    widens, first_grid = options.widens and depth > 1, method.coarser(depth - 1).grid
    sampling = method.sampled(shape, depth, widens)
    starts = {} if start is None else held_constant(start._coarsest)
    is_same_level = start is not None and start._coarsest_grid == first_grid
    if rtol is None and medium is None and progress is None:
        whole = in_one_program(sampling, options, starts, is_same_level, method.order)
        if whole is not None:
            limits, coarsest = whole[0], (whole[1], first_grid)
            return reported_spectra(limits, method.grid, options.throw, details, coarsest)
    levels = sampling.measured(medium)
    if rtol is not None and not is_concrete(levels):
        raise InputError(_TRACED_RTOL)
    done, total = itertools.count(), 0

    def solve(levels: Levels, options: Options, starts: dict[str, Start], is_same: bool) -> Solves:
        nonlocal total
        # A known fault of the shape is told before the solver is compiled.
        if options.throw and (codes := known(levels.codes)) is not None:
            reported(None, shape_code(codes) & ~CAUTIONS, True, details)
        total += (len(levels.codes) + levels.is_widened) * len(options.solved_sets(levels.gauge))

        def announce(level: int, name: str) -> None:
            if progress is not None:
                spacing = min(method.coarser(max(len(levels.codes) - 1 - level, 0)).grid.spacing)
                progress(next(done), total, f"{name} at spacing {spacing:.3g}")

        return solve_sets(levels, options, starts, is_same, announce)

    run = solve(levels, options, starts, is_same_level)
    coarsest = run.starts(0), first_grid
    limits, table = extrapolated(run, None, options, method.order, rtol is not None)

    while rtol is not None and (rough := limits.rougher_than(rtol)):
        volume, width = run.levels.volume, choose_width(run.levels, options)
        error, best = (
            min(max(rough.values()), _ROUGHEST),
            RATIO ** (method.order + _BEST_EXTRA_ORDER),
        )
        hoped = method.coarser(-math.ceil(math.log(error / rtol, best)))
        if (needed := hoped.memory(volume, width, "C" in rough)) > max_memory:
            stated = f"The estimated relative error is {error:.1e}, not {rtol:g}"
            message = out_of_reach(stated, hoped.grid, needed, max_memory)
            advice = ' On a smooth shape, star="spline" reaches more digits with less.'
            warnings.warn(message + advice, JaxhodgeWarning, stacklevel=4)
            break
        method, left = method.finer(), options._replace(sets=tuple(rough))
        levels = method.sampled(shape, 1, widens).measured(medium)
        earlier, run = run.sets, solve(levels, left, run.starts(-1), False)
        coarser = table.of_sets([*map(earlier.index, run.sets)])
        finer, table = extrapolated(run, coarser, left, method.order, may_go_on=True)
        limits = limits.updated(finer)

    return reported_spectra(limits, method.grid, options.throw, details, coarsest)


def _too_few(count: int) -> str:
    return (
        f"A grid that is used has too few cells inside the shape for {count} values of each set. "
        "Use a finer spacing. A lower `count` needs fewer cells."
    )
