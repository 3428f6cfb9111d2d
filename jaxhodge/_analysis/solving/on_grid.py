"""The spectra of a region, extrapolated over grids."""

import numpy as np

from ..._advice import core_messages, worded
from ..._data import Region, warn
from ..._geometry import Grid
from ..._progress import Progress
from ..._spectral import reduced_spectra
from ...shapes import Atoms
from ..planning import Survey, describe
from .solution import Solution


@core_messages()
def solve_region(
    region: Region,
    survey: Survey,
    count: int,
    rtol: float | None,
    max_memory: float,
    progress: Progress | None,
) -> Solution:
    """Solve on the surveyed grid, and warn if it has another topology than the data."""
    limit = None if rtol is None else max_memory
    solved = reduced_spectra(
        region.shape, survey.grid, count, rtol=rtol, max_memory=limit, progress=progress
    )
    grid_betti = tuple(map(int, solved.betti))
    warn_of_topology(region, solved.grid, grid_betti)
    names = "NTC"[: survey.grid.dim]
    return Solution(
        {name: np.asarray(getattr(solved, name), dtype=np.float64) for name in names},
        {name: np.asarray(getattr(solved.error, name), dtype=np.float64) for name in names},
        [note_on_grid(region, solved.grid), *(survey.notes if solved.grid == survey.grid else ())],
        solved.grid,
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
    own = "that of the data" if grid == region.grid else f"the data have {describe(region.grid)}"
    return f"{note} {region.units} ({own})."
