"""Least squares on a skeleton, with few Jacobians.

In 3D a Jacobian costs as much as thirty solves. So each serves several steps, which keep it up to
date by Broyden's secant rule, and it may come from a coarser grid than the values.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model import UNUSABLE
from ..target import Target, Vector
from .body import JOINTS, Tree

# A radius is heard far more loudly than a joint's place, and takes steps this much shorter.
_UNITS = np.repeat([1.0, 0.3], [3 * JOINTS, JOINTS])
# Thinner limbs than this, in radii of the ball of the same volume, the grids do not resolve.
LEAST_RADIUS = 0.22
# The first step's length for each unit of misfit, and the limits of that length.
_FIRST_STEP_PER_MISFIT, _SHORTEST_STEP, _LONGEST_STEP = 15.0, 0.1, 0.7
_STEPS_PER_JACOBIAN, _MOST_FAILURES = 8, 4
# A descent ends when all the steps of one Jacobian leave more than this share of the misfit.
_LEAST_PACE = 0.9
_DAMPINGS = np.geomspace(1e-9, 1e1, 81)


class Solver(NamedTuple):
    """A solid's values, and the derivatives of their logarithms in `Tree.vector`."""

    values: Callable[[Tree], Vector]
    slopes: Callable[[Tree], Vector]


def descend(
    tree: Tree, target: Target, solver: Solver, jacobians: int, goal: float, bar: float = np.inf
) -> tuple[Tree, float]:
    """Return the solid and its misfit, once that reaches `goal` or is bound to stay over `bar`."""
    weighting = target.weighting()
    residuals = weighting @ target.log_ratios(solver.values(tree))
    misfit = float(np.linalg.norm(residuals))
    for _ in range(jacobians):
        if misfit <= goal:
            break
        jacobian, before, failures = weighting @ solver.slopes(tree) * _UNITS, misfit, 0
        radius = float(np.clip(_FIRST_STEP_PER_MISFIT * misfit, _SHORTEST_STEP, _LONGEST_STEP))
        for _ in range(_STEPS_PER_JACOBIAN):
            if failures == _MOST_FAILURES or misfit <= goal:
                break
            moved = tree.with_vector(tree.vector() + _UNITS * _step(jacobian, residuals, radius))
            moved = moved._replace(radii=np.maximum(moved.radii, LEAST_RADIUS))
            step = (moved.vector() - tree.vector()) / _UNITS
            length = float(np.linalg.norm(step))
            try:
                found = weighting @ target.log_ratios(solver.values(moved))
            except UNUSABLE:
                radius, failures = length / 2, failures + 1
                continue
            if length > 0:
                jacobian += np.outer(found - residuals - jacobian @ step, step / length**2)
            if np.linalg.norm(found) < misfit:
                tree, residuals, misfit = moved, found, float(np.linalg.norm(found))
                radius = min(1.3 * length, _LONGEST_STEP)
            else:
                radius, failures = 0.6 * length, failures + 1
        pace = misfit / before
        if pace > _LEAST_PACE or misfit * pace**2 > bar:
            break
    return tree, misfit


def _step(jacobian: Vector, residuals: Vector, radius: float) -> Vector:
    """Return the least damped Gauss–Newton step that is no longer than `radius`."""
    left, sizes, right = np.linalg.svd(jacobian, full_matrices=False)
    steps = -(residuals @ left) * sizes / (sizes**2 + _DAMPINGS[:, None])
    too_long = np.count_nonzero(np.linalg.norm(steps, axis=1) > radius)
    return steps[min(too_long, len(steps) - 1)] @ right
