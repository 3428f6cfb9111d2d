"""The order of a search over free outlines: starts from a bank, and leaps from the best so far."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..brief import Brief
from ..pool import Candidate, Pool
from ..target import DEFAULT_RTOL, FIRST_COUNT, Vector
from .bank import random_outline
from .curve import Outline, Unusable, slenderness, with_area
from .likeness import overlap
from .moves import leap, punched
from .refit import ROUGH, Refitter
from .spectra import solve

# The work that an effort of 1 allows for 80 values: about five minutes of one core.
_WORK_PER_VALUE = 6e6
# A free outline can mimic a wrong bend to little more than this. So it must match more closely,
# and more closely still while an unlike outline fits nearly as well.
_FREE_RTOL = 2e-4
# With at least so many values, no wrong outline has been seen to reach this misfit.
_SURE_MISFIT, _SURE_VALUES = 4e-5, 60
# After a match the search goes on until so many attempts in a row have failed to gain this much:
# for a star-shaped outline, a free one, and a free one that matches only within the noise.
_PLAIN_PATIENCE, _FREE_PATIENCE, _NOISY_PATIENCE, _GAIN = 4, 16, 80, 0.8
# The bank's bodies are ranked by so many values of each set.
_BANK_COUNT = 12
# About the highest of those, for a body with limbs.
_BANK_HIGHEST = 130.0
# Each round solves for new bodies, starts from the best in the bank, and then makes leaps. The
# first is short, for the easy drums.
_FIRST_ROUNDS, _LATER_ROUND = [(50, 2, 0), (100, 5, 3), (100, 5, 8)], (60, 4, 24)
# Any fair fit tells the perimeter to within this share. Few bodies further off are solved for.
_PERIMETER_SLACK, _STRAY_SHARE = 0.12, 0.04
# Where the topology is open: how often a body has each, and how often a leap opens a hole.
_TOPOLOGY_ODDS, _PUNCH_SHARE = {(1, 0): 0.87, (1, 1): 0.09, (2, 0): 0.04}, 0.02
# A shape's score may be this many times the best's, for it to be polished.
_CONTENDER = 8.0
# Above this misfit a shape is too far off for a star-shaped one to be worth a try.
_STAR_MISFIT = 8e-3


class OutlineSearch:
    """One search, which is fixed by its brief: a journal replays it."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.refitter = Refitter(brief.target, brief.noise, brief.journal)
        self.pool: Pool[Outline] = Pool(overlap)
        self.start_misfits: list[float] = []
        self.is_stale = False
        """Whether the second half of the work gained nothing."""
        self._rng = np.random.default_rng(brief.seed)
        self._bank: list[tuple[float, Outline]] = []
        self._values = sum(map(len, brief.target.values.values()))

    def tolerance(self, candidate: Candidate[Outline]) -> float:
        """Return the misfit that counts as a match."""
        if candidate.is_plain:
            return math.hypot(self.brief.noise, DEFAULT_RTOL)
        is_contested = bool(self.pool.rivals(tolerance=0))
        return math.hypot(self.brief.noise, _SURE_MISFIT if is_contested else _FREE_RTOL)

    def run(self) -> None:
        """Fill the pool, until a match has stood its challenges or the effort is spent."""
        budget = self.brief.effort * _WORK_PER_VALUE * self._values
        record, record_work, idle = np.inf, 0.0, 0
        self._report(0, "Ranking the starts")
        for lineage, first in self._proposals():
            self._attempt(lineage, first)
            if not self.pool.members:
                if self.refitter.work > max(budget, _WORK_PER_VALUE):
                    return
                continue
            best, work, idle = self.pool.members[0], self.refitter.work, idle + 1
            if best.score < _GAIN * record:
                record, record_work, idle = best.score, work, 0
            self._report(work / budget, f"Searching: misfit {best.misfit:.3%}")
            if idle >= self._patience(best) or work >= budget:
                self.is_stale = record_work < work / 2
                return

    def _patience(self, best: Candidate[Outline]) -> float:
        if best.misfit > self.tolerance(best):
            return np.inf
        if best.is_plain:
            return 0 if best.misfit <= _FREE_RTOL else _PLAIN_PATIENCE * self.brief.effort
        if best.misfit <= _SURE_MISFIT and self._values >= _SURE_VALUES:
            return 0
        return self.brief.effort * (
            _FREE_PATIENCE if best.misfit <= _FREE_RTOL else _NOISY_PATIENCE
        )

    def _attempt(self, lineage: tuple[Outline, ...], first: int) -> None:
        found = self.refitter.staged(lineage, first, self.pool.bar())
        if found is None:
            return
        if len(lineage) == 1:
            self.start_misfits.append(found.misfit)
        best = self.pool.members[0].score if self.pool.members else np.inf
        if found.score < _CONTENDER * best:
            found = self.refitter.polished(found, best)
        self.pool.offer(found)
        is_fair = found.misfit < math.hypot(_STAR_MISFIT, 2 * self.brief.noise)
        if is_fair and found.score < 2 * best:
            star = self.refitter.as_star(found, self.brief.detail)
            if star is not None:
                self.pool.offer(star)

    def _proposals(self) -> Iterator[tuple[tuple[Outline, ...], int]]:
        """Yield outlines after their ancestors, and how many values each is first fitted to."""
        left = self.brief.starts or math.inf
        for bodies, starts, leaps in itertools.chain(_FIRST_ROUNDS, itertools.repeat(_LATER_ROUND)):
            if left > 0 or not self.pool.members:
                self._stock(bodies)
                for _ in range(min(starts, len(self._bank))):
                    if left > 0 or not self.pool.members:
                        left -= 1
                        yield (self._bank.pop()[1],), FIRST_COUNT
            for _ in range(leaps if self.pool.members else 0):
                parent = self.pool.parent(self._rng)
                may_punch = self.brief.betti is None and len(parent.body) < 3
                move = punched if may_punch and self._rng.random() < _PUNCH_SHARE else leap
                moved = parent.body
                with contextlib.suppress(Unusable):
                    moved = move(moved, self._rng)
                yield (*parent.lineage, moved), FIRST_COUNT * int(self._rng.choice([2, 4]))

    def _stock(self, count: int) -> None:
        """Add bodies to the bank, each at the size that suits the target best."""
        target, bodies = self.brief.target.first(_BANK_COUNT), self._bodies(count)
        free = dataclasses.replace(target, scale_free=True)
        # The bodies have one size, whatever the target's values.
        like = {name: np.full(len(row), _BANK_HIGHEST) for name, row in target.values.items()}

        def rate(body: Outline) -> tuple[float, float, float]:
            try:
                spectra = solve(body, like, ROUGH)
            except Unusable:
                return np.inf, 1, 1
            return free.misfit(spectra.values), free.size_factor(spectra.values), spectra.work

        def compute() -> Vector:
            return np.array([rate(body) for body in bodies])

        ratings = self.refitter.recall(b"".join(body[0].tobytes() for body in bodies), compute)
        self.refitter.solves += count
        self.refitter.work += ratings[:, 2].sum()
        self._bank += [
            (misfit, with_area(body, np.pi * factor**2))
            for body, (misfit, factor, _) in zip(bodies, ratings, strict=True)
            if misfit < np.inf
        ]
        self._bank.sort(key=lambda entry: -entry[0])

    def _bodies(self, count: int) -> list[Outline]:
        kinds, odds = zip(*_TOPOLOGY_ODDS.items(), strict=True)
        wanted = slenderness(self.pool.members[0].body) if self.pool.members else None
        bodies: list[Outline] = []
        while len(bodies) < count:
            parts, holes, *_ = self.brief.betti or kinds[self._rng.choice(len(kinds), p=odds)]
            body = random_outline(parts, holes, self._rng)
            is_near = wanted is None or abs(math.log(slenderness(body) / wanted)) < _PERIMETER_SLACK
            if is_near or self._rng.random() < _STRAY_SHARE:
                bodies.append(body)
        return bodies

    def _report(self, share: float, label: str) -> None:
        if self.brief.progress is not None:
            self.brief.progress(min(int(100 * share), 99), 100, label)
