"""Evenly spread lines along a vector field."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

Field: TypeAlias = Callable[[NDArray], tuple[NDArray, NDArray]]
"""Gives for some points the nearest ones within the shape, and the vectors there."""

# So many lines are traced, and at most the second number kept.
_TRIED, _MOST_LINES = 160, 24
# A step, and the longest line, as shares of the shape's extent.
_STEP, _LONGEST = 1 / 150, 4
# Lines keep apart by this share of the mean distance of their seeds from the centre.
_GAP = 0.11
# A line ends where the field has this share of its strength at the seed, or where a wall lets it
# go only this share of a step.
_FADED, _BLOCKED = 0.03, 0.6
# A line has gone round if it passes its seed within this share of its greatest distance.
_RETURNED = 0.3
_FEWEST_POINTS = 5


class Line(NamedTuple):
    points: NDArray[np.float64]
    strengths: NDArray[np.float64]


def streamlines(field: Field, points: NDArray, weights: NDArray) -> list[Line]:
    """Return lines through some of the `points`, which are drawn by their `weights`.

    The strongest come first, and a line that runs close to an earlier one is left out.
    """
    drawn = np.unique(
        np.random.default_rng(0).choice(len(points), _TRIED, p=weights / weights.sum())
    )
    seeds = points[drawn[np.argsort(-weights[drawn], kind="stable")]]
    step = _STEP * np.ptp(points, axis=0).max()
    gap = _GAP * np.linalg.norm(seeds - seeds.mean(axis=0), axis=1).mean()
    (ahead, is_round), (behind, _) = (_traced(field, seeds, sign * step) for sign in (1, -1))
    kept: list[NDArray] = []
    for forwards, backwards, is_whole in zip(ahead, behind, is_round, strict=True):
        line = forwards if is_whole else np.vstack([backwards[:0:-1], forwards])
        if len(line) < _FEWEST_POINTS or len(kept) == _MOST_LINES:
            continue
        if not kept or np.median(scipy.spatial.KDTree(np.vstack(kept)).query(line)[0]) > gap:
            kept.append(line)
    return [Line(line, np.linalg.norm(field(line)[1], axis=1)) for line in kept]


def _traced(field: Field, seeds: NDArray, step: float) -> tuple[list[NDArray], NDArray[np.bool_]]:
    """Follow the field by the midpoint rule. Return the lines, and which have gone round."""
    paths = np.full((int(_LONGEST / _STEP), *seeds.shape), np.nan)
    paths[0], vectors = field(seeds)
    floors = _FADED * np.linalg.norm(vectors, axis=1)
    live, is_round = np.arange(len(seeds)), np.zeros(len(seeds), bool)
    farthest = np.zeros(len(seeds))
    for done in range(1, len(paths)):
        here = paths[done - 1, live]
        middle = field(here + step / 2 * _unit(vectors))[1]
        there, vectors = field(here + step * _unit(middle))
        before, after = (np.linalg.norm(p - paths[0, live], axis=1) for p in (here, there))
        farthest[live] = np.maximum(farthest[live], after)
        is_round[live] = (before > 0) & (before < after) & (before < _RETURNED * farthest[live])
        is_free = np.linalg.norm(there - here, axis=1) > _BLOCKED * abs(step)
        is_strong = np.linalg.norm(vectors, axis=1) > floors[live]
        goes_on = is_free & is_strong & (np.sum(middle * vectors, axis=1) > 0) & ~is_round[live]
        live, vectors = live[goes_on], vectors[goes_on]
        paths[done, live] = there[goes_on]
        if not len(live):
            break
    return [path[~np.isnan(path[:, 0])] for path in paths.swapaxes(0, 1)], is_round


def _unit(vectors: NDArray) -> NDArray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)
