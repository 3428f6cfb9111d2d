"""The spectra of a mesh by Whitney's elements, extrapolated over its refinements."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._advice import core_messages, worded
from ..._data import Mesh, Simplices, boundary, faces, measures, warn
from ..._errors import CapacityError
from ..._mesh import mesh_complex
from ..._progress import Progress
from ..._sets import Sets
from ..._spectral import richardson_step
from ..planning import Refinement, growth, is_worth_refining, refined, unpinched
from .eigenforms import curl_modes, nonzero_modes
from .jumps import Jumps, has_inward_corners
from .solution import Solution

# With fewer free vertices for each value, a mesh is no start for an extrapolation.
_VERTICES_PER_VALUE = 3
# One mode's meshes can agree by chance, so errors are pooled over this many neighbours.
_POOLED = 5
# The factors of a mesh of n cells take about this many bytes times n to this power, by corners.
_MEMORY_LAW = {3: (5e3, 1.0), 4: (1.5e3, 4 / 3)}


class _Solved(NamedTuple):
    """The values on one mesh, and their relative errors by `Jumps` if it has inward corners."""

    values: Sets
    at_corners: Sets


@core_messages()
def solve_mesh(
    mesh: Mesh, count: int, rtol: float | None, max_memory: float, progress: Progress | None
) -> Solution:
    """Solve on up to three refinements of a mesh, and on more if `rtol` asks for it."""
    vertices, cells = unpinched(mesh.vertices, mesh.cells)
    is_pinched = len(vertices) > len(mesh.vertices)
    mesh = dataclasses.replace(mesh, vertices=vertices, cells=cells)
    meshes = refinements(mesh, count, max_memory)[-3:]
    has_corners = has_inward_corners(Refinement(vertices, cells))
    is_closed = len(boundary(mesh.cells)) == 0
    names = "T" if is_closed else "NTC"[: mesh.cells.shape[1] - 1]
    done = itertools.count()

    def solve(refinement: Refinement) -> _Solved:
        found, jumps = _Solved({}, {}), Jumps(refinement) if has_corners else None
        for name in names:
            if progress is not None:
                label = f"{name} on {len(refinement.cells):,} cells"
                progress(next(done), len(names) * len(meshes), label)
            complex_ = mesh_complex(
                *refinement, "tangential" if name == "T" else "normal", weld=False
            )
            modes = (
                curl_modes(complex_, count) if name == "C" else nonzero_modes(complex_, 0, count)
            )
            found.values[name] = modes.values
            if jumps is not None:
                found.at_corners[name] = jumps.errors(name, complex_, modes)
        return found

    solved = [solve(refinement) for refinement in meshes]
    spectra, error = _limits(solved, meshes[-1])
    while rtol is not None and (reached := max(max(error[n] / spectra[n]) for n in names)) > rtol:
        if _memory(meshes[-1].cells, growth(mesh.cells)) > max_memory:
            warn(
                mesh.source.path,
                f"The estimated relative error is {reached:.1e}, not {rtol:g}: a finer mesh would "
                f"pass the memory limit of {max_memory / 1e9:g} GB.",
            )
            break
        meshes.append(refined(*meshes[-1]))
        solved.append(solve(meshes[-1]))
        spectra, error = _limits(solved[-3:], meshes[-1])

    sizes = " and ".join(f"{len(refinement.cells):,}" for refinement in meshes[-2:])
    notes = [f"Extrapolated from Whitney's elements on {sizes} cells."]
    if len(meshes) == 1:
        notes = [worded(f"Solved by Whitney's elements on {sizes} cells. `rtol` refines the mesh.")]
    if is_pinched:
        notes.append(
            "Cells that meet only at a vertex were parted there, as no wave passes a point."
        )
    if is_closed:
        notes.append("The surface has no boundary, so N is the same as T.")
        spectra, error = ({"N": sets["T"], "T": sets["T"]} for sets in (spectra, error))
    return Solution(spectra, error, notes)


def refinements(mesh: Mesh, count: int, max_memory: float) -> list[Refinement]:
    """Return the meshes that are fine enough for `count` values and within the budget."""
    meshes = [Refinement(mesh.vertices, mesh.cells)]
    while True:
        vertices, cells = meshes[-1]
        if (needed := _memory(cells, 1)) > max_memory:
            raise CapacityError(
                worded(
                    f"{count} values on {len(cells):,} cells would need about {needed / 1e9:.3g} "
                    f"GB, over the memory limit of {max_memory / 1e9:g} GB. Give a coarser mesh, "
                    "or a higher `max_memory`. A smaller `count` needs less."
                )
            )
        free = len(vertices) - len(np.unique(boundary(cells)))
        if free < _VERTICES_PER_VALUE * count + mesh.betti[0]:
            meshes = []
        elif not is_worth_refining(cells, is_first=len(meshes) == 1):
            return meshes
        meshes.append(refined(vertices, cells))


def _limits(solved: list[_Solved], finest: Refinement) -> tuple[Sets, Sets]:
    spectra, error = {}, {}
    for name, last in solved[-1].values.items():
        limits = _extrapolated([one.values[name] for one in solved])
        if len(solved) == 1:
            # Equilateral triangles of side h err by λ²h²/16. Twice that covers other shapes.
            share = last * _square_side(finest) / 8
        else:
            share = _pooled(limits[-1] / last - 1)
        if len(limits) == 2:
            share = np.clip(_pooled(limits[0] / limits[1] - 1), share / 20, 3 * share)
        if solved[-1].at_corners:
            # What extrapolation leaves of the estimated errors, it leaves of the true ones.
            left = _extrapolated([one.at_corners[name] for one in solved])[-1]
            share = np.maximum(share, _pooled(left))
        order = np.argsort(limits[-1])
        spectra[name], error[name] = limits[-1][order], (share * last)[order]
    return spectra, error


def _extrapolated(values: list[NDArray[np.float64]]) -> list[NDArray[np.float64]]:
    """Return the limit from each two successive meshes, or the values of the only one."""
    pairs = itertools.pairwise(values)
    return [b + richardson_step(b - a, ratio=2, order=2) for a, b in pairs] or values


def _pooled(changes: NDArray[np.float64]) -> NDArray[np.float64]:
    return ndimage.maximum_filter1d(np.abs(changes), _POOLED)


def _square_side(refinement: Refinement) -> float:
    """Return the mean over the shape of the square of a cell's longest side."""
    edges, numbers = faces(refinement.cells, 2)
    squares = np.sum(np.diff(refinement.vertices[edges], axis=1) ** 2, axis=(1, 2))
    return float(np.average(squares[numbers].max(axis=1), weights=measures(*refinement)))


def _memory(cells: Simplices, factor: int) -> float:
    scale, power = _MEMORY_LAW[cells.shape[1]]
    return scale * (len(cells) * factor) ** power
