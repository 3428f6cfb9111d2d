"""Eigenforms and harmonic fields on a shape."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._data import Source
from ..._errors import InputError
from ..._io import CELL_SUFFIXES, Voxels, cell_file, check_forms_path, voxel_file, write_atomically


@dataclasses.dataclass(frozen=True, eq=False)
class Forms:
    """Eigenforms and harmonic fields, as `forms` returns them, in the file's coordinates.

    Attributes:
        values: Under names such as "N1", a number or a vector for each cell.
        eigenvalues: Under the same names, the values on these cells, without extrapolation.
        vertices: The corners of the cells.
        cells: The pixels, voxels, triangles or tetrahedra, as rows of vertex numbers.
        units: The unit of length.
        notes: Sentences that say what was chosen or assumed.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
        surface: The boundary of a solid, as the three corners of each triangle. Otherwise None.
    """

    values: Mapping[str, NDArray[np.float64]] = dataclasses.field(repr=False)
    eigenvalues: Mapping[str, float]
    vertices: NDArray[np.float64] = dataclasses.field(repr=False)
    cells: NDArray[np.int64] = dataclasses.field(repr=False)
    units: str
    notes: tuple[str, ...]
    source: Source
    surface: NDArray[np.float64] | None = dataclasses.field(repr=False)
    _voxels: Voxels | None = dataclasses.field(repr=False)

    @property
    def centers(self) -> NDArray[np.float64]:
        """The centre of each cell, where its values are."""
        return self.vertices[self.cells].mean(axis=1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fields atomically, so that they lie on the source in a viewer.

        Args:
            path: A `.vtu` or `.vtk` file takes all fields. An MRC map (`.mrc`, `.map`) or a
                NIfTI volume (`.nii`, `.nii.gz`) takes one scalar field on a grid.
        """
        path = Path(path)
        suffix = check_forms_path(path, list(self.values), [self.source.path])
        if suffix in CELL_SUFFIXES:
            is_solid = self.surface is not None
            content = cell_file(suffix, self.vertices, self.cells, self.values, is_solid)
        elif self._voxels is None:
            raise InputError(f"These forms are on a mesh, not on voxels. End {path} in .vtu.")
        else:
            [field] = self.values.values()
            content = voxel_file(suffix, field, self._voxels, self.units)
        write_atomically(path, content)
