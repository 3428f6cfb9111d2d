"""The result of analysing a file, and its JSON form."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import Source
from ..._errors import InputError
from ..._geometry import Grid
from ..._io import check_writable, read_text, reading, write_atomically
from ..._sets import HasSpectra
from .record import as_json

# Raise this when a key changes its meaning or goes. A new key leaves it as it is.
JSON_FORMAT = 1

_KIND = "a saved analysis"
# The file lists these arguments of `analyse` together with the options of `load`.
_SETTINGS = ("count", "spacing", "rtol", "on_mesh")


@dataclasses.dataclass(frozen=True, eq=False)
class Analysis(HasSpectra):
    """The Betti numbers and reduced spectra of a file or a shape, as `analyse` returns them.

    Attributes:
        betti: β_0, …, β_n of the data at full resolution.
        N: The nonzero eigenvalues, ascending, like `T` and (in 3D) `C`. A set that does not exist
            is None: a graph has T and, if it has triangles, C.
        error: An estimate of each one's absolute error, as `error["N"]` and so on. It is the
            sum of `grid_error` and `boundary_error`, and covers no change of topology.
        boundary_error: The share that is due to the file's voxels or facets, in the same form.
            It is empty in a result that was saved without it.
        units: The unit of length. Eigenvalues are in its inverse square. A graph has "none".
        grid: The finest grid that was solved on, or None if the file's cells were.
        grid_betti: The Betti numbers on that grid. Where they are not `betti`, the grid has
            missed a thin part or a narrow gap.
        notes: Sentences that say what was chosen or assumed.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
        settings: The arguments of `analyse`.
    """

    betti: tuple[int, ...]
    spectra: Mapping[str, NDArray[np.float64]]
    error: Mapping[str, NDArray[np.float64]]
    units: str
    grid: Grid | None
    grid_betti: tuple[int, ...] | None
    notes: tuple[str, ...]
    source: Source
    settings: Mapping[str, Any]
    boundary_error: Mapping[str, NDArray[np.float64]] = dataclasses.field(default_factory=dict)

    @property
    def grid_error(self) -> Mapping[str, NDArray[np.float64]]:
        """The share of `error` that is due to the grid or mesh, and that a finer one lessens."""
        return {name: self.error[name] - share for name, share in self.boundary_error.items()}

    @property
    def dim(self) -> int:
        """The dimension of the shape: 2 for a flat region, a surface or a graph."""
        return len(self.betti) - 1

    def to_json(self) -> str:
        """Return the object that `jaxhodge spectrum --json` prints."""
        shares = {"grid_error": self.grid_error, "boundary_error": self.boundary_error}
        record = {
            "format": JSON_FORMAT,
            "dim": self.dim,
            "betti": self.betti,
            "units": self.units,
            **_lists(self.spectra),
            "error": _lists(self.error),
            **{key: _lists(share) for key, share in shares.items() if share},
            "grid": self.grid and {**dataclasses.asdict(self.grid), "betti": self.grid_betti},
        }
        return as_json(record, self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json()` atomically."""
        check_writable(Path(path), self.source.paths)
        write_atomically(Path(path), f"{self.to_json()}\n".encode())

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, source: str | os.PathLike[str] | None = None
    ) -> "Analysis":
        """Read what `save` or `jaxhodge spectrum --json` wrote.

        Args:
            path: The saved analysis.
            source: A file that must have the checksum of the one that was analysed.

        Raises:
            InputError: The file is damaged or of a newer format, or `source` is another file.
        """
        path = Path(path)
        with reading(path, _KIND, KeyError, TypeError, AttributeError):
            record = json.loads(read_text(path, _KIND))
            if record["format"] != JSON_FORMAT:
                raise InputError(
                    f"{path} has format {record['format']!r:.20}, and this version reads "
                    f"{JSON_FORMAT}. Upgrade jaxhodge."
                )
            analysis = _from_record(record)
        if source is not None:
            with reading(Path(source), "the source"):
                checksum = Source(Path(source), {}).sha256
            if checksum != analysis.source.sha256:
                raise InputError(
                    f"{path} was not computed from {source} as it is. Analyse it anew."
                )
        return analysis


def _lists(sets: Mapping[str, NDArray]) -> dict[str, list[float]]:
    return {name: values.tolist() for name, values in sets.items()}


def _from_record(record: Mapping[str, Any]) -> Analysis:
    spectra = {name: np.array(record[name], np.float64) for name in "NTC" if name in record}
    error = {name: np.array(record["error"][name], np.float64) for name in spectra}
    shares = record.get("boundary_error")
    shares = {name: np.array(shares[name], np.float64) for name in spectra if shares}
    for name, values in spectra.items():
        rows = np.stack([values, error[name], shares.get(name, values)])
        if values.ndim != 1 or not np.isfinite(rows).all():
            raise ValueError(f"its {name} is not a list of numbers")
    grid, source, settings = record["grid"], record["source"], record["settings"]
    options = {name: value for name, value in settings.items() if name not in _SETTINGS}
    return Analysis(
        betti=tuple(map(int, record["betti"])),
        spectra=spectra,
        error=error,
        units=str(record["units"]),
        grid=grid and Grid.from_shape(grid["shape"], grid["spacing"], grid["lower"]),
        grid_betti=grid and tuple(map(int, grid["betti"])),
        notes=tuple(map(str, record["notes"])),
        source=Source.recorded(Path(source["path"]), options, source["sha256"]),
        settings={name: value for name, value in settings.items() if name in _SETTINGS},
        boundary_error=shares,
    )
