"""The eigenforms and harmonic fields of a file or a shape, in its own coordinates."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._advice import core_messages, worded
from .._complex import betti
from .._data import Graph, Listed, Loaded, Mesh, boundary, inside_on, levels_on
from .._decompose import harmonic_basis
from .._errors import InputError
from .._geometry import Grid, zero_surface
from .._grid import Graded, Grading, GridComplex, grid_complex
from .._io import Voxels
from .._mesh import mesh_complex
from .._progress import Progress
from .planning import MEMORY_LIMIT, OnGrid, Resolved, choose_plan
from .results import Forms, OnCells, OnVertices
from .solving import (
    Eigenforms,
    RegionSolver,
    boundary_shares,
    curl_modes,
    nonzero_modes,
    note_on_grid,
    note_on_resolved,
    refinements,
    tunnel_basis,
    warn_of_topology,
)
from .subject import Subject, read_subject, takes_subject

# The grid is the one that `analyse` chooses by default, unless a higher form is asked for.
_DEFAULT_COUNT = 20
# More forms than this would fit no memory, so a longer range is a slip of the hand.
_LONGEST_RANGE = 100_000
# The corners of a square and of a cube, in the order of VTK.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CORNERS = {2: _SQUARE, 3: [(*corner, z) for z in (0, 1) for corner in _SQUARE]}

Wanted = list[tuple[str, int | None]]
Setting = Callable[[str], tuple[Any, int]]
"""Gives the complex and the degree in which a set's forms are found."""
Sampler = Callable[[Any, int, NDArray], NDArray]
"""Gives the field of a form, from its complex and its degree."""


class _Found(NamedTuple):
    fields: dict[str, NDArray]
    eigenvalues: dict[str, float]
    tunnels: dict[str, float]


@takes_subject
def forms(
    region: Subject,
    names: str | Sequence[str] = ("N1", "T1"),
    *,
    spacing: ArrayLike | None = None,
    on_mesh: bool = False,
    max_memory: float = MEMORY_LIMIT,
    progress: Progress | None = None,
    grid: Grid | None = None,
    **options: Any,
) -> Forms:
    """Compute eigenforms and harmonic fields of a file or a shape, as `jaxhodge forms` does.

    Args:
        region: As in `analyse`, but no graph.
        names: `"N1"` is the form of the first value of N, and likewise for T and C. `"H1"` is a
            harmonic field that circles a tunnel or a hole, and `"H"` stands for all of them.
            `"T1-T200"` is a range.
        spacing: As in `analyse`.
        on_mesh: As in `analyse`.
        max_memory: As in `analyse`.
        progress: Called as `progress(done, total, label)` before each set.
        grid: As in `analyse`.
        **options: As in `analyse`.

    Returns:
        Scalar fields for N and T, and vector fields for C and H. Each has a mean square of
        1 / volume. The fields H are orthogonal, each is drawn towards a tunnel of its own,
        and the widest tunnel comes first.

    Example:
        ```python
        tunnels = jh.forms("map.mrc", "H", level=0.03)
        tunnels.save("tunnels.vtu")
        ```
    """
    region, spacing = read_subject(region, grid, spacing, max_memory, options)
    if isinstance(region, Graph):
        raise InputError(f"{region.source.path} is a graph, so its forms have no place in space.")
    wanted = parse_names(names, len(region.betti) - 1)
    _check_tunnels(region, wanted)
    count = max(_DEFAULT_COUNT, *(index or 0 for name, index in wanted))
    plan = choose_plan(region, count, spacing, on_mesh, max_memory)
    if isinstance(plan, OnGrid):
        return _on_grid(
            plan,
            None if spacing is not None else _resolved(plan, count, max_memory),
            wanted,
            progress,
        )
    assert isinstance(plan, Mesh)
    return _on_mesh(plan, wanted, count, max_memory, progress)


def spelled_out(names: str | Sequence[str]) -> list[str]:
    """Return the names one by one, and each range such as T1-T3 as its members."""
    words = []
    for word in names.split(",") if isinstance(names, str) else map(str, names):
        ends = re.fullmatch(r"\s*([NTCH])(\d+)\s*[-–]\s*([NTCH]?)(\d+)\s*", word.upper())
        if ends is None:
            words.append(word)
        elif ends[3] in ("", ends[1]) and 0 <= int(ends[4]) - int(ends[2]) < _LONGEST_RANGE:
            words += [f"{ends[1]}{place}" for place in range(int(ends[2]), int(ends[4]) + 1)]
        else:
            raise InputError(f"{word!r:.30} is no range. Give a rising one in one set, as T1-T200.")
    return words


def parse_names(names: str | Sequence[str], dim: int) -> Wanted:
    """Return each name's set, and its place in it from 1 on, or None for all of H."""
    wanted: Wanted = []
    for word in spelled_out(names) or [""]:
        found = re.fullmatch(r"([NTCH])([1-9]\d*)|H", str(word).strip().upper())
        if found is None or (found[1] == "C" and dim == 2):
            choices = "N1, T2, C1 or H1" if dim == 3 else "N1, T2 or H1 (C needs a solid)"
            raise InputError(f"{word!r:.30} names no form. Give names such as {choices}, or H.")
        wanted.append((found[1], int(found[2])) if found[1] else ("H", None))
    return wanted


def _check_tunnels(region: Loaded, wanted: Wanted) -> None:
    """Refuse a harmonic field that the data lack, and that no finer grid would find."""
    path, tunnels = region.source.path, region.betti[1]
    highest = max((place or 1 for name, place in wanted if name == "H"), default=0)
    if highest and not tunnels:
        raise InputError(f"The shape in {path} has no tunnel or hole. Leave out H.")
    if highest > tunnels:
        raise InputError(
            f"There is no H{highest}: the last harmonic field of {path} is H{tunnels}. Ask for a "
            "lower one, or for H."
        )


@core_messages()
def _resolved(plan: OnGrid, count: int, max_memory: float) -> Resolved | None:
    """Return the grid on which `analyse` resolves all thin features, if it needs one."""
    solver = RegionSolver(*plan, count, max_memory, None)
    if solver.resolved is None or not solver.resolved.is_whole:
        return None
    return solver.worth_solving(solver.first_look(lambda: boundary_shares(plan.region, count))[1])


@core_messages()
def _on_grid(
    plan: OnGrid, resolved: Resolved | None, wanted: Wanted, progress: Progress | None
) -> Forms:
    region, grid, inside = plan.region, plan.survey.grid, plan.survey.inside
    shape, cells_grid = (region.shape, grid) if resolved is None else resolved[:2]
    # One complex serves all sets: a tangential form is a normal one of the opposite degree.
    complex_ = grid_complex(shape, cells_grid)
    warn_of_topology(region, grid, betti(complex_))
    degrees = {"N": 0, "T": grid.dim, "C": 1, "H": grid.dim - 1}
    grading = shape.grading if isinstance(shape, Graded) else None
    if resolved is not None and grading is None:
        grid, inside = cells_grid, inside_on(shape, cells_grid)

    def sample(complex_: GridComplex, degree: int, form: NDArray) -> NDArray:
        if grading is not None:
            return grading.field_at(complex_, degree, form, grid.points()[inside])
        return np.asarray(complex_.to_field(degree, form), np.float64)[inside]

    found = _fields(wanted, lambda name: (complex_, degrees[name]), sample, progress, grading)
    notes = [note_on_grid(region, grid), *plan.survey.notes]
    notes = notes if resolved is None else [note_on_resolved(region, resolved, cells_grid)]

    affine = region.to_world @ np.block(
        [[np.diag(grid.spacing), np.c_[list(grid.lower)]], [np.zeros(grid.dim), 1.0]]
    )
    steps, origin = affine[:-1, :-1], affine[:-1, -1]
    # In the plane, the opposite degree is a quarter turn away.
    turn = np.eye(3) if grid.dim == 3 else np.array([[0, -1], [1, 0]])
    frame = region.to_world[:-1, :-1] @ turn
    values = {name: v @ frame.T if v.ndim == 2 else v for name, v in found.fields.items()}

    corners = np.argwhere(inside)[:, None] + np.array(_CORNERS[grid.dim])
    lattice = np.add(grid.shape, 1)
    used, cells = np.unique(np.ravel_multi_index(tuple(corners.T), lattice).T, return_inverse=True)
    vertices = (np.column_stack(np.unravel_index(used, lattice)) - 0.5) @ steps.T + origin
    surface, levels = None, levels_on(region.shape, grid)
    if grid.dim == 3:
        index, triangles = zero_surface(levels)
        surface = (index @ steps.T + origin)[triangles]
    return Forms(
        values=values,
        eigenvalues=found.eigenvalues,
        vertices=vertices,
        cells=cells.reshape(corners.shape[:2]),
        units=region.units,
        notes=(*region.notes, *notes),
        source=region.source,
        surface=surface,
        _voxels=Voxels(inside, affine),
        tunnels=found.tunnels,
        _levels=levels,
        _region=region,
    )


@core_messages()
def _on_mesh(
    mesh: Mesh, wanted: Wanted, count: int, max_memory: float, progress: Progress | None
) -> Forms:
    vertices, cells = refinements(mesh, count, max_memory)[0]

    def setting(name: str) -> tuple[Any, int]:
        complex_ = mesh_complex(vertices, cells, "normal" if name in "NC" else "tangential")
        return complex_, 0 if name in "NT" else 1

    def sample(complex_: Any, degree: int, form: NDArray) -> NDArray:
        if degree > 0:
            return np.asarray(complex_.to_field(degree, form), np.float64)
        field = np.zeros(len(vertices))
        field[complex_.cells(0)[:, 0]] = form
        return field

    found = _fields(wanted, setting, sample, progress)
    in_world = vertices + mesh.to_world[:-1, -1]
    # A refinement keeps the vertices of its mesh, and lists them first.
    own = np.arange(len(mesh.vertices))
    scalars = {name: field for name, field in found.fields.items() if field.ndim == 1}
    return Forms(
        values=OnCells(found.fields, cells),
        eigenvalues=found.eigenvalues,
        vertices=in_world,
        cells=cells,
        units=mesh.units,
        notes=(*mesh.notes, f"Solved by Whitney's elements on {len(cells):,} cells."),
        source=mesh.source,
        surface=in_world[boundary(cells)] if cells.shape[1] == 4 else None,
        _voxels=None,
        _on_vertices=OnVertices(scalars, mesh.listed or Listed(in_world[own], own)),
        tunnels=found.tunnels,
    )


def _fields(
    wanted: Wanted,
    setting: Setting,
    sample: Sampler,
    progress: Progress | None,
    grading: Grading | None = None,
) -> _Found:
    """Return the wanted fields, set by set."""
    found = _Found({}, {}, {})
    sets = list(dict.fromkeys(name for name, _ in wanted))
    for done, name in enumerate(sets):
        if progress is not None:
            progress(done, len(sets), name)
        complex_, degree = setting(name)
        places = [place for owner, place in wanted if owner == name]
        highest = max(place or 1 for place in places)
        if name == "H":
            basis, widths = _harmonic(complex_, degree, grading)
            modes = Eigenforms(np.zeros(len(widths)), basis)
        elif name == "C":
            modes = curl_modes(complex_, highest)
        else:
            modes = nonzero_modes(complex_, degree, highest)
        if len(modes.values) < highest:
            raise InputError(
                worded(
                    f"There is no {name}{highest}: on these cells {name} has {len(modes.values)} "
                    "forms. Ask for a lower one, or give a smaller `spacing`."
                )
            )
        every = range(1, len(modes.values) + 1)
        for place in itertools.chain.from_iterable([p] if p else every for p in places):
            found.fields[f"{name}{place}"] = sample(complex_, degree, modes.forms[:, place - 1])
            found.eigenvalues[f"{name}{place}"] = float(modes.values[place - 1])
            if name == "H":
                found.tunnels[f"H{place}"] = float(widths[place - 1])
    return found


def _harmonic(
    complex_: Any, degree: int, grading: Grading | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    basis = np.asarray(harmonic_basis(complex_, degree), np.float64)
    if not isinstance(complex_, GridComplex):
        incidence = complex_.coboundary(0).to_scipy()
        return tunnel_basis(basis, np.ones(1), incidence, np.asarray(complex_.centers(0)))
    # On a grid the form is a flux, whose star circulates between the centres of the voxels.
    stars, points = np.asarray(complex_.star(degree)), np.asarray(complex_.centers(complex_.dim))
    points = points if grading is None else np.asarray(jax.vmap(grading.point)(points))
    return tunnel_basis(basis, stars, complex_.coboundary(degree).to_scipy().T, points)
