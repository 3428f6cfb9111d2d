"""The spectra of a region, extrapolated over grids."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ..._advice import core_messages, worded
from ..._data import Region, levels_at, pulled_apart
from ..._errors import ConvergenceError, InputError, JaxhodgeWarning
from ..._geometry import Grid
from ..._grid import Features, Graded, discretise, thin_features
from ..._progress import Progress
from ..._sets import Sets
from ..._spectral import checked_options, reduced_spectra, spectra_on
from ..._status import THIN_MESSAGE
from ...shapes import LevelSet, Sampled
from ..held_warnings import collected_warnings
from ..planning import (
    Resolved,
    Survey,
    choose_grid,
    finer_grid,
    in_standard_box,
    resolving_grid,
    thinnest_part,
)
from .grid_notes import note_on_grid, note_on_resolved, warn_of_thinness, warn_of_topology
from .solution import Solution

# One step of refinement usually divides the estimated errors by this.
_GAIN = 3.0
# Thin features are resolved where they leave more than the first relative error. A grid that
# resolves only some of them is tried from the second on.
_WORTH_RESOLVING, _WORTH_REFINING = 0.03, 0.1
# Saved errors are finite. So many times its value stands for an error without limit.
_UNLIMITED = 1e6
# In voxels, how far the walls of a thin part or gap may both be off.
_THIN_LEEWAY = 0.3
# Parts of a mask that are under so many voxels thick are kept by rule, and not by their samples.
_THIN_VOXELS = 2.5


@dataclasses.dataclass(frozen=True)
class Attempt:
    """The spectra on one grid, and the warnings that go with them if they are kept."""

    solution: Solution
    messages: list[str]
    shape: LevelSet
    grid: Grid
    """With `shape`, what was solved. Its coordinates need not be the region's."""


@dataclasses.dataclass(frozen=True)
class RegionSolver:
    """Solves a region on the surveyed grid, or on a better one if the choice is free."""

    region: Region
    survey: Survey
    count: int
    max_memory: float
    progress: Progress | None
    is_in_place: bool = True
    """Whether the bodies lie where the file has them."""

    @core_messages()
    def solution(self, rtol: float | None, shares: Callable[[], Sets] | None) -> Solution:
        """Return the spectra, and warn of what the grid has missed.

        With the boundary's `shares` of the errors, the grid is chosen to do about as well as those.
        """
        attempt = self._on_survey(self.survey, rtol) if shares is None else self._best(rtol, shares)
        if attempt.solution.leeway is None and self._is_thin_mask():
            attempt = self._with_leeway(attempt, outwards=True)
        for message in attempt.messages:
            warnings.warn(worded("$message", message=message), JaxhodgeWarning, stacklevel=4)
        return attempt.solution

    def first_look(self, shares: Callable[[], Sets]) -> tuple[Attempt | None, float]:
        """Return the spectra on the surveyed grid, and the largest of their relative errors.

        Only errors beyond the boundary's `shares` count.
        """
        try:
            first = self._on_survey(self.survey, None)
        except (InputError, ConvergenceError):
            # A shape that is thin all over may leave the coarser grids too few cells.
            if self.resolved is None:
                raise
            return None, np.inf
        spectra, error = first.solution[:2]
        own = np.concatenate([error[name] / spectra[name] for name in spectra])
        counts = own > np.concatenate([shares()[name] for name in spectra])
        return first, float(np.max(own, where=counts, initial=0))

    def worth_solving(self, error: float) -> Resolved | None:
        """Return the grid for the thin features, if it pays where they leave this error."""
        if error <= _WORTH_RESOLVING or self.resolved is None:
            return None
        return self.resolved if self.resolved.is_whole or error > _WORTH_REFINING else None

    def _best(self, rtol: float | None, shares: Callable[[], Sets]) -> Attempt:
        region, sizes = self.region, (self.count, self.max_memory)
        if rtol is not None and not len(self.features.widths):
            return self._on_survey(self.survey, rtol)
        first, error = self.first_look(shares)
        is_thin = error > _WORTH_RESOLVING and len(self.features.widths) > 0
        if is_thin and self.is_in_place and (apart := pulled_apart(region)):
            survey = choose_grid(apart, self.count, None, self.max_memory)
            solver = dataclasses.replace(self, region=apart, survey=survey, is_in_place=False)
            return solver._best(rtol, shares)
        if resolved := self.worth_solving(error):
            # The first spectra have honest errors, and stand if the harder problem has none.
            with contextlib.suppress(*[ConvergenceError] * (first is not None)):
                return self._on_resolved(resolved, rtol)
        if first is None or rtol is not None:
            return self._on_survey(self.survey, rtol)
        if not region.has_voxels:
            return first
        typical = np.median([*shares().values()])
        is_near = typical < first.solution.median_error < _GAIN * typical
        finer = finer_grid(region, self.survey, *sizes) if is_near else None
        return first if finer is None else self._on_survey(finer, None)

    @functools.cached_property
    def features(self) -> Features:
        """What is too thin for the surveyed grid."""
        return thin_features(self.region.shape, self.survey.grid)

    @functools.cached_property
    def resolved(self) -> Resolved | None:
        """A grid for those features, if one is affordable."""
        return resolving_grid(self.region, self.survey, self.features, self.count, self.max_memory)

    def _is_thin_mask(self) -> bool:
        region = self.region
        is_mask = region.has_voxels and region.source.options.get("level") is None
        return is_mask and thinnest_part(self.survey) < _THIN_VOXELS * min(region.grid.spacing)

    def _on_survey(self, survey: Survey, rtol: float | None) -> Attempt:
        shape, grid, corner = in_standard_box(self.region, survey.grid)

        def described(solved: Grid) -> tuple[Grid, list[str]]:
            finest = Grid.from_shape(solved.shape, solved.spacing, solved.lower + corner)
            return finest, [note_on_grid(self.region, finest), *(survey.notes * (solved == grid))]

        return self._attempt(shape, grid, rtol, described, lambda place: place + corner)

    def _on_resolved(self, resolved: Resolved, rtol: float | None) -> Attempt:
        shape, region, coarse = resolved.shape, self.region, self.survey.grid
        placed = shape.grading.point if isinstance(shape, Graded) else np.asarray

        def described(solved: Grid) -> tuple[Grid, list[str]]:
            recorded = coarse if isinstance(shape, Graded) else solved
            return recorded, [note_on_resolved(region, resolved, solved)]

        attempt = self._attempt(shape, resolved.grid, rtol, described, placed)
        if not (region.has_voxels and resolved.is_whole):
            return attempt
        # The wall moves the way that widens most features, or the grid would lose them again.
        places = coarse.lower + np.asarray(self.features.places) * coarse.spacing
        return self._with_leeway(attempt, bool(np.mean(levels_at(region.shape, places) < 0) > 0.5))

    def _attempt(
        self,
        shape: LevelSet,
        grid: Grid,
        rtol: float | None,
        described: Callable[[Grid], tuple[Grid, list[str]]],
        placed: Callable,
    ) -> Attempt:
        """Solve, and tell of it in the region's coordinates.

        The finest grid is `described` by one to record and by notes, and its points are `placed`.
        """
        region, limit = self.region, None if rtol is None else self.max_memory
        with collected_warnings() as messages:
            solved = reduced_spectra(
                shape, grid, self.count, rtol=rtol, max_memory=limit, progress=self.progress
            )
        (recorded, notes), betti = described(solved.grid), tuple(map(int, solved.betti))
        others = [message for message in messages if not message.startswith(THIN_MESSAGE)]
        with collected_warnings() as own:
            warn_of_topology(region, recorded, betti)
            if others != messages and solved.status.thinnest is not None:
                place = placed(np.asarray(solved.status.thinnest.place))
                warn_of_thinness(region, place if self.is_in_place else None)
        if not self.is_in_place:
            notes = [*notes, "The bodies were moved apart for that, which changes no eigenvalue."]
        spectra, error = (
            {name: np.asarray(getattr(sets, name), np.float64) for name in "NTC"[: grid.dim]}
            for sets in (solved, solved.error)
        )
        error = {name: np.fmin(error[name], _UNLIMITED * spectra[name]) for name in spectra}
        solution = Solution(spectra, error, notes, recorded, betti)
        return Attempt(solution, others + own, shape, solved.grid)

    def _with_leeway(self, attempt: Attempt, outwards: bool) -> Attempt:
        """Add what voxels leave open of each value, from a solve with the wall moved.

        The boundary's usual share comes from a coarse model, which is blind to thin features.
        """
        move = functools.partial(_moved, distance=_THIN_LEEWAY if outwards else -_THIN_LEEWAY)
        moved = jax.tree.map(move, attempt.shape, is_leaf=lambda part: isinstance(part, Sampled))
        # Only its values are used, so the search for thin features is spared.
        options = checked_options(attempt.grid.dim, self.count, None)
        with collected_warnings():
            other = spectra_on(
                discretise(attempt.grid), moved, options._replace(throw=False, widens=False)
            )
        leeway = {}
        for name, values in attempt.solution.spectra.items():
            # A move the other way would change a value by about the inverse factor.
            change = np.abs(np.log(np.asarray(getattr(other, name)) / values))
            leeway[name] = values * np.nan_to_num(np.expm1(change), nan=1)
        return dataclasses.replace(attempt, solution=attempt.solution._replace(leeway=leeway))


def _moved(part: Any, distance: float) -> Any:
    """Return samples with the wall moved outwards by so many voxels, and anything else as it is."""
    if not isinstance(part, Sampled):
        return part
    values = np.asarray(part.values)
    slopes = np.linalg.norm(np.gradient(values), axis=0)
    return Sampled(values - distance * slopes, part.grid, part.order)
