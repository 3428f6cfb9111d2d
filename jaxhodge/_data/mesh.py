"""A file as triangles or tetrahedra."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .source import Source


@dataclasses.dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles or tetrahedra, read from a file by `load`. They suit `mesh_complex`.

    Attributes:
        vertices: The points that cells use, each once.
        cells: The corners of each triangle or tetrahedron.
        betti: β_0, …, β_n of the cells, where n is 2 for triangles.
        units: The unit of length, which is "unit" since mesh files name none.
        boundary_error: The relative error to expect in an eigenvalue if the facets stand for a
            curved surface.
        notes: Sentences that say what was repaired or left out.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
    """

    vertices: NDArray[np.float64] = dataclasses.field(repr=False)
    cells: NDArray[np.int64] = dataclasses.field(repr=False)
    betti: tuple[int, ...]
    units: str
    boundary_error: float
    notes: tuple[str, ...]
    source: Source
