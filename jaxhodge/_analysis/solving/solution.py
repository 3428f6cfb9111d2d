"""What each way of solving hands to `analyse`."""

from typing import NamedTuple

from ..._geometry import Grid
from ..._sets import Sets


class Solution(NamedTuple):
    """Spectra with the errors of their discretisation, and sentences on how they were found."""

    spectra: Sets
    error: Sets
    notes: list[str]
    grid: Grid | None = None
    grid_betti: tuple[int, ...] | None = None
