"""The steps from a file to its Betti numbers and spectra along a filtration."""

import collections
import os
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._advice import core_messages, worded
from .._checks import positive_integer
from .._data import Region, Source, inside_on, warn
from .._errors import ConvergenceError, InputError
from .._geometry import Grid
from .._grid import Star, discretise, voxel_betti
from .._persistence import Sweep
from .._progress import Progress
from .._sets import Sets
from .._spectral import checked_options
from .held_warnings import collected_warnings, warning_once
from .planning import MEMORY_LIMIT, choose_grid, in_one_box
from .results import Curves, recorded_spacing
from .series import (
    Series,
    checked_region,
    chosen_series,
    default_series,
    series_regions,
    shared_notes,
    step_name,
)
from .solving import boundary_shares, note_on_grid
from .subject import Subject, check_subject, read_subject, takes_subject

# Each solve carries a vector for every zero, and the speckle of a noisy map has thousands.
_MOST_ZEROS = 300

_OTHER_TOPOLOGY = (
    "The grid has other Betti numbers than the data, so the lowest values may be further off "
    "than stated. Try a smaller `spacing`."
)


@takes_subject
def persist(
    path: Subject,
    count: int = 5,
    *,
    levels: ArrayLike | None = None,
    radii: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    star: Star = "sharp",
    extrapolate: bool = True,
    spacing: ArrayLike | None = None,
    max_memory: float = MEMORY_LIMIT,
    progress: Progress | None = None,
    grid: Grid | None = None,
    **options: Any,
) -> Curves:
    """Follow a file or a shape along a filtration, as `jaxhodge persist` does.

    Give one of `levels`, `radii` and `offsets`. With none, eight steps are chosen and noted.

    Args:
        path: As in `analyse`, but no mesh or graph. A shape takes `offsets` only. For `levels`
            or `radii`, the file of a loaded region is read again.
        count: The number of nonzero eigenvalues in each set.
        levels: Values of the `level` of `load`, for a map, a scan or a grey picture.
        radii: Values of the `radius` of `load`, for a molecule or points.
        offsets: Distances by which to grow any region. Negative ones shrink it.
        star: As in `grid_complex`.
        extrapolate: As in `filtration_spectra`.
        spacing: As in `analyse`. The default is chosen for the largest region.
        max_memory: Refuse a grid that needs more bytes than this.
        progress: Called as `progress(done, total, label)` before each step.
        grid: As in `analyse`.
        **options: As in `analyse`.

    Warns:
        JaxhodgeWarning: At some steps the grid has another topology than the data, or is too
            coarse to give eigenvalues.

    Example:
        ```python
        curves = jh.persist("C60.xyz", radii=[1.0, 1.7])
        print(curves.betti, curves.T)
        ```
    """
    count = positive_integer("count", count)
    check_star(star)
    series, notes = chosen_series(levels, radii, offsets, options), []
    subject: Path | Region
    if isinstance(path, str | os.PathLike):
        check_subject(path, grid, max_memory, options)
        subject = Path(path)
    else:
        loaded, spacing = read_subject(path, grid, spacing, max_memory, options)
        subject, options = checked_region(loaded), dict(loaded.source.options)
    with warning_once():
        if series is None:
            series = default_series(subject, options)
            ends = " to ".join(map(step_name, (series.steps[0], series.steps[-1])))
            notes.append(f"Assumed that the {series.parameter} runs from {ends}.")
        found = series_regions(subject, series, options, max_memory)
    places = [place for place, region in enumerate(found) if region]
    regions = dict(zip(places, in_one_box([region for region in found if region]), strict=True))
    largest = max(regions.values(), key=lambda region: region.volume)
    grid = choose_grid(largest, count, spacing, max_memory).grid

    sweep = Sweep(discretise(grid, star), checked_options(grid.dim, count, None), extrapolate)
    spectra, error = _solve(largest.source.path, sweep, series, regions, progress)
    notes += [*shared_notes(list(regions.values())), note_on_grid(largest, grid)]
    given = {key: value for key, value in largest.source.options.items() if key != series.parameter}
    return Curves(
        parameter=series.parameter,
        steps=np.array(series.steps),
        betti=np.array([region.betti if region else (0,) * (grid.dim + 1) for region in found]),
        volume=np.array([region.volume if region else 0.0 for region in found]),
        spectra=spectra,
        error=error,
        units=largest.units,
        grid=grid,
        notes=tuple(notes),
        source=Source.recorded(largest.source.path, given, largest.source.sha256),
        settings={
            "count": count,
            "star": star,
            "extrapolate": bool(extrapolate),
            "spacing": recorded_spacing(spacing),
        },
    )


def check_star(star: Star) -> None:
    """Refuse a star that grids lack, before any file is read."""
    if star not in get_args(Star):
        raise InputError(f'The star is {star!r}. Choose "sharp", "smooth" or "big".')


@core_messages()
def _solve(
    path: Path, sweep: Sweep, series: Series, regions: dict[int, Region], progress: Progress | None
) -> tuple[Sets, Sets]:
    """Solve from the largest region down, and say each complaint once with all its steps."""
    layout = len(series.steps), sweep.options.count
    spectra = {name: np.full(layout, np.nan) for name in sweep.options.sets}
    error = {name: np.full(layout, np.nan) for name in sweep.options.sets if sweep.extrapolate}
    complaints = collections.defaultdict(set)
    for place in set(range(len(series.steps))) - set(regions):
        complaints["The region is empty, so it has no eigenvalues."].add(place)

    order = sorted(regions, key=lambda place: -regions[place].volume)
    sweep, solved, failures = sweep.up_to(regions[order[0]].shape), None, []
    for done, place in enumerate(order):
        region = regions[place]
        if progress is not None:
            progress(done, len(order), f"{series.parameter} {step_name(series.steps[place])}")
        try:
            with collected_warnings() as messages:
                _check_zeros(sweep, region)
                solved = sweep.solve(region.shape, solved)
        except (InputError, ConvergenceError) as failure:
            failures.append(failure)
            complaints[f"There are no eigenvalues. {failure}"].add(place)
            continue
        if solved.betti != region.betti:
            messages = [worded(_OTHER_TOPOLOGY)]
        for message in messages:
            complaints[message].add(place)
        for name in spectra:
            spectra[name][place] = getattr(solved, name)
        shares = boundary_shares(region, sweep.options.count) if error else {}
        for name in error:
            of_grid = np.asarray(getattr(solved.error, name))
            error[name][place] = of_grid + shares[name] * spectra[name][place]
    if len(failures) == len(order):
        raise failures[0]
    for message, places in complaints.items():
        steps = ", ".join(step_name(series.steps[place]) for place in sorted(places))
        warn(path, f"At the {series.parameter} {steps}: {message}")
    return spectra, error


def _check_zeros(sweep: Sweep, region: Region) -> None:
    cavities = region.betti[2] if sweep.method.grid.dim == 3 else 0
    if max(region.betti[0], cavities) <= _MOST_ZEROS:
        return
    betti = voxel_betti(inside_on(region.shape, sweep.method.grid))
    if max(betti[0], betti[2]) > _MOST_ZEROS:
        raise InputError(
            f"The region has over {_MOST_ZEROS} components or cavities. Try a step with less "
            "noise. `largest=True` keeps one component."
        )
