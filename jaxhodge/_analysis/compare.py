"""One Laplacian of one shape, in its Hodge, BIG and combinatorial versions."""

import dataclasses
import itertools
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._advice import core_messages, worded
from .._complex import Complex, betti, checked_degree
from .._data import Graph, Loaded, Mesh, Region, filled_region, inside_on
from .._errors import CapacityError, InputError
from .._geometry import Grid
from .._grid import grid_complex
from .._mesh import mesh_complex
from .._progress import Progress
from .._simplicial import clique_complex
from .._spectral import spectrum
from .named_shapes import NAMED_SHAPES

Values = NDArray[np.float64]

_JSON_FORMAT = 1
# Inside points of the default grid, by dimension. The clique complex has up to 12 cells for each.
_DEFAULT_POINTS = {2: 4000, 3: 2500}
# Factorising more than this many cells of one degree would take several gigabytes.
_MOST_CELLS = {2: 2_000_000, 3: 200_000}
# The grid's box takes about 600 bytes for each point.
_MOST_BOX_POINTS = 6_000_000


class _Domain(NamedTuple):
    shape: Any
    lower: Any
    upper: Any
    volume: float


@dataclasses.dataclass(frozen=True, eq=False)
class Comparison:
    """The lowest eigenvalues of L_k, zeros included, under "exact", "hodge", "big" and
    "combinatorial" as far as each exists. The last are pure numbers."""

    degree: int
    boundary: str
    units: str
    betti: tuple[int, ...]
    spacing: float | None
    eigenvalues: dict[str, Values]
    notes: tuple[str, ...]

    def to_json(self) -> str:
        """Return the object that `jaxhodge compare --json` prints."""
        listed = {name: values.tolist() for name, values in self.eigenvalues.items()}
        return json.dumps({"format": _JSON_FORMAT, **vars(self), "eigenvalues": listed})


@core_messages()
def compare(
    subject: Loaded | str,
    degree: int,
    boundary: Any,
    count: int,
    spacing: float | None,
    progress: Progress,
) -> Comparison:
    """Solve the three Laplacians of a loaded file, or of the shape that a name stands for."""
    if isinstance(subject, Graph):
        raise InputError(
            worded(
                "$path is a graph, which has only the combinatorial Laplacian and nothing to "
                "compare it with. Use 'jaxhodge spectrum'.",
                path=subject.source.path,
            )
        )
    domain, complexes = _domain(subject), dict[str, Complex]()
    notes = [] if isinstance(subject, str) else list(subject.notes)
    dim = 2 if domain is None else len(domain.lower)
    degree = checked_degree(degree, dim)
    if isinstance(subject, Mesh):
        for name, star in (("hodge", "whitney"), ("combinatorial", "combinatorial")):
            complexes[name] = mesh_complex(subject.vertices, subject.cells, boundary, star)  # type: ignore[arg-type]
        notes.append("Hodge and combinatorial use the file's cells, with Whitney and unit stars.")
    if domain is not None:
        spacing = spacing or float(f"{(domain.volume / _DEFAULT_POINTS[dim]) ** (1 / dim):.2g}")
        grid = _grid(domain, spacing)
        complexes["big"] = grid_complex(domain.shape, grid, boundary, "big")
        notes.append(f"The grid's spacing is {spacing:g}.")
        if not isinstance(subject, Mesh):
            complexes["hodge"] = grid_complex(domain.shape, grid, boundary, "sharp")
            inside = inside_on(domain.shape, grid)
            _check_size(int(inside.sum()), dim)
            complexes["combinatorial"] = _cliques_of(inside)
            notes.append(
                "Combinatorial is the clique complex of the grid's inside points, joined along "
                "the axes and one family of diagonals. It has no boundary condition."
            )
    elif spacing is None:
        notes.append("There is no BIG Laplacian, since a surface fills no cells of a grid.")
    else:
        raise InputError("`spacing` does not apply to a surface, which has no grid. Leave it out.")
    _check_size(int(complexes["combinatorial"].size(degree)), dim)

    eigenvalues = {}
    if isinstance(subject, str) and (formula := NAMED_SHAPES[subject].spectra):
        known = formula(count=count)
        eigenvalues["exact"] = laplacian_values(vars(known), known.betti, degree, boundary)[:count]
    names = [name for name in ("hodge", "big", "combinatorial") if name in complexes]
    for done, name in enumerate(names):
        progress(done, len(names), name)
        eigenvalues[name] = np.asarray(spectrum(complexes[name], degree, count).eigenvalues)
    counts = betti(complexes["hodge"])
    if not isinstance(subject, str) and counts != subject.betti:
        notes.append(
            worded(f"The data's Betti numbers are {subject.betti}. Try a smaller `spacing`.")
        )
    units = "unit" if isinstance(subject, str) else subject.units
    return Comparison(degree, boundary, units, counts, spacing, eigenvalues, tuple(notes))


def laplacian_values(
    sets: Mapping[str, Any], betti_numbers: Sequence[int], degree: int, boundary: str
) -> Values:
    """Return the lowest eigenvalues of L_k from the reduced spectra, as far as those reach."""
    dim = len(betti_numbers) - 1
    normal_degree = degree if boundary == "normal" else dim - degree
    names = (["N", "NT", "T"] if dim == 2 else ["N", "NC", "CT", "T"])[normal_degree]
    merged = np.sort(np.concatenate([sets[name] for name in names]))
    reach = min(sets[name][-1] for name in names)
    return np.concatenate([np.zeros(betti_numbers[dim - normal_degree]), merged[merged <= reach]])


def _domain(subject: Region | Mesh | str) -> _Domain | None:
    if isinstance(subject, str):
        build, half, volume, _ = NAMED_SHAPES[subject]
        return _Domain(build(), -np.array(half), np.array(half), volume)
    if isinstance(subject, Mesh):
        if subject.cells.shape[1] == 3:
            return None
        subject = filled_region(subject)
    return _Domain(subject.shape, subject.grid.lower, subject.grid.upper, subject.volume)


def _grid(domain: _Domain, spacing: float) -> Grid:
    """Return a centred grid with a margin of a cell."""
    centre = np.add(domain.lower, domain.upper) / 2
    cells = np.ceil(np.subtract(domain.upper, centre) / spacing) + 1
    if np.prod(2 * cells) > _MOST_BOX_POINTS:
        raise CapacityError(
            f"A grid of spacing {spacing:g} would have more than {_MOST_BOX_POINTS:,} points. "
            "Give a larger `spacing`."
        )
    return Grid(centre - cells * spacing, centre + cells * spacing, spacing)


def _check_size(cells: int, dim: int) -> None:
    if cells > _MOST_CELLS[dim]:
        raise CapacityError(
            f"The combinatorial Laplacian would have {cells:,} rows or more, and the limit is "
            f"{_MOST_CELLS[dim]:,}. Give a larger `spacing`, or a coarser mesh."
        )


def _cliques_of(inside: NDArray[np.bool_]) -> Complex:
    """Return Freudenthal's triangulation of the inside points, which is a clique complex."""
    numbers = np.arange(inside.size).reshape(inside.shape)
    edges = []
    for step in list(itertools.product((0, 1), repeat=inside.ndim))[1:]:
        tails = tuple(slice(length - s) for s, length in zip(step, inside.shape, strict=True))
        heads = tuple(slice(s, None) for s in step)
        edges.append(np.stack([numbers[tails], numbers[heads]], -1)[inside[tails] & inside[heads]])
    return clique_complex(np.concatenate(edges), inside.ndim, vertices=numbers[inside])
