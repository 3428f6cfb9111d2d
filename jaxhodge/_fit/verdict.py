"""How a search says what it found, and how sure it is."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from .._advice import worded
from .._geometry import Grid
from ..shapes import LevelSet
from .align import align
from .result import Alternative

Status: TypeAlias = Literal["matched", "stalled", "exhausted"]

# Shapes that overlap by more than this after `align` are the same answer.
_SAME_IOU = 0.9
# Within this factor of a match, a grid's error may be all that is left.
NEAR_MATCH = 2.0

_ADVICE = {
    "stalled": "The second half of the search gained nothing. Check that no value is missing. If "
    "the values are less exact than that, give their `noise`. If not, try another `seed` or more "
    "`effort`.",
    "exhausted": "The search was still gaining. Raise `effort`. If the values are less exact than "
    "that, give their `noise`.",
}
_ROUGH_ADVICE = (
    "The grid's error is as large, so the shape may well be right. A higher `count` brings a finer "
    "grid. To accept this misfit, give it as the `noise`."
)


def alternatives(
    best: LevelSet, rivals: Iterable[tuple[LevelSet, float]], grid: Grid
) -> tuple[Alternative, ...]:
    """Return those of the shapes and misfits that are unlike the best."""
    measured = (
        Alternative(shape, misfit, align(shape, best, grid).iou) for shape, misfit in rivals
    )
    return tuple(entry for entry in measured if entry.iou < _SAME_IOU)


def verdict(
    misfit: float,
    tolerance: float,
    is_stale: bool,
    others: tuple[Alternative, ...],
    grid_error: float = 0.0,
) -> tuple[Status, str]:
    """Return a result's status and message."""
    doubt = ""
    if others:
        doubt = (
            f" An unlike shape fits nearly as well, to {others[0].misfit:.3%}. More values, within "
            "`count`, would tell them apart."
        )
    if misfit <= tolerance:
        return "matched", worded(
            f"The shape matches the target, with a misfit of {misfit:.3%}.{doubt}"
        )
    status: Status = "stalled" if is_stale else "exhausted"
    is_rough = misfit <= min(grid_error, NEAR_MATCH * tolerance)
    return status, worded(
        f"The shape does not match the target: the misfit is {misfit:.3%}, and a match is within "
        f"{tolerance:.3%}. {_ROUGH_ADVICE if is_rough else _ADVICE[status]}{doubt}"
    )
