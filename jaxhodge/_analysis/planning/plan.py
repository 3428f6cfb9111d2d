"""Whether a file is solved on a grid or on its own cells."""

import dataclasses
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..._advice import worded
from ..._data import Graph, Loaded, Mesh, Region, filled_region
from ..._errors import InputError
from .refinement import is_worth_refining
from .resolution import Survey, choose_grid


class OnGrid(NamedTuple):
    """A region, and the grid chosen for it."""

    region: Region
    survey: Survey


def choose_plan(
    loaded: Loaded, count: int, spacing: ArrayLike | None, on_mesh: bool, max_memory: float
) -> OnGrid | Mesh | Graph:
    """Return what to solve on.

    Tetrahedra go to a grid if one resolves their solid: the sparse factorisation for C takes
    minutes on a mesh that is fine enough to match the grid's accuracy.
    """
    path = loaded.source.path
    has_tetrahedra = isinstance(loaded, Mesh) and loaded.cells.shape[1] == 4
    if on_mesh and not has_tetrahedra:
        raise InputError(
            worded(
                "`on_mesh` does not apply to $path: it has no tetrahedra. Leave it out.", path=path
            )
        )
    if isinstance(loaded, Region):
        return OnGrid(loaded, choose_grid(loaded, count, spacing, max_memory))
    if isinstance(loaded, Graph) or on_mesh or not has_tetrahedra:
        if spacing is not None:
            raise InputError(
                worded("`spacing` does not apply to the cells of $path. Leave it out.", path=path)
            )
        return loaded
    region = filled_region(loaded)
    survey = choose_grid(region, count, spacing, max_memory)
    if not survey.resolves and is_worth_refining(loaded.cells):
        return loaded
    note = worded(
        "Solved the solid that they fill on grids. `on_mesh=True` solves on the tetrahedra."
    )
    return OnGrid(region, dataclasses.replace(survey, notes=(note, *survey.notes)))
