"""From a finished search over outlines to a `Fit`."""

import contextlib
import math

import numpy as np

from ..._errors import ConvergenceError
from ..._geometry import Grid
from ..._linalg import one_blas_thread
from ...shapes import Difference, Polygon, Shape, Union
from ..brief import Brief
from ..result import Fit, Iterate
from ..target import Target, Vector
from ..verdict import alternatives, verdict
from .curve import (
    SPACING,
    Outline,
    Points,
    Unusable,
    area,
    betti,
    centroid,
    edges,
    pairs,
    resampled,
)
from .refit import FAIR, FINE
from .search import OutlineSearch
from .spectra import solve

# On the mesh of `FINE`, two orders more leave a thirtieth of its error or less.
_FINEST = FINE._replace(order=FINE.order + 2)
# A loop becomes a polygon with three corners for each point or more. Their number is a multiple
# of a step, so that drawings share compiled code.
_CORNERS_PER_POINT, _CORNERS_STEP = 3, 256
# The polygon's values differ from the spline's by up to about this share.
_CHORD_ERROR = 5e-5
_MOST_HISTORY = 24


def hear_outline(brief: Brief) -> Fit:
    """Search, and solve once more for the best outline's values and their errors."""
    search, target = OutlineSearch(brief), brief.target
    with one_blas_thread():
        search.run()
        if not search.pool.members:
            raise ConvergenceError(
                "No outline could be fitted to the values. Check that they are the lowest of one "
                "drum, with none missing. Or raise `effort`."
            )
        best = search.pool.members[0]
        values, errors = _values(best.body, target)
        misfit = target.misfit(values)
        steps = _improving(best.lineage[:-1], target, misfit)
    tolerance = math.hypot(search.tolerance(best), _CHORD_ERROR)
    rivals = [(_centred(rival.body), rival.misfit) for rival in search.pool.rivals(tolerance)]
    outline = _centred(best.body)
    grid = _grid([outline, *(other for other, _ in steps + rivals)])
    others = alternatives(_shape(outline), [(_shape(other), m) for other, m in rivals], grid)
    status, message = verdict(misfit, tolerance, search.is_stale, others)
    return Fit(
        shape=_shape(outline),
        status=status,
        message=message,
        misfit=misfit,
        residuals=target.split(target.log_ratios(values)),
        spectra=target.split(values),
        error=target.split(errors),
        betti=betti(outline),
        grid=grid,
        scale=1.0,
        history=tuple(Iterate(_shape(step), m) for step, m in [*steps, (outline, misfit)]),
        start_misfits=tuple(sorted(search.start_misfits)),
        evaluations=search.refitter.solves,
        alternatives=others,
    )


def _values(outline: Outline, target: Target) -> tuple[Vector, Vector]:
    """Return the values, and as their errors the change from a lower order."""
    try:
        rough, fine = (solve(outline, target.values, a).values for a in (FINE, _FINEST))
    except Unusable:
        # The search solved on this mesh, so it can be made.
        fine = solve(outline, target.values, FAIR).values
        rough = solve(outline, target.values, FAIR._replace(order=FAIR.order - 1)).values
    return fine, np.abs(fine - rough) + _CHORD_ERROR * fine


def _improving(
    ancestors: tuple[Outline, ...], target: Target, last: float
) -> list[tuple[Outline, float]]:
    """Return the ancestors that improved on all before them, with misfits over all the values."""
    steps: list[tuple[Outline, float]] = []
    for outline in ancestors[:: math.ceil(len(ancestors) / _MOST_HISTORY)]:
        with contextlib.suppress(Unusable):
            misfit = target.misfit(solve(outline, target.values, FAIR).values)
            if last < misfit < (steps[-1][1] if steps else np.inf):
                steps.append((_centred(outline), misfit))
    return steps


def _centred(outline: Outline) -> Outline:
    middle = np.average([centroid(loop) for loop in outline], weights=[*map(area, outline)])
    return tuple(loop - middle for loop in outline)


def _grid(outlines: list[Outline]) -> Grid:
    """Return a grid that holds the outlines, and resolves the narrowest gap that they may have."""
    reach = max(np.abs(loop).max() for outline in outlines for loop in outline)
    half = math.ceil(2 * reach + 0.5) / 2
    return Grid((-half, -half), (half, half), SPACING / 2.4)


def _polygon(loop: Points) -> Polygon:
    """Return a polygon whose edges cut off as much of the spline's area as they add."""
    count = _CORNERS_STEP * math.ceil(_CORNERS_PER_POINT * len(loop) / _CORNERS_STEP)
    corners = resampled(loop, count)
    return Polygon(pairs(corners + (np.roll(edges(corners), 1) - edges(corners)) / 12))


def _shape(outline: Outline) -> Shape:
    """Return the parts less the holes. No part lies in a hole, since none starts there."""

    def joined(sign: int) -> Shape:
        shapes = [_polygon(loop) for loop in outline if sign * area(loop) > 0]
        return Union(*shapes) if len(shapes) > 1 else shapes[0]

    return Difference(joined(1), joined(-1)) if betti(outline)[1] else joined(1)
