"""Damped Gauss–Newton steps that move an outline towards a target's values."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..target import Target, Vector
from .curve import Outline, Points, Unusable, edges, normals, resampled, turns
from .elements import Matrix
from .motions import Motions
from .spectra import Accuracy, Spectra, solve

# The loss is the squared misfit times exp(this times the bending energy), to first order. So
# wiggles that the values do not ask for fade, and exact values are still met exactly.
_BENDING_WEIGHT = 7e-3
# The first step's length, in radii, for each unit of misfit, and the longest step.
_FIRST_STEP_PER_MISFIT, _LONGEST_STEP = 30.0, 2.0
# A descent ends when this many solves together gain less than its `gain`.
_PATIENCE = 3
# A descent is expected to keep its pace for this many times `_PATIENCE` solves.
_FORESIGHT = 3
_MOST_RETREATS = 8
_DAMPINGS = np.geomspace(1e-12, 1e2, 113)
# A step that raises the misfit by less than this factor gets a second step to mend it. Swinging a
# limb changes its width to second order, which is loud but easily undone.
_SLACK = 4.0


class Plan(NamedTuple):
    """What one descent aims at, and what it may spend."""

    per_set: int
    """The most values of each set."""
    accuracy: Accuracy
    goal: float
    """The misfit that will do."""
    gain: float
    """The least share of the misfit that the last few steps must gain."""
    most_solves: int
    bar: float = np.inf
    """Give up once the pace shows that the misfit will stay above this."""


class Outcome(NamedTuple):
    """Where a descent ended, and what it took."""

    outline: Outline
    misfit: float
    solves: int
    work: float


def bending(outline: Outline) -> float:
    """Return the integral of the squared curvature."""
    return sum(float(np.sum(turns(loop) ** 2) / np.abs(edges(loop)).mean()) for loop in outline)


@dataclasses.dataclass
class Descent:
    """A trust-region method whose steps have the least norm in `motions`."""

    target: Target
    plan: Plan
    motions: Motions
    is_free: bool = True
    """Whether parts may swing, and bending is penalised. If not, the motions are taken as given."""
    floor: float = 0.0
    """Below this misfit the penalty on bending falls no further."""
    _solves: int = 0
    _work: float = 0.0

    def run(self, outline: Outline) -> Outcome:
        """Descend from `outline`, which raises `Unusable` if that cannot be solved for."""
        spectra = self._solve(outline)
        misfits = [self.target.misfit(spectra.values)]
        radius, retreats = min(_FIRST_STEP_PER_MISFIT * misfits[0], _LONGEST_STEP), 0
        home = step = self._linearised(outline, spectra, misfits[0])
        while not self._is_done(misfits) and retreats < _MOST_RETREATS:
            moved, length, promise = step(radius)
            try:
                spectra = self._solve(moved)
            except Unusable:
                radius, retreats = length / 2, retreats + 1
                continue
            least, misfit = misfits[-1], self.target.misfit(spectra.values)
            gain = least**2 - misfit**2 + self._weight(least) * (bending(outline) - bending(moved))
            misfits.append(misfit if gain > 0 else least)
            if gain > 0:
                factor = 2 if gain > 0.6 * promise else 1 if gain > 0.2 * promise else 0.6
                radius = min(factor * (length if step is home else radius), _LONGEST_STEP)
                outline = moved
                home = step = self._linearised(moved, spectra, misfit)
            elif step is not home:
                step, radius = home, radius / 2
            elif misfit < _SLACK * least:
                step, radius = self._linearised(moved, spectra, least), length / 2
            else:
                radius = length / 3
        return Outcome(outline, misfits[-1], self._solves, self._work)

    def _weight(self, misfit: float) -> float:
        return self.is_free * _BENDING_WEIGHT * max(misfit, self.floor) ** 2

    def _is_done(self, misfits: list[float]) -> bool:
        if misfits[-1] <= self.plan.goal or self._solves >= self.plan.most_solves:
            return True
        if len(misfits) <= _PATIENCE:
            return False
        pace = misfits[-1] / misfits[-1 - _PATIENCE]
        return pace > 1 - self.plan.gain or misfits[-1] * pace**_FORESIGHT > self.plan.bar

    def _solve(self, outline: Outline) -> Spectra:
        spectra = solve(outline, self.target.values, self.plan.accuracy)
        self._solves += 1
        self._work += spectra.work
        return spectra

    def _linearised(
        self, outline: Outline, spectra: Spectra, misfit: float
    ) -> Callable[[float], tuple[Outline, float, float]]:
        """Return a function from a radius to the moved outline, the step's length and its gain."""
        motions = [self.motions(index, loop) for index, loop in enumerate(outline)]
        speeds = scipy.linalg.block_diag(
            *(
                (normals(loop).conj()[:, None] * m).real
                for loop, m in zip(outline, motions, strict=True)
            )
        )
        weighting, weight = self.target.weighting(), self._weight(misfit)
        bends, bend_slopes = zip(*map(_bends, outline, motions), strict=True)
        residuals = np.concatenate(
            [
                weighting @ self.target.log_ratios(spectra.values),
                weight**0.5 * np.concatenate(bends),
            ]
        )
        jacobian = np.vstack(
            [
                weighting @ spectra.slopes @ speeds,
                weight**0.5 * scipy.linalg.block_diag(*bend_slopes),
            ]
        )
        curvatures, directions = np.linalg.eigh(jacobian.T @ jacobian)
        slopes = residuals @ jacobian @ directions
        steps = -slopes / (np.maximum(curvatures, 0) + _DAMPINGS[:, None])
        lengths = np.linalg.norm(steps, axis=1)
        ends = np.cumsum([m.shape[1] for m in motions])[:-1]

        def step(radius: float) -> tuple[Outline, float, float]:
            chosen = min(np.count_nonzero(lengths > radius), len(lengths) - 1)
            by_loop = np.split(directions @ steps[chosen], ends)
            shifts = [m @ part for m, part in zip(motions, by_loop, strict=True)]
            moved = map(np.add, outline, shifts)
            promise = -steps[chosen] @ (2 * slopes + curvatures * steps[chosen])
            return tuple(map(resampled, moved)), lengths[chosen], promise

        return step


def _bends(loop: Points, motions: Points) -> tuple[Vector, Matrix]:
    """Return numbers whose squares sum to the bending energy, and their derivatives."""
    chords = edges(loop)
    strains = (np.roll(motions, -1, axis=0) - motions) / chords[:, None]
    before, angles = np.roll(strains, 1, axis=0), turns(loop)
    slopes = (strains - before).imag - angles[:, None] * (strains + before).real / 4
    root = np.sqrt(np.abs(chords).mean())
    return angles / root, slopes / root
