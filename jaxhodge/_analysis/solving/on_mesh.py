"""The spectra of a mesh by Whitney's elements, extrapolated over its refinements."""

import itertools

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
from ..planning import Refinement, growth, is_worth_refining, refined
from .eigenforms import curl_modes, nonzero_modes
from .solution import Solution

# With fewer free vertices for each value, a mesh is no start for an extrapolation.
_VERTICES_PER_VALUE = 3
# One mode's meshes can agree by chance, so errors are pooled over this many neighbours.
_POOLED = 5
# The factors of a mesh of n cells take about this many bytes times n to this power, by corners.
_MEMORY_LAW = {3: (5e3, 1.0), 4: (1.5e3, 4 / 3)}


@core_messages()
def solve_mesh(
    mesh: Mesh, count: int, rtol: float | None, max_memory: float, progress: Progress | None
) -> Solution:
    """Solve on up to three refinements of a mesh, and on more if `rtol` asks for it."""
    meshes = refinements(mesh, count, max_memory)[-3:]
    is_closed = len(boundary(mesh.cells)) == 0
    names = "T" if is_closed else "NTC"[: mesh.cells.shape[1] - 1]
    done = itertools.count()

    def solve(refinement: Refinement) -> Sets:
        sets = {}
        for name in names:
            if progress is not None:
                label = f"{name} on {len(refinement.cells):,} cells"
                progress(next(done), len(names) * len(meshes), label)
            sets[name] = _lowest(refinement, name, count)
        return sets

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
        notes = [
            worded(
                f"Solved by Whitney's elements on {sizes} cells. The errors follow from their "
                "size, and leave out the effect of inward corners. `rtol` refines the mesh."
            )
        ]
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


def _lowest(refinement: Refinement, name: str, count: int) -> NDArray[np.float64]:
    complex_ = mesh_complex(*refinement, boundary="tangential" if name == "T" else "normal")
    return (
        curl_modes(complex_, count) if name == "C" else nonzero_modes(complex_, 0, count)
    ).values


def _limits(solved: list[Sets], finest: Refinement) -> tuple[Sets, Sets]:
    spectra, error = {}, {}
    for name in solved[-1]:
        values = [sets[name] for sets in solved]
        if len(values) == 1:
            # Equilateral triangles of side h err by λ²h²/16. Twice that covers other shapes.
            spectra[name], error[name] = values[0], values[0] ** 2 * _square_side(finest) / 8
            continue
        limits = [
            fine + richardson_step(fine - coarse, ratio=2, order=2)
            for coarse, fine in itertools.pairwise(values)
        ]
        # At a right-angled inward corner, as much is left as the extrapolation corrects.
        share = correction = _pooled(limits[-1] / values[-1] - 1)
        if len(limits) == 2:
            disagreement = _pooled(limits[0] / limits[1] - 1)
            share = np.clip(disagreement, correction / 20, 3 * correction)
        order = np.argsort(limits[-1])
        spectra[name], error[name] = limits[-1][order], (share * values[-1])[order]
    return spectra, error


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
