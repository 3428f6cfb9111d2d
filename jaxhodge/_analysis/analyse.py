"""The steps from a file or a shape to its analysis."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._advice import core_messages, worded
from .._checks import positive_integer, relative_tolerance
from .._data import Graph, Loaded, Mesh, Region, warn
from .._geometry import Grid
from .._progress import Progress
from .._sets import Sets
from .planning import MEMORY_LIMIT, OnGrid, choose_plan
from .results import Analysis, recorded_spacing
from .solving import RegionSolver, Solution, boundary_shares, solve_graph, solve_mesh
from .subject import Subject, read_subject, takes_subject

# The boundary's share is all that is left once the grid's is below this much of it, at every value.
_REST_SHARE = 0.5
# Larger errors than this are themselves only roughly known.
_ROUGHEST_AIM = 0.1


@takes_subject
def analyse(
    region: Subject,
    count: int = 20,
    *,
    spacing: ArrayLike | None = None,
    rtol: float | None = None,
    on_mesh: bool = False,
    max_memory: float = MEMORY_LIMIT,
    progress: Progress | None = None,
    grid: Grid | None = None,
    **options: Any,
) -> Analysis:
    """Compute the reduced spectra of a file or a shape, as `jaxhodge spectrum` does.

    Args:
        region: A file's path, what `load` returned, or a shape with its `grid`.
        count: The number of nonzero eigenvalues in each set.
        spacing: For a solid, the grid's spacing in its units: one number, or one for each axis.
            The default takes some seconds, and up to twice as long if that resolves the
            region's topology or its thinnest part.
        rtol: Refine the grid or mesh until its share of every relative error is this small.
            For voxels it stops sooner, with a warning, if only the boundary's share is left.
        on_mesh: Solve on a mesh's own tetrahedra. By default the solid that they fill is solved
            on grids if those resolve it, which is more accurate in the same time.
        max_memory: Refuse a problem, or stop refining, before it needs more bytes than this.
        progress: Called as `progress(done, total, label)` between solves.
        grid: For a shape, a grid that encloses it. It is solved on, unless `spacing` gives the
            same box another spacing. A `shapes.Sampled` has its own.
        **options: For a path, further arguments of `load`.

    Returns:
        The Betti numbers of the data at full resolution, the spectra and their errors.

    Raises:
        InputError: The grid is too coarse for `count` values, or would pass `max_memory`.

    Warns:
        JaxhodgeWarning: A grid has another topology than the data, an error is as large as its
            value, or `rtol` asks for more than the file can tell.

    Example:
        ```python
        analysis = jh.analyse("organs.nii.gz", count=10, label=31)
        print(analysis.betti, analysis.N, analysis.error["N"])
        ```
    """
    with core_messages():
        count = positive_integer("count", count)
        rtol = None if rtol is None else relative_tolerance("rtol", rtol)
    region, spacing = read_subject(region, grid, spacing, max_memory, options)
    path = region.source.path
    plan = choose_plan(region, count, spacing, on_mesh, max_memory)
    # The shares take the host a tenth as long as the solve, for which it would only wait.
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(_shares, region, count)

        def typical() -> float:
            return float(np.median([*pending.result().values()]))

        aim = None if rtol is None else _reachable(region, rtol, typical())
        if isinstance(plan, OnGrid):
            solver = RegionSolver(*plan, count, max_memory, progress)
            solved = solver.solution(aim, pending.result if spacing is None else None)
        elif isinstance(plan, Mesh):
            solved = solve_mesh(plan, count, aim, max_memory, progress)
        else:
            solved = solve_graph(plan, count, aim, progress)

    spectra, shares = solved.spectra, pending.result()
    of_boundary = {name: values * shares[name][: len(values)] for name, values in spectra.items()}
    for name, least in (solved.leeway or {}).items():
        of_boundary[name] = np.maximum(of_boundary[name], least)
    error = {name: solved.error[name] + of_boundary[name] for name in spectra}
    if unresolved := sum(int(np.sum(error[name] >= spectra[name])) for name in spectra):
        warn(
            path,
            worded(
                f"The error is as large as the value for {unresolved} of the eigenvalues, so "
                f"they tell nothing. Try {'a smaller `spacing`' if solved.grid else '`rtol=0.1`'}."
            ),
        )
    return Analysis(
        betti=region.betti,
        spectra=spectra,
        error=error,
        units=region.units,
        grid=solved.grid,
        grid_betti=solved.grid_betti,
        notes=(*region.notes, *solved.notes, *_notes_on_shares(region, typical(), solved)),
        source=region.source,
        settings={
            "count": count,
            "spacing": recorded_spacing(spacing),
            "rtol": rtol,
            **({"on_mesh": True} if on_mesh else {}),
        },
        boundary_error=of_boundary,
    )


def _shares(loaded: Loaded, count: int) -> Sets:
    if isinstance(loaded, Region):
        return boundary_shares(loaded, count)
    flat = 0.0 if isinstance(loaded, Graph) else loaded.boundary_error
    return {name: np.full(count, flat) for name in "NTC"}


def _has_voxels(loaded: Loaded) -> bool:
    return isinstance(loaded, Region) and loaded.has_voxels


def _reachable(loaded: Loaded, rtol: float, share: float) -> float:
    """Return the tolerance to refine to, and warn if the boundary's `share` is above `rtol`."""
    if rtol >= share:
        return rtol
    # Facets may be the shape itself, whose values are then worth any accuracy.
    aim = max(rtol, min(share * _REST_SHARE, _ROUGHEST_AIM)) if _has_voxels(loaded) else rtol
    outcome = f"`rtol={rtol:g}` applies only to the rest of the error."
    if aim > rtol:
        outcome = f"Refining stops when the grid's share is below {aim:.1e}, and not {rtol:g}."
    cause = f"The file's boundary leaves an error of about {share:.1e}, which no grid removes."
    warn(loaded.source.path, worded(f"{cause} {outcome}"))
    return aim


def _notes_on_shares(loaded: Loaded, share: float, solved: Solution) -> list[str]:
    # Rounding leaves a flat mesh a trace of a bend.
    if share < 1e-6:
        return []
    included = f"The errors include {100 * share:.2g}% for"
    if not isinstance(loaded, Region) or not loaded.has_voxels:
        return [f"{included} the facets, in case they stand for a curved boundary."]
    cause = "staircase" if loaded.leeway is None else "place of the"
    of_grid = 100 * solved.median_error
    return [f"{included} the {cause} boundary and {of_grid:.2g}% for the grid, in the median."]
