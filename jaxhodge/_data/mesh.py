"""A file as triangles or tetrahedra."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .source import Source


class Listed(NamedTuple):
    """The vertices of a file, in its own order and coordinates."""

    vertices: NDArray[np.float64]
    numbers: NDArray[np.int64]
    """The vertex of the mesh that each one became, or -1 if it was left out."""
    structure: str = ""
    """What GIFTI calls the part of the body, by which viewers match values to a surface."""


@dataclasses.dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles or tetrahedra, read from a file by `load`. They suit `mesh_complex`.

    Attributes:
        vertices: The points that cells use, each once. See `to_world`.
        cells: The corners of each triangle or tetrahedron.
        betti: β_0, …, β_n of the cells, where n is 2 for triangles.
        units: The unit of length, which is "meter" for GLB. Other files name none: "unit".
        boundary_error: The relative error to expect in an eigenvalue if the facets stand for a
            curved surface.
        notes: Sentences that say what was repaired or left out.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
        to_world: The translation from `vertices` to the file's coordinates, as a homogeneous
            matrix. It is the identity unless the mesh lies far from the origin.
        listed: The file's own `vertices`, and in `numbers` the row of this mesh's `vertices` that
            each became, or -1.
    """

    vertices: NDArray[np.float64] = dataclasses.field(repr=False)
    cells: NDArray[np.int64] = dataclasses.field(repr=False)
    betti: tuple[int, ...]
    units: str
    boundary_error: float
    notes: tuple[str, ...]
    source: Source
    to_world: NDArray[np.float64] = dataclasses.field(default=None, repr=False)  # type: ignore[arg-type]
    listed: Listed | None = dataclasses.field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.to_world is None:
            object.__setattr__(self, "to_world", np.eye(np.shape(self.vertices)[1] + 1))
