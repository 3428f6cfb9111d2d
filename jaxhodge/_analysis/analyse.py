"""The steps from a file or a shape to its analysis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._advice import core_messages, worded
from .._checks import positive_integer, relative_tolerance
from .._data import Graph, Loaded, Mesh, Region, warn
from .._geometry import Grid
from .._progress import Progress
from .planning import MEMORY_LIMIT, OnGrid, choose_plan
from .results import Analysis, recorded_spacing
from .solving import solve_graph, solve_mesh, solve_region
from .subject import Subject, read_subject, takes_subject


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
    boundary_error = 0.0 if isinstance(region, Graph) else region.boundary_error
    if rtol is not None and rtol < boundary_error:
        warn(
            path,
            worded(
                f"The file's boundary leaves an error of about {boundary_error:.1e}, which no "
                f"grid removes. `rtol={rtol:g}` applies only to the rest of the error."
            ),
        )

    plan = choose_plan(region, count, spacing, on_mesh, max_memory)
    if isinstance(plan, OnGrid):
        solved = solve_region(plan.region, plan.survey, count, rtol, max_memory, progress)
    elif isinstance(plan, Mesh):
        solved = solve_mesh(plan, count, rtol, max_memory, progress)
    else:
        solved = solve_graph(plan, count, rtol, progress)

    spectra = solved.spectra
    error = {name: solved.error[name] + boundary_error * spectra[name] for name in spectra}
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
        notes=(*region.notes, *solved.notes, *_notes_on_boundary(region, boundary_error)),
        source=region.source,
        settings={
            "count": count,
            "spacing": recorded_spacing(spacing),
            "rtol": rtol,
            **({"on_mesh": True} if on_mesh else {}),
        },
    )


def _notes_on_boundary(loaded: Loaded, share: float) -> list[str]:
    # Rounding leaves a flat mesh a trace of a bend.
    if share < 1e-6:
        return []
    included = f"The errors include {100 * share:.2g}% for"
    if not (isinstance(loaded, Region) and loaded.has_voxels):
        return [f"{included} the facets, in case they stand for a curved boundary."]
    advice = "" if "smooth" in loaded.source.options else " `smooth=True` lessens it."
    return [worded(f"{included} the staircase boundary.{advice}")]
