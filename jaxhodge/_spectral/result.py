"""The result of `reduced_spectra`."""

from typing import Any

import equinox as eqx
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._complex import per_degree
from .._geometry import Grid
from .._status import Details, Status, reported
from .limits import Limits
from .step import Start


class SpectralSets(eqx.Module):
    """One array for each set, or None for a set that was not asked for or does not exist."""

    N: Float[Array | np.ndarray, "*batch count"] | None
    T: Float[Array | np.ndarray, "*batch count"] | None
    C: Float[Array | np.ndarray, "*batch count"] | None

    def __getitem__(self, name: str) -> Array | np.ndarray:
        """Return a set by its name, as from the errors of a fit or an analysis."""
        if name not in ("N", "T", "C") or getattr(self, name) is None:
            raise KeyError(name)
        return getattr(self, name)


class ReducedSpectra(eqx.Module):
    """The result of `reduced_spectra`. Each set is ascending, free of zeros and differentiable."""

    N: Float[Array, "*batch count"] | None
    """The Dirichlet eigenvalues."""
    T: Float[Array, "*batch count"] | None
    """The nonzero Neumann eigenvalues."""
    C: Float[Array, "*batch count"] | None
    """The nonzero curl-curl (Maxwell) eigenvalues. None in 2D."""
    error: SpectralSets
    """An estimate of each value's absolute error."""
    grid: Grid
    """The finest grid that was used."""
    status: Status
    """Why the computation failed, or why it is doubtful."""
    _betti: Int[Array, "*batch degrees"]
    _coarsest: dict[str, Start]
    _coarsest_grid: Grid
    order: int | None = eqx.field(static=True, default=None)
    """With the spline star, the order that was used."""

    @property
    def ok(self) -> ArrayLike:
        """Whether the computation succeeded. Where it did not, values and errors are NaN."""
        return self.status.ok

    @property
    def betti(self) -> tuple[int, ...]:
        """The Betti numbers on the finest grid."""
        return per_degree(self._betti)


def reported_spectra(
    limits: Limits,
    grid: Grid,
    throw: bool,
    details: Details,
    coarsest: tuple[dict[str, Start], Grid],
    order: int | None = None,
) -> ReducedSpectra:
    """Return the result, once its failure or its warnings are told."""
    status, parts = Status(limits.code, limits.thinnest), limits[:3]
    checked = reported(parts, limits.code, throw, details, thinnest=limits.thinnest)
    values, errors = ([part.get(name) for name in "NTC"] for part in checked[:2])
    ours: list[Any] = [*values, SpectralSets(*errors), grid, status, checked[2]]
    return ReducedSpectra(*ours, *coarsest, order)  # type: ignore[call-arg]
