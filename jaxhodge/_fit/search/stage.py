"""One minimisation, on one grid and over one part of the target."""

import dataclasses
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import jax
import numpy as np
import optax
import scipy.optimize

from ..._errors import InputError
from ..model import UNUSABLE, Model
from ..parameters import Penalty
from ..target import Target, Vector

Ending: TypeAlias = Literal["stalled", "exhausted", "blocked"]

# The first step may be this many units long for each unit of misfit, and at most one: about three
# times what would remove the misfit if every value answered it fully.
_FIRST_STEP_PER_MISFIT = 30
# Sorted values have kinks where they cross, at which a trust region shrinks for long to no gain.
# So least squares also stops when this many trials together gain less than one step should.
_PATIENCE = 4
# Least squares stops when a step is this short beside the way it has come.
_LEAST_STEP = 2e-3
# A stage is blocked if one of this many last trials was unusable.
_RECENT_TRIALS = 3


class Goal(NamedTuple):
    """What a stage aims at."""

    misfit: Callable[[Vector], float]
    """The misfit that will do, given the values."""
    gain: float
    """The least share of the loss that a step of least squares must gain."""
    anchor: float
    """To least squares, each unit of distance from the user's shape costs as much as this misfit.

    It holds still what the values do not fix, such as position and rotation."""


class Trial(NamedTuple):
    """A point that a stage has evaluated. Its loss is the squared misfit plus the penalty."""

    vector: Vector
    values: Vector
    loss: float


@dataclasses.dataclass
class Stage:
    """A minimisation of the loss, which ends early once it reaches its `goal`.

    `on_trial` is called with each trial that is the best so far.
    """

    model: Model
    target: Target
    penalty: Penalty | None
    goal: Goal
    max_steps: int
    on_trial: Callable[[Trial], None]
    _best: Trial | None = None
    _least_costs: list[float] = dataclasses.field(default_factory=list)
    _failures: list[bool] = dataclasses.field(default_factory=list)

    def least_squares(self, start: Vector) -> tuple[Trial, Ending]:
        """Run SciPy's trust-region reflective method, which steps back from unusable shapes.

        Optimistix would trace the solve, so that an unusable shape could not raise, nor a capacity
        grow, nor the journal be read. It also has no bounds.
        """
        parameters, weighting = self.model.parameters, self.target.weighting()
        unit, anchor, jacobian = parameters.unit, self.goal.anchor, np.empty(0)
        first_misfit = self.target.misfit(self.model.linearise(start)[0])
        smoothing = parameters.smoothing(start)
        mixing = np.eye(len(start)) if smoothing is None else smoothing
        # A smooth step moves many entries at once, so their bounds are kept by clipping alone.
        is_mixed = np.count_nonzero(mixing, axis=1) > 1
        lower = np.where(is_mixed, -np.inf, (parameters.lower - start) / unit)
        upper = np.where(is_mixed, np.inf, (parameters.upper - start) / unit)

        def residuals(steps: Vector) -> Vector:
            nonlocal jacobian
            unclipped = start + unit * (mixing @ steps)
            vector = np.clip(unclipped, parameters.lower, parameters.upper)
            try:
                values, slopes = self.model.linearise(vector)
                penalty, penalty_slope = parameters.value_and_gradient(self.penalty, vector)
            except UNUSABLE as error:
                self._refuse(error)
                return np.full(len(jacobian), np.inf)
            misfits = weighting @ self.target.log_ratios(values)
            pulls = anchor * (vector - parameters.start) / unit
            trial = Trial(vector, values, float(misfits @ misfits) + penalty)
            if self._enter(trial, float(pulls @ pulls)) or self._has_stalled():
                raise _Finished
            root = np.sqrt(penalty + anchor**2)
            rows = np.vstack([weighting @ (slopes / values[:, None]), penalty_slope / (2 * root)])
            rows *= unit * (~is_mixed | (vector == unclipped))
            jacobian = np.vstack([rows @ mixing, anchor * mixing])
            return np.concatenate([misfits, [root], pulls])

        try:
            result = scipy.optimize.least_squares(
                residuals,
                np.zeros(len(start)),
                # SciPy asks for the Jacobian only at the point that it has just evaluated.
                lambda steps: jacobian,
                bounds=(lower, upper),
                ftol=self.goal.gain,
                xtol=_LEAST_STEP,
                gtol=None,
                x_scale=np.clip(_FIRST_STEP_PER_MISFIT * first_misfit, 10 * _LEAST_STEP, 1),
                max_nfev=self.max_steps,
            )
        except _Finished:
            return self._outcome("stalled")
        return self._outcome("stalled" if result.success else "exhausted")

    def descend(
        self, start: Vector, optimiser: optax.GradientTransformation
    ) -> tuple[Trial, Ending]:
        """Run an Optax optimiser, halving any step that leads to an unusable shape."""
        parameters = self.model.parameters
        # Rescaled so that changing every entry by 1 moves the boundary as one unit does.
        unit = parameters.unit / np.sqrt(len(start))
        optimiser = optax.with_extra_args_support(optimiser)
        state = optimiser.init(jax.device_put(np.zeros(len(start))))
        vector = accepted = start
        smoothing = parameters.smoothing(start)

        def smoothed(entries: Vector) -> Vector:
            return entries if smoothing is None else smoothing @ entries

        question = self.target.fingerprint()
        for _ in range(self.max_steps):
            try:
                values, slope = self.model.gradient(vector, self.target.slope, question)
                penalty, penalty_slope = parameters.value_and_gradient(self.penalty, vector)
            except UNUSABLE as error:
                self._refuse(error)
                vector = (vector + accepted) / 2
                continue
            loss = self.target.misfit(values) ** 2 + penalty
            if self._enter(Trial(vector, values, loss)):
                return self._outcome("stalled")
            steps, gradient = jax.device_put(
                ((vector - start) / unit, smoothed(unit * (slope + penalty_slope)))
            )
            try:
                update, state = optimiser.update(gradient, state, steps, value=loss)
            except TypeError as error:
                raise InputError(
                    "The optimiser needs more than the loss and its gradient, as a line search "
                    "does. Leave that out, as in optax.lbfgs(0.5, linesearch=None)."
                ) from error
            accepted = vector
            vector = vector + unit * smoothed(np.asarray(update))
            vector = np.clip(vector, parameters.lower, parameters.upper)
        return self._outcome("exhausted")

    def _enter(self, trial: Trial, anchor_cost: float = 0.0) -> bool:
        """Record a usable trial, and return whether it is the best and reaches the goal."""
        cost, least = trial.loss + anchor_cost, min(self._least_costs, default=np.inf)
        self._failures.append(False)
        self._least_costs.append(min(cost, least))
        if cost >= least:
            return False
        self._best = trial
        self.on_trial(trial)
        return trial.loss <= self.goal.misfit(trial.values) ** 2

    def _has_stalled(self) -> bool:
        costs = self._least_costs
        return len(costs) > _PATIENCE and costs[-1] > (1 - self.goal.gain) * costs[-1 - _PATIENCE]

    def _refuse(self, error: Exception) -> None:
        """Record an unusable trial. At the start there is nowhere to step back to."""
        if self._best is None:
            raise error
        self._failures.append(True)

    def _outcome(self, ending: Ending) -> tuple[Trial, Ending]:
        assert self._best is not None
        is_blocked = any(self._failures[-_RECENT_TRIALS:])
        return self._best, "blocked" if is_blocked else ending


class _Finished(Exception):
    """Leaves SciPy's loop, which has no test on the size of the loss."""
