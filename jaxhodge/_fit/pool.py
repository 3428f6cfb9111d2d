"""The best shapes that a search has found, kept unlike each other."""

import dataclasses
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

Body = TypeVar("Body")

# Shapes that overlap by more than this are one answer, of which only the best is kept.
ALIKE = 0.88
_SIZE, _LEADERS = 10, 4
# Wrong shapes that a longer search would have beaten lie within this factor of the best misfit.
_NEARLY_AS_WELL, _MOST_RIVALS = 3.0, 3
# Each child that comes to nothing counts against its parent as this much more misfit, so that
# the search leaves a false minimum in the end.
_FATIGUE = 0.04
# A parent's chance falls as this power of its score.
_GREED = 3


@dataclasses.dataclass(eq=False)
class Candidate(Generic[Body]):
    """A fitted shape, and the shapes that led to it."""

    body: Body
    misfit: float
    score: float
    """The misfit, raised for what the shape has that a simpler one lacks."""
    lineage: tuple[Body, ...]
    is_plain: bool = False
    """Whether it is of a family with far fewer parameters than there are values."""
    children: int = 0


@dataclasses.dataclass
class Pool(Generic[Body]):
    """Candidates by rising score, no two of which `overlap` by more than `ALIKE`."""

    overlap: Callable[[Body, Body], float]
    members: list[Candidate[Body]] = dataclasses.field(default_factory=list)

    def offer(self, new: Candidate[Body]) -> None:
        """Take a candidate in place of those that it is like, if it is better than they are."""
        if len(self.members) == _SIZE and new.score >= self.members[-1].score:
            return
        alike = []
        for member in self.members:
            if self.overlap(new.body, member.body) > ALIKE:
                if member.score <= new.score:
                    return
                alike.append(member)
        if alike:
            # Polishing a shape a little does not make it a fresh parent.
            new.children = round(alike[0].children * (new.score / alike[0].score) ** 2)
        others = [member for member in self.members if member not in alike]
        self.members = sorted([*others, new], key=lambda member: member.score)[:_SIZE]

    def parent(self, rng: np.random.Generator) -> Candidate[Body]:
        """Choose a candidate to change."""
        scores = np.array([m.score * (1 + _FATIGUE * m.children) for m in self.members])
        odds = (scores.min() / scores) ** _GREED
        chosen = self.members[rng.choice(len(odds), p=odds / odds.sum())]
        chosen.children += 1
        return chosen

    def bar(self) -> float:
        """Return the score that a new candidate should have a chance to reach."""
        leaders = self.members[:_LEADERS]
        return leaders[-1].score if len(leaders) == _LEADERS else np.inf

    def rivals(self, tolerance: float) -> list[Candidate[Body]]:
        """Return the others that fit nearly as well as the best, or within `tolerance`."""
        best, *others = self.members
        limit = max(_NEARLY_AS_WELL * best.misfit, tolerance)
        return [member for member in others if member.misfit <= limit][:_MOST_RIVALS]
