"""What a result says of the grid that it was solved on."""

import numpy as np

from ..._advice import worded
from ..._data import Region, warn
from ..._geometry import Grid
from ..._grid import Graded
from ..._status import THIN_MESSAGE
from ...shapes import Atoms
from ..planning import Resolved, describe


def warn_of_thinness(region: Region, place: np.ndarray | None) -> None:
    """Warn of features that are too thin, and say where the thinnest lies in the file."""
    where = ""
    if place is not None:
        in_file = (region.to_world @ np.append(place, 1))[:-1]
        where = f" The thinnest lies at ({', '.join(f'{x:.4g}' for x in in_file)})."
    warn(region.source.path, worded(f"{THIN_MESSAGE}{where} Try a smaller `spacing`."))


def note_on_resolved(region: Region, resolved: Resolved, grid: Grid) -> str:
    """Return a sentence that names a grid for thin features."""
    if not isinstance(resolved.shape, Graded):
        return note_on_grid(region, grid)
    return (
        f"Solved on {' x '.join(map(str, grid.shape))} points, whose spacing falls from "
        f"{max(grid.spacing):.3g} to {resolved.finest:.3g} {region.units} at thin gaps and parts."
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
            f"{describe(grid)} $units has {grid_betti}. {advice}.",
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
