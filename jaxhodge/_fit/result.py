"""The result of a fit."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from .._geometry import Grid
from .._sets import HasSpectra
from .target import Vector


class Iterate(NamedTuple):
    """A shape on the way to a fit's result, and its misfit over all of the target."""

    shape: Any
    misfit: float


class Alternative(NamedTuple):
    """A shape that fits nearly as well as a fit's result, and its IoU with that after `align`."""

    shape: Any
    misfit: float
    iou: float


@dataclasses.dataclass(frozen=True, eq=False)
class Fit(HasSpectra):
    """The shape that `fit` or `hear` found, and how well it matches.

    Attributes:
        shape: The best shape.
        status: "matched" if the misfit is within `rtol`. Otherwise the search "stalled" in a
            local minimum, "exhausted" its steps, or was "blocked" by shapes that leave the grid
            or that it cannot resolve.
        message: The status as a sentence, with what to try.
        misfit: The weighted root mean square of the residuals.
        residuals: log(value / target), the relative difference to first order, by set.
        N: The shape's eigenvalues, like `T` and `C`. A set that the target lacks is None.
        error: An estimate of each one's absolute error on the grid, as `error["N"]`.
        betti: The shape's Betti numbers on the grid.
        grid: The finest grid that was used. A free outline needs none, and gets one that holds it.
        scale: The enlargement of the shape that `residuals` assume: 1 unless `scale_free`.
        history: The improving steps from the winning start, each with a `shape` and a `misfit`.
        start_misfits: The misfit that each start reached before any refinement, ascending.
        evaluations: How many shapes were solved for.
        alternatives: From `hear`, unlike shapes that fit nearly as well, best first. Each has a
            `shape`, a `misfit`, and its `iou` with the result.
    """

    shape: Any
    status: Literal["matched", "stalled", "exhausted", "blocked"]
    message: str
    misfit: float
    residuals: Mapping[str, Vector] = dataclasses.field(repr=False)
    spectra: Mapping[str, Vector] = dataclasses.field(repr=False)
    error: Mapping[str, Vector] = dataclasses.field(repr=False)
    betti: tuple[int, ...]
    grid: Grid
    scale: float
    history: tuple[Iterate, ...] = dataclasses.field(repr=False)
    start_misfits: tuple[float, ...]
    evaluations: int
    alternatives: tuple[Alternative, ...] = dataclasses.field(default=(), repr=False)
