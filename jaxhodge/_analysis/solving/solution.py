"""What each way of solving hands to `analyse`."""

from typing import NamedTuple

import numpy as np

from ..._geometry import Grid
from ..._sets import Sets


class Solution(NamedTuple):
    """Spectra with the errors of their discretisation, and sentences on how they were found."""

    spectra: Sets
    error: Sets
    notes: list[str]
    grid: Grid | None = None
    grid_betti: tuple[int, ...] | None = None
    leeway: Sets | None = None
    """The least that the boundary leaves open of each value, where a solve has measured that."""

    @property
    def median_error(self) -> float:
        """The median of the relative errors."""
        shares = [self.error[name] / values for name, values in self.spectra.items()]
        return float(np.median(np.concatenate(shares)))
