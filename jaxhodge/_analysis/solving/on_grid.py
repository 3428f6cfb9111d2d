"""The spectra of a region, extrapolated over grids."""

import warnings
from collections.abc import Callable

import numpy as np

from ..._advice import core_messages, worded
from ..._data import Region, warn
from ..._errors import JaxhodgeWarning
from ..._geometry import Grid
from ..._progress import Progress
from ..._spectral import reduced_spectra
from ...shapes import Atoms
from ..held_warnings import collected_warnings
from ..planning import Survey, describe, finer_grid, in_standard_box
from .solution import Solution

# One step of refinement usually divides the estimated errors by this.
_GAIN = 3.0


@core_messages()
def solve_region(
    region: Region,
    survey: Survey,
    count: int,
    rtol: float | None,
    to_match: Callable[[], float] | None,
    max_memory: float,
    progress: Progress | None,
) -> Solution:
    """Solve on the surveyed grid, and warn if it has another topology than the data.

    If one affordable refinement should bring the median error below `to_match()`, it is made.
    """

    def solve(survey: Survey) -> tuple[Solution, list[str]]:
        with collected_warnings() as messages:
            return _solve(region, survey, count, rtol, max_memory, progress), messages

    solved, messages = solve(survey)
    is_near = to_match is not None and to_match() < solved.median_error < _GAIN * to_match()
    if is_near and (finer := finer_grid(region, survey, count, max_memory)):
        solved, messages = solve(finer)
    for message in messages:
        warnings.warn(worded("$message", message=message), JaxhodgeWarning, stacklevel=4)
    return solved


def _solve(
    region: Region,
    survey: Survey,
    count: int,
    rtol: float | None,
    max_memory: float,
    progress: Progress | None,
) -> Solution:
    shape, grid, corner = in_standard_box(region, survey.grid)
    limit = None if rtol is None else max_memory
    solved = reduced_spectra(shape, grid, count, rtol=rtol, max_memory=limit, progress=progress)
    finest = Grid.from_shape(solved.grid.shape, solved.grid.spacing, solved.grid.lower + corner)
    grid_betti = tuple(map(int, solved.betti))
    warn_of_topology(region, finest, grid_betti)
    names = "NTC"[: survey.grid.dim]
    return Solution(
        {name: np.asarray(getattr(solved, name), dtype=np.float64) for name in names},
        {name: np.asarray(getattr(solved.error, name), dtype=np.float64) for name in names},
        [note_on_grid(region, finest), *(survey.notes if solved.grid == grid else ())],
        finest,
        grid_betti,
    )


def warn_of_topology(region: Region, grid: Grid, grid_betti: tuple[int, ...]) -> None:
    """Warn if the grid has other Betti numbers than the data."""
    if grid_betti == region.betti:
        return
    advice = "Try a smaller `spacing`"
    if region.has_voxels:
        if not np.any(np.greater(grid.spacing, region.grid.spacing)):
            advice = "Some parts barely touch"
        advice += f"; the data's own spacing is {describe(region.grid)}"
    elif isinstance(region.shape, Atoms) and region.source.is_file:
        advice += ". A larger `radius` closes the crevices between the balls"
        if region.units == "angstrom":
            advice += ". `probe=1.4` fills those that water cannot enter"
    warn(
        region.source.path,
        worded(
            f"The data have Betti numbers {region.betti}, but the grid of spacing "
            f"{describe(grid)} $units has {grid_betti}, so the lowest values may be "
            f"further off than stated. {advice}.",
            units=region.units,
        ),
    )


def note_on_grid(region: Region, grid: Grid) -> str:
    """Return a sentence that names the grid."""
    note = f"Solved on {' x '.join(map(str, grid.shape))} points of spacing {describe(grid)}"
    if not region.has_voxels:
        return f"{note} {region.units}."
    is_own = grid.spacing == region.grid.spacing
    own = "that of the data" if is_own else f"the data have {describe(region.grid)}"
    return f"{note} {region.units} ({own})."
