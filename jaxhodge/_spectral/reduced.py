"""The reduced spectra N, T and C of a shape, extrapolated to zero spacing."""

import itertools
import warnings
from collections.abc import Callable, Sequence

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float, Int

from .._checks import in_numpy, is_concrete, positive_integer, relative_tolerance, warn_if
from .._errors import InputError, JaxhodgeWarning
from .._geometry import Grid
from .._grid import GridComplex, Star, build_complex, grid_complex, rounded_capacity
from .._solvers import block_width
from ..shapes import LevelSet
from .extrapolation import RATIO, extrapolate
from .level import Level, Settings, solve_level, solved_sets
from .solve import DEFAULT_MAX_PRODUCTS, DEFAULT_TOL

Progress = Callable[[int, int, str], None]

_DEFAULT_MAX_MEMORY = 4e9
# Measured peaks: the solver holds this many float32 blocks, and a grid point costs this many bytes.
_BLOCKS, _BYTES_PER_POINT = 7, 600


class SpectralSets(eqx.Module):
    """One array for each set, or None for a set that was not asked for or does not exist."""

    N: Float[Array, " count"] | None
    T: Float[Array, " count"] | None
    C: Float[Array, " count"] | None


class ReducedSpectra(eqx.Module):
    """The result of `reduced_spectra`. Each set is ascending, free of zeros and differentiable."""

    N: Float[Array, " count"] | None
    """The Dirichlet eigenvalues."""
    T: Float[Array, " count"] | None
    """The nonzero Neumann eigenvalues."""
    C: Float[Array, " count"] | None
    """The nonzero curl-curl (Maxwell) eigenvalues. None in 2D."""
    error: SpectralSets
    """An estimate of each value's absolute error."""
    grid: Grid
    """The finest grid that was used."""
    _betti: Int[Array, " degrees"]
    _coarsest: Level

    @property
    def betti(self) -> tuple[int, ...]:
        """The Betti numbers on the finest grid."""
        counts = in_numpy(self._betti)
        counts = counts.transpose(-1, *range(counts.ndim - 1))
        return tuple(counts.tolist() if is_concrete(counts) else counts)


def reduced_spectra(
    shape: LevelSet,
    grid: Grid,
    count: int = 20,
    *,
    star: Star = "sharp",
    sets: Sequence[str] | None = None,
    rtol: float | None = None,
    max_memory: float | None = None,
    tol: float = DEFAULT_TOL,
    start: ReducedSpectra | None = None,
    capacity: int | None = None,
    max_zeros: int = 8,
    max_products: int = DEFAULT_MAX_PRODUCTS,
    progress: Progress | None = None,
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
        star: As in `grid_complex`. Choose `"smooth"` for optimisation.
        sets: Which of `"N"`, `"T"` and `"C"` to compute. By default all that exist.
        rtol: Refine until every estimated error is below this share of its value.
        max_memory: With `rtol`, stop and warn before needing more bytes than this (4e9).
        tol: The eigensolver's tolerance, as in `spectrum`.
        start: The result for a similar shape, to start the coarsest grid from.
        capacity: As in `grid_complex`, for the finest grid.
        max_zeros: Under `jit` and `vmap`, room for this many components and cavities.
        max_products: As in `spectrum`.
        progress: Called before each solve with the number done, the total so far and a label.
    """
    settings = Settings(
        positive_integer("count", count),
        tol,
        positive_integer("max_zeros", max_zeros),
        positive_integer("max_products", max_products),
    )
    if rtol is None and max_memory is not None:
        raise InputError("`max_memory` limits the refinement that `rtol` asks for. Give both.")
    if rtol is not None and capacity is not None:
        raise InputError("`capacity` is for one grid, and `rtol` changes the grid. Give only one.")
    if not isinstance(start, ReducedSpectra | None):
        raise InputError(f"`start` is a {type(start).__name__}. Give an earlier ReducedSpectra.")
    finest = grid_complex(shape, grid, star=star, capacity=capacity)
    if rtol is not None:
        rtol = relative_tolerance("rtol", rtol)
        if not is_concrete(finest):
            raise InputError(
                "`rtol` chooses the grid from the results, so it cannot be traced. Call it once "
                "outside jit, grad and vmap, then pass that result's `grid` without `rtol`."
            )
    sets = _checked_sets(sets, grid.dim)
    complexes = [_coarser(shape, grid, star, capacity, steps) for steps in (2, 1)] + [finest]
    done, total = itertools.count(), 3 * len(solved_sets(sets))

    def solve_on(complex_: GridComplex, names: Sequence[str], previous: Level) -> Level:
        def announce(name: str) -> None:
            if progress is not None:
                progress(next(done), total, f"{name} at spacing {min(complex_.spacing):.3g}")

        return solve_level(complex_, names, settings, previous, announce)

    levels: list[Level] = []
    for complex_ in complexes:
        previous = levels[-1] if levels else {} if start is None else start._coarsest
        levels.append(solve_on(complex_, sets, previous))
    coarsest = levels[0]
    order = 1 if star == "big" else 2
    results = {name: extrapolate([v[name] for v in levels], order, count) for name in sets}

    while rtol is not None and (rough := [n for n in sets if _worst(*results[n]) > rtol]):
        finer = grid.rescaled(1 / RATIO)
        limit = _DEFAULT_MAX_MEMORY if max_memory is None else max_memory
        if _memory(complexes[-1], finer, rough, settings) > limit:
            reached = max(_worst(*results[name]) for name in rough)
            warnings.warn(
                f"The estimated relative error is {reached:.1e}, not {rtol:g}: a spacing finer "
                f"than {min(grid.spacing):.3g} would pass the memory limit of {limit / 1e9:g} GB.",
                JaxhodgeWarning,
                stacklevel=2,
            )
            break
        grid, total = finer, total + len(solved_sets(rough))
        complexes = [*complexes[1:], grid_complex(shape, grid, star=star)]
        levels = [*levels[1:], solve_on(complexes[-1], rough, levels[-1])]
        results |= {name: extrapolate([v[name] for v in levels], order, count) for name in rough}

    betti = complexes[-1]._betti()
    warn_if(
        (in_numpy(complexes[-2]._betti()) != in_numpy(betti)).any(),
        "The two grids of the extrapolation give different Betti numbers, so some feature is "
        "barely resolved and the errors may be understated. Use a finer spacing.",
    )
    for modes in levels[-1].values():
        operator, pairs = modes.solved
        operator._warn_if_unresolved(pairs, in_numpy(modes.span)[0] + count)
    values, errors = ({name: results.get(name, (None, None))[i] for name in "NTC"} for i in (0, 1))
    return ReducedSpectra(
        **values, error=SpectralSets(**errors), grid=grid, _betti=betti, _coarsest=coarsest
    )


def _checked_sets(sets: Sequence[str] | None, dim: int) -> list[str]:
    existing = list("NTC"[:dim])
    if sets is not None and (not sets or not set(sets) <= set(existing)):
        raise InputError(f"`sets` is {sets!r}. In {dim}D, choose from {', '.join(existing)}.")
    return [name for name in existing if sets is None or name in sets]


def _coarser(
    shape: LevelSet, grid: Grid, star: Star, capacity: int | None, steps: int
) -> GridComplex:
    factor = RATIO**steps
    if capacity is not None:
        # A thin sheet loses cells only along two of its three axes.
        capacity = rounded_capacity(int(capacity / factor ** (grid.dim - 1)))
    try:
        return build_complex(shape, grid.rescaled(factor), "normal", star, capacity)
    except InputError as error:
        raise type(error)(
            f"On the extrapolation's grid of {factor:g} times the spacing: {error}"
        ) from error


def _worst(values: Array, errors: Array) -> float:
    return float(np.max(np.asarray(errors) / np.asarray(values)))


def _memory(current: GridComplex, finer: Grid, sets: Sequence[str], settings: Settings) -> float:
    """Estimate the bytes that solving on the grid `finer` takes."""
    rows = int(current.size(1 if "C" in sets else finer.dim)) * RATIO**finer.dim
    width = block_width(settings.candidates + int(max(current._betti())))
    return _BLOCKS * 4 * rows * width + _BYTES_PER_POINT * finer.size
