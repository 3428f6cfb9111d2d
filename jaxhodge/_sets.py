"""The sets N, T and C as attributes of a result."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Sets: TypeAlias = dict[str, NDArray[np.float64]]


class HasSpectra:
    """Gives `N`, `T` and `C` to a result. A set that it lacks is None."""

    def _set(self, name: str) -> NDArray[np.float64] | None:
        spectra: Mapping[str, NDArray[np.float64]] = vars(self)["spectra"]
        return spectra.get(name)

    @property
    def N(self) -> NDArray[np.float64] | None:
        """The Dirichlet eigenvalues, ascending."""
        return self._set("N")

    @property
    def T(self) -> NDArray[np.float64] | None:
        """The nonzero Neumann eigenvalues, ascending."""
        return self._set("T")

    @property
    def C(self) -> NDArray[np.float64] | None:
        """The nonzero Maxwell eigenvalues, ascending. None in 2D."""
        return self._set("C")
