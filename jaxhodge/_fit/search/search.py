"""The order of a fit's work: several starts on a coarse grid, then the best on the fine one."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import optax
from numpy.typing import NDArray

from ..._geometry import Grid
from ..._progress import Progress
from ..field import UNIT_BALL_VOLUME
from ..method import SMOOTH, Method
from ..model import UNUSABLE, Check, Journal, Model
from ..parameters import Parameters, Penalty
from ..result import Iterate
from ..target import FIRST_COUNT, Target, Vector, stage_counts
from .stage import Ending, Goal, Stage, Trial

# The ratio of the extrapolation's own grids, so that both stages share compiled code.
_COARSENING = 1.5
# The coarse grid is used if each value's share of the shape is this many cells wide on it.
# Below that, its errors pass the misfit of a false minimum, and starts cannot be ranked.
_LEAST_CELLS_PER_VALUE = {2: 3.6, 3: 3.0}
# About half of all starts find the best minimum, so with two a family shows what it can do.
_FIRST_STARTS = 2
# A hole brings parameters that always help a little, so it stays only if the loss falls to this.
_HOLE_GAIN = 0.25
# The least gain of a step. A start that does not match yet may have a plateau to cross.
_HASTY_GAIN, _PATIENT_GAIN = 0.1, 0.02
# After extrapolation, a wave along an axis keeps a relative error of this times (λ h²)².
_DISPERSION = _COARSENING**2 / 360
# The last stage goes on below `rtol` by this factor, since the shape lags behind the values.
_POLISH = 0.03
# The anchor of the first stage, which falls as the count rises. A few values fit many shapes, and
# taking the one nearest the user's halves the solves that the later stages need.
_FIRST_ANCHOR = 4e-3
# The anchor of the last stages as a share of `rtol`, which is too weak to spoil a match.
_LAST_ANCHOR = 0.1
# A misfit that is mostly the grid's error does not rank two shapes to better than the first factor.
# From above the second, a refit takes many solves and is apt to end in another minimum.
_AS_WELL, _WORTH_REFITTING = 1.4, 5.0


class Attempt(NamedTuple):
    """Where one start has got to."""

    model: Model
    trial: Trial
    ending: Ending
    history: tuple[Iterate, ...]


@dataclasses.dataclass
class Search:
    """The settings of a fit, and its tallies over every family of shapes that it tries."""

    target: Target
    grid: Grid
    penalty: Penalty | None
    optimiser: optax.GradientTransformation | None
    rtol: float
    max_steps: int
    rng: np.random.Generator
    journal: Journal | None
    progress: Progress | None
    check: Check | None = None
    method: Method = SMOOTH
    start_misfits: list[float] = dataclasses.field(default_factory=list)
    _total: int = 1
    _coarse: list[Model] = dataclasses.field(default_factory=list)
    _fine: list[Model] = dataclasses.field(default_factory=list)

    @property
    def evaluations(self) -> int:
        """How many shapes have been solved for."""
        return sum(model.evaluations for model in self._coarse + self._fine)

    def best(self, families: Iterator[Parameters], starts: int) -> Attempt:
        """Try starts until one matches, and return the best of them, refined.

        Each family has one more hole than the last. All get the first few starts, and the one
        that leads gets the others.
        """
        explored: list[Attempt] = []
        waiting: list[Attempt] = []
        refined: list[Attempt] = []
        refusals: list[Exception] = []

        def refine(attempt: Attempt, total: int) -> None:
            try:
                refined.append(self._refine(attempt, total))
            except UNUSABLE as error:
                refusals.append(error)

        for done, (model, index) in enumerate(self._schedule(families, starts, explored)):
            total = starts + min(starts, _FIRST_STARTS) * (len(self._coarse) - 1) + 1
            try:
                start = model.parameters.random_start(index, self.rng)
                attempt = self._explore(model, start, (done, total))
            except UNUSABLE as error:
                refusals.append(error)
                continue
            explored.append(attempt)
            self.start_misfits.append(self.target.misfit(attempt.trial.values))
            if self.start_misfits[-1] > self._good_enough(model, self.target, attempt.trial.values):
                waiting.append(attempt)
                continue
            # The coarse grid cannot tell whether this start matches, so the fine one has to.
            refine(attempt, total)
            if refined and self.target.misfit(refined[-1].trial.values) <= self.rtol:
                return refined[-1]

        for attempt in sorted(waiting, key=self._score):
            if not refined:
                refine(attempt, total)
        if not refined:
            raise refusals[0]
        return min(refined, key=self._score)

    def plainer(self, attempt: Attempt, is_spared: NDArray[np.bool_]) -> Attempt:
        """Return the fit from `attempt` with some entries as at the start, if it does as well."""
        model, misfit = attempt.model, self.target.misfit(attempt.trial.values)
        vector = np.where(is_spared, model.parameters.start, attempt.trial.vector)
        goal = Goal(lambda _: misfit, _HASTY_GAIN, _LAST_ANCHOR * self.rtol)
        try:
            if self.target.misfit(model.linearise(vector)[0]) > _WORTH_REFITTING * misfit:
                return attempt
            other = self._stage(
                model, self.target, vector, (), goal, (self._total - 1, self._total)
            )
        except UNUSABLE:
            return attempt
        found = self.target.misfit(other.trial.values)
        if found > _AS_WELL * misfit or misfit <= self.rtol < found:
            return attempt
        return other._replace(ending=attempt.ending, history=(*attempt.history, other.history[-1]))

    def _schedule(
        self, families: Iterator[Parameters], starts: int, explored: list[Attempt]
    ) -> Iterator[tuple[Model, int]]:
        """Yield the coarse model and the number of each start, as `explored` fills."""
        for parameters in families:
            self._coarse.append(self._model(parameters, self._coarse_grid(parameters)))
            yield from ((self._coarse[-1], index) for index in range(min(starts, _FIRST_STARTS)))
        for index in range(_FIRST_STARTS, starts):
            yield min(explored, key=self._score).model if explored else self._coarse[0], index

    def _model(self, parameters: Parameters, grid: Grid) -> Model:
        lengths = {name: len(values) for name, values in self.target.values.items()}
        return Model(parameters, grid, lengths, self.journal, self.check, method=self.method)

    def _score(self, attempt: Attempt) -> float:
        """Return the loss, raised for each hole that was opened."""
        holes = [model.parameters for model in self._coarse].index(attempt.model.parameters)
        return attempt.trial.loss / _HOLE_GAIN**holes

    def _refine(self, attempt: Attempt, total: int) -> Attempt:
        self._total = total
        self._fine.append(model := self._model(attempt.model.parameters, self.grid))
        gain = _HASTY_GAIN if attempt.trial.loss <= self.rtol**2 else _PATIENT_GAIN
        goal = Goal(lambda _: _POLISH * self.rtol, gain, _LAST_ANCHOR * self.rtol)
        place = total - 1, total
        return self._stage(model, self.target, attempt.trial.vector, attempt.history, goal, place)

    def _explore(self, model: Model, start: Vector, place: tuple[int, int]) -> Attempt:
        history: tuple[Iterate, ...] = ()
        for count in stage_counts(self.target.count):
            target = self.target.lowest(count)
            if count < self.target.count:
                good_enough = functools.partial(self._good_enough, model, target)
                goal = Goal(good_enough, _HASTY_GAIN, _FIRST_ANCHOR * FIRST_COUNT / count)
            else:
                # Steps are cheapest on this grid, so the last stage goes on below its error.
                goal = Goal(lambda _: self.rtol, _PATIENT_GAIN, _LAST_ANCHOR * self.rtol)
            attempt = self._stage(model, target, start, history, goal, place)
            start, history = attempt.trial.vector, attempt.history
        return attempt

    def _good_enough(self, model: Model, target: Target, values: Vector) -> float:
        """Return `rtol`, or the grid's own error if larger: below it, starts cannot be ranked."""
        if self.method.is_precise:
            return self.rtol
        errors = _DISPERSION * (values * max(model.grid.spacing) ** 2) ** 2
        return max(self.rtol, target.mean(errors))

    def _stage(
        self,
        model: Model,
        target: Target,
        start: Vector,
        history: tuple[Iterate, ...],
        goal: Goal,
        place: tuple[int, int],
    ) -> Attempt:
        steps = list(history)
        done, total = place
        task = "Refining" if done == total - 1 else f"Start {done + 1}"

        def on_trial(trial: Trial) -> None:
            misfit = self.target.misfit(trial.values)
            steps.append(Iterate(model.parameters.shape(trial.vector), misfit))
            if self.progress is not None:
                self.progress(done, total, f"{task}: misfit {misfit:.2%}")

        stage = Stage(model, target, self.penalty, goal, self.max_steps, on_trial)
        if self.optimiser is None:
            return Attempt(model, *stage.least_squares(start), tuple(steps))
        return Attempt(model, *stage.descend(start, self.optimiser), tuple(steps))

    def _coarse_grid(self, parameters: Parameters) -> Grid:
        coarse, dim = self.grid.rescaled(_COARSENING), self.grid.dim
        cells = UNIT_BALL_VOLUME[dim] * parameters.radius**dim / np.prod(coarse.spacing)
        is_resolved = (cells / self.target.count) ** (1 / dim) >= _LEAST_CELLS_PER_VALUE[dim]
        return coarse if is_resolved and not self.method.is_precise else self.grid
