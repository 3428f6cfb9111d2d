"""Solving for one shape after another on one grid, so that each solve profits from the last."""

from typing import NamedTuple

from .._complex import Discretisation
from .._errors import CapacityError
from .._spectral import Options, ReducedSpectra, spectra_on
from ..shapes import LevelSet


class Sweep(NamedTuple):
    """What is the same for every shape."""

    method: Discretisation
    options: Options
    extrapolate: bool
    shared: Discretisation | None = None
    """`method` with arrays that hold the largest shape, so that all share compiled code."""

    def up_to(self, largest: LevelSet) -> "Sweep":
        """Return the sweep over shapes that are no larger than this one."""
        return self._replace(shared=self.method.sized_for(largest, self._depth))

    def solve(self, shape: LevelSet, start: ReducedSpectra | None) -> ReducedSpectra:
        """Return the spectra of one shape. Without extrapolation they have no errors."""
        try:
            return spectra_on(self.shared or self.method, shape, self.options, start, self._depth)
        except CapacityError:
            if self.shared in (None, self.method):
                raise
            # A shape of less volume can still have more cells.
            return spectra_on(self.method, shape, self.options, start, self._depth)

    @property
    def _depth(self) -> int:
        return 3 if self.extrapolate else 1
