"""From where a surface or a solid is seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._advice import worded
from .._errors import InputError
from .body import Body


class View(NamedTuple):
    """Angles in degrees, as in Matplotlib."""

    elevation: float
    azimuth: float

    @property
    def frame(self) -> NDArray[np.float64]:
        """Unit vectors to the right, upwards, and towards the eye."""
        (cos_e, cos_a), (sin_e, sin_a) = np.cos(np.radians(self)), np.sin(np.radians(self))
        right, eye = [-sin_a, cos_a, 0], [cos_e * cos_a, cos_e * sin_a, sin_e]
        return np.array([right, np.cross(eye, right), eye])


_SIDES = {
    "x+": View(0, 0),
    "x-": View(0, 180),
    "y+": View(0, 90),
    "y-": View(0, -90),
    "z+": View(90, -90),
    "z-": View(-90, 90),
}
USUAL_VIEW = View(25, -60)
# A body whose least variance is above this share of the next has no flat side.
_ROUND = 0.7
# How far the eye leaves the normal of the flat side, so that depth shows.
_TILT = 0.55


def checked_view(view: str | Sequence[float] | None) -> View | None:
    """Return the angles that a side's name, two numbers or their text stand for."""
    if view is None:
        return None
    if isinstance(view, str) and view.lower() in _SIDES:
        return _SIDES[view.lower()]
    try:
        angles = np.array(view.split(",") if isinstance(view, str) else view, np.float64)
    except (TypeError, ValueError):
        angles = np.empty(0)
    if angles.shape != (2,) or not np.isfinite(angles).all():
        raise InputError(
            worded(
                "`view` is $given. Give an elevation and an azimuth in degrees, or the side to "
                f"look from: {', '.join(_SIDES)}.",
                given=f"{view!r:.40}",
            )
        )
    return View(*angles.tolist())


def view_of(body: Body, view: View | None) -> View:
    """Return the given view, or else one of the body's flat side, in which tunnels show."""
    if body.is_flat:
        refuse_view(view)
        return _SIDES["z+"]
    if view is not None:
        return view
    variances, axes = np.linalg.eigh(np.cov(body.vertices.T))
    if variances[0] > _ROUND * variances[1]:
        return USUAL_VIEW
    usual, normal = USUAL_VIEW.frame[2], axes[:, 0]
    across = usual - (usual @ normal) * normal
    x, y, z = np.copysign(1, usual @ normal) * normal + _TILT * across
    return View(*np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).tolist())


def refuse_view(view: View | None) -> None:
    """Refuse a view of a picture that has no depth."""
    if view is not None:
        raise InputError(
            worded("`view` is for surfaces and solids, and this picture is flat. Leave it out.")
        )
