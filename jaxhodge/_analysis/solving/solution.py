"""What each way of solving hands to `analyse`."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._geometry import Grid

Sets: TypeAlias = dict[str, NDArray[np.float64]]


class Solution(NamedTuple):
    """Spectra with the errors of their discretisation, and sentences on how they were found."""

    spectra: Sets
    error: Sets
    notes: list[str]
    grid: Grid | None = None
    grid_betti: tuple[int, ...] | None = None
