"""Fitting one outline to a target: a few values first, and in the end all of them, precisely."""

import dataclasses
import hashlib
from collections.abc import Callable

import numpy as np

from ..model import Journal
from ..pool import Candidate
from ..target import Target, Vector, stage_counts
from .curve import Outline, Unusable, packed, unpacked
from .descent import Descent, Outcome, Plan
from .motions import Motions, free_motions, star_shaped
from .spectra import Accuracy

# Their errors in N are about 5e-3, 1.5e-3, 2e-4 and 2e-5, and a fifth of that in T.
ROUGH, FAIR, _GOOD = Accuracy(3, 4.0, 1.3), Accuracy(4, 5.0, 1.3), Accuracy(5, 5.4, 1.3)
FINE = Accuracy(6, 5.2, 1.0)
_MOST_ROUGH_VALUES = 12
_ROUGH_GOAL, _FAIR_GOAL, _GOOD_GOAL, _FINE_GOAL = 4e-3, 2e-3, 2.5e-4, 1e-5
# A fit ends with about the misfit at which its early stages stalled. It is dropped after one that
# stays this far above the bar, and above twice its own goal.
_ROUGH_MARGIN, _FAIR_MARGIN = 1.6, 1.2
# A hole or a part brings freedom that always helps a little, so it has to halve the misfit. So
# has a free outline, against a star-shaped one.
_FREEDOM_COST = 2.0
# An outline this near, in radii, to a star-shaped one of low detail is also fitted as one.
_NEARLY_STAR = 0.04
# Stated errors are cautious, and mostly those of a nearby shape. So fits go on to this share.
_NOISE_SHARE = 0.25


@dataclasses.dataclass
class Refitter:
    """The descents of one search, with their tallies and their journal."""

    target: Target
    noise: float
    journal: Journal | None
    solves: int = 0
    work: float = 0.0

    def staged(self, lineage: tuple[Outline, ...], first: int, bar: float) -> Candidate | None:
        """Fit the last outline from `first` values on, unless its score stays far above `bar`."""
        bar, total = bar / _handicap(lineage[-1]), self.target.count
        for count in stage_counts(total, first):
            if count == total:
                plan, margin = Plan(count, FAIR, _FAIR_GOAL, 0.05, 20, bar), np.inf
            elif count <= _MOST_ROUGH_VALUES:
                plan, margin = Plan(count, ROUGH, _ROUGH_GOAL, 0.15, 8), _ROUGH_MARGIN
            else:
                plan, margin = Plan(count, FAIR, _FAIR_GOAL, 0.1, 12, bar), _FAIR_MARGIN
            if (outcome := self._descend(lineage[-1], plan)) is None:
                return None
            lineage = (*lineage, outcome.outline)
            if count < total and outcome.misfit > max(margin * bar, 2 * plan.goal):
                return None
        assert outcome is not None
        candidate = _candidate(outcome, lineage[:-1])
        if candidate.misfit > 1.5 * _FAIR_GOAL:
            return candidate
        return self._continued(candidate, Plan(total, _GOOD, _GOOD_GOAL, 0.06, 24, bar))

    def polished(self, candidate: Candidate[Outline], bar: float) -> Candidate[Outline]:
        """Go on with the finest elements, if the misfit is near the error of the others."""
        if candidate.misfit > 2 * _GOOD_GOAL:
            return candidate
        return self._continued(candidate, Plan(self.target.count, FINE, _FINE_GOAL, 0.07, 30, bar))

    def as_star(self, candidate: Candidate[Outline], detail: int) -> Candidate[Outline] | None:
        """Fit the star-shaped outline of this detail, if one lies near the candidate."""
        try:
            start, motions, distance = star_shaped(candidate.body, detail)
        except Unusable:
            return None
        if distance > _NEARLY_STAR:
            return None
        plan = Plan(self.target.count, FINE, _FINE_GOAL, 0.1, 14, _FREEDOM_COST * candidate.misfit)
        outcome = self._descend(start, plan, motions, detail)
        if outcome is None:
            return None
        star = _candidate(outcome, candidate.lineage)
        return dataclasses.replace(star, score=star.score / _FREEDOM_COST, is_plain=True)

    def recall(self, question: bytes, compute: Callable[[], Vector]) -> Vector:
        """Return what the journal holds for this question, or compute and enter it."""
        if self.journal is None:
            return compute()
        key = hashlib.sha256(question + self.target.fingerprint()).hexdigest()
        if key not in self.journal:
            self.journal[key] = compute()
        return self.journal[key]

    def _continued(self, candidate: Candidate[Outline], plan: Plan) -> Candidate[Outline]:
        outcome = self._descend(candidate.body, plan)
        return candidate if outcome is None else _candidate(outcome, candidate.lineage)

    def _descend(
        self, start: Outline, plan: Plan, motions: Motions | None = None, detail: int = 0
    ) -> Outcome | None:
        floor = _NOISE_SHARE * self.noise
        plan = plan._replace(goal=max(plan.goal, floor / 4))

        def compute() -> Vector:
            free = free_motions(12 + plan.per_set // 2)
            target = self.target.first(plan.per_set)
            try:
                end = Descent(target, plan, motions or free, not motions, floor).run(start)
            except Unusable:
                return np.zeros(0)
            return np.append([end.misfit, end.solves, end.work], packed(end.outline))

        row = self.recall(
            repr((plan, detail, self.noise)).encode() + packed(start).tobytes(), compute
        )
        if not row.size:
            return None
        outcome = Outcome(unpacked(row[3:]), float(row[0]), int(row[1]), float(row[2]))
        self.solves += outcome.solves
        self.work += outcome.work
        return outcome


def _handicap(outline: Outline) -> float:
    return _FREEDOM_COST ** (len(outline) - 1)


def _candidate(outcome: Outcome, ancestors: tuple[Outline, ...]) -> Candidate[Outline]:
    outline, misfit = outcome.outline, outcome.misfit
    return Candidate(outline, misfit, misfit * _handicap(outline), (*ancestors, outline))
