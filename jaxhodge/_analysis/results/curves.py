"""The result of following a file along a filtration, and its JSON form."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import Source
from ..._geometry import Grid
from ..._sets import HasSpectra
from .record import as_json

# Raise this when a key changes its meaning or goes. A new key leaves it as it is.
JSON_FORMAT = 1


@dataclasses.dataclass(frozen=True, eq=False)
class Curves(HasSpectra):
    """What `persist` returns. Each array has a row for each step.

    Attributes:
        parameter: What varies: "level", "radius" or "offset".
        steps: Its values, in the order given.
        betti: β_0, …, β_n of the data at full resolution.
        volume: The volume (in 2D, the area).
        N: The lowest nonzero eigenvalues, like `T` and (in 3D) `C`. A row is NaN, with
            a warning, where the region is empty or too small for the grid.
        error: Estimates of their absolute errors, as in `Analysis`. Without extrapolation,
            it is empty.
        units: The unit of length. Eigenvalues are in its inverse square.
        grid: The finest grid that was solved on.
        notes: Sentences that say what was chosen or assumed.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
        settings: The other arguments of `persist`.
    """

    parameter: str
    steps: NDArray[np.float64]
    betti: NDArray[np.int64]
    volume: NDArray[np.float64]
    spectra: Mapping[str, NDArray[np.float64]]
    error: Mapping[str, NDArray[np.float64]]
    units: str
    grid: Grid
    notes: tuple[str, ...]
    source: Source
    settings: Mapping[str, Any]

    def to_json(self) -> str:
        """Return the object that `jaxhodge persist --json` prints. A row of NaN is null."""
        record = {
            "format": JSON_FORMAT,
            "dim": self.grid.dim,
            "units": self.units,
            "parameter": self.parameter,
            "steps": self.steps.tolist(),
            "betti": self.betti.tolist(),
            "volume": self.volume.tolist(),
            **_lists(self.spectra),
            "error": _lists(self.error) or None,
            "grid": dataclasses.asdict(self.grid),
        }
        return as_json(record, self)


def _lists(sets: Mapping[str, NDArray]) -> dict[str, list[list[float] | None]]:
    return {
        name: [None if np.isnan(row).any() else row.tolist() for row in rows]
        for name, rows in sets.items()
    }
