"""A search over skeletons: a bank, fits on a coarse grid, and the best on a fine one."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._errors import InputError
from ..._geometry import Grid
from ..boundary import drawn_betti
from ..brief import Brief
from ..model import UNUSABLE
from ..pool import Candidate, Pool
from ..result import Fit, Iterate
from ..target import DEFAULT_RTOL, FIRST_COUNT, stage_counts
from ..verdict import NEAR_MATCH, alternatives, verdict
from .body import Tree, overlap
from .descent import Solver, descend
from .solves import Solves
from .trees import leap, random_tree

# The work that an effort of 1 allows, in solves on the coarse grid: about eight minutes of a core.
_WORK = 4000
# Each round solves for new bodies, starts from the best in the bank, and then makes leaps.
_FIRST_ROUND, _LATER_ROUND = (120, 3, 1), (50, 2, 3)
# About the coarse grid's error. A fit that comes within twice that goes on with the fine one.
_COARSE_ERROR = 5e-3
# Near a match, the search ends once so many attempts have failed to gain this much.
_PATIENCE, _GAIN = 4, 0.8


def hear_skeleton(brief: Brief, grid: Grid) -> Fit:
    """Search, and solve once more for the best solid's errors and warnings."""
    search, target = _Search(brief, grid), brief.target
    search.run()
    best = search.pool.members[0]
    shape = best.body.shape()
    values, errors = search.solves.final(best.body)
    misfit = target.misfit(values)
    rivals = [(rival.body.shape(), rival.misfit) for rival in search.pool.rivals(search.rtol)]
    others = alternatives(shape, rivals, grid)
    grid_error = target.mean(errors / values)
    status, message = verdict(misfit, search.rtol, search.is_stale, others, grid_error)
    history: list[Iterate] = []
    for tree in best.lineage[:-1]:
        with contextlib.suppress(*UNUSABLE):
            step = Iterate(tree.shape(), target.misfit(search.solves.fine(tree)))
            if misfit < step.misfit < (history[-1].misfit if history else np.inf):
                history.append(step)
    return Fit(
        shape=shape,
        status=status,
        message=message,
        misfit=misfit,
        residuals=target.split(target.log_ratios(values)),
        spectra=target.split(values),
        error=target.split(errors),
        betti=drawn_betti(shape, grid),
        grid=grid,
        scale=1.0,
        history=(*history, Iterate(shape, misfit)),
        start_misfits=tuple(sorted(search.start_misfits)),
        evaluations=search.solves.evaluations,
        alternatives=others,
    )


class _Search:
    def __init__(self, brief: Brief, grid: Grid) -> None:
        self.brief, self.grid = brief, grid
        self.rtol = math.hypot(brief.noise, DEFAULT_RTOL)
        self.solves = Solves(brief.target, grid, brief.journal, self._report)
        self.pool: Pool[Tree] = Pool(overlap)
        self.start_misfits: list[float] = []
        self.is_stale = False
        self._rng = np.random.default_rng(brief.seed)
        self._bank: list[tuple[float, Tree]] = []

    def run(self) -> None:
        record, record_work, idle = np.inf, 0.0, 0
        for lineage, first in self._proposals():
            with contextlib.suppress(*UNUSABLE):
                self._attempt(lineage, first)
            best = self.pool.members[0].misfit if self.pool.members else np.inf
            work, idle = self.solves.work, idle + 1
            if best < _GAIN * record:
                record, record_work, idle = best, work, 0
            is_settled = best <= NEAR_MATCH * self.rtol and idle >= _PATIENCE * self.brief.effort
            # With noise, a wrong solid may match too, and the search has to go on.
            if best <= DEFAULT_RTOL or is_settled or work >= self.brief.effort * _WORK:
                self.is_stale = is_settled or record_work < work / 2
                break
        if not self.pool.members:
            raise InputError(
                "No solid with limbs could be fitted to the values. Raise `effort`, or give "
                "`detail` for a star-shaped one."
            )

    def _attempt(self, lineage: tuple[Tree, ...], first: int) -> None:
        """Fit the last solid, and offer it with its misfit over all values on the fine grid."""
        solves, target, is_start = self.solves, self.brief.target, len(lineage) == 1
        best = self.pool.members[0].misfit if self.pool.members else np.inf
        scouting, quick = solves.scouting, Solver(solves.scout, solves.scout_slopes)
        for count in stage_counts(scouting.count, first):
            jacobians = 5 if count == scouting.count else 1
            tree, misfit = descend(
                lineage[-1], scouting.lowest(count), quick, jacobians, _COARSE_ERROR, 1.5 * best
            )
            lineage = (*lineage, tree.upright())
        is_promising = misfit < max(math.hypot(2 * _COARSE_ERROR, self.brief.noise), 0.7 * best)
        exact = Solver(solves.fine, solves.slopes)
        tree, misfit = descend(lineage[-1], target, exact, 5 * is_promising, self.rtol / 4, best)
        if is_start:
            self.start_misfits.append(misfit)
        # Limbs that meet close a tunnel.
        if drawn_betti(tree.shape(), self.grid) == (1, 0, 0, 0):
            self.pool.offer(Candidate(tree, misfit, misfit, (*lineage, tree)))

    def _proposals(self) -> Iterator[tuple[tuple[Tree, ...], int]]:
        """Yield solids after their ancestors, and how many values each is first fitted to."""
        left = self.brief.starts or math.inf
        for bodies, starts, leaps in itertools.chain(
            [_FIRST_ROUND], itertools.repeat(_LATER_ROUND)
        ):
            if left > 0 or not self.pool.members:
                self._stock(math.ceil(bodies * min(self.brief.effort, 1)))
                for _ in range(int(min(starts, max(left, 1)))):
                    left -= 1
                    yield (
                        (self._bank.pop()[1] if self._bank else random_tree(self._rng),),
                        FIRST_COUNT,
                    )
            for _ in range(leaps if self.pool.members else 0):
                parent = self.pool.parent(self._rng)
                yield (*parent.lineage, leap(parent.body, self._rng)), 2 * FIRST_COUNT

    def _stock(self, count: int) -> None:
        """Add bodies to the bank, each at the size that suits the target best."""
        free = dataclasses.replace(self.solves.scouting, scale_free=True)
        for _ in range(count):
            tree = random_tree(self._rng)
            with contextlib.suppress(*UNUSABLE):
                values = self.solves.scout(tree)
                self._bank.append((free.misfit(values), tree.scaled(free.size_factor(values))))
        self._bank.sort(key=lambda entry: -entry[0])

    def _report(self) -> None:
        if self.brief.progress is not None:
            share = self.solves.work / (self.brief.effort * _WORK)
            found = f": misfit {self.pool.members[0].misfit:.2%}" if self.pool.members else ""
            self.brief.progress(min(int(100 * share), 99), 100, f"Searching for limbs{found}")
