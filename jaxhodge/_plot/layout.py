"""The panels of a picture, in a new figure or in the caller's axes."""

import io
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._errors import InputError

Given: TypeAlias = Axes | Sequence[Axes] | NDArray | None
"""The caller's axes, if any."""

_TITLE_HEIGHT = 0.3


class _Picture(Figure):
    """A figure that a notebook shows, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


def panels(
    ax: Given, in_space: Sequence[bool], title: str, size: tuple[float, float], margin: float = 0
) -> tuple[Figure, list[Any]]:
    """Return a figure and axes for the panels, or for as many of the first as were given.

    Args:
        ax: The caller's axes.
        in_space: For each panel, whether it has three dimensions.
        title: That of a new figure.
        size: The inches of each of its panels.
        margin: Its further width, for a colour bar.
    """
    if ax is not None:
        given = _checked(ax, in_space)
        return given[0].figure.figure, given
    rows = np.array_split(np.arange(len(in_space)), math.isqrt(len(in_space)))
    columns = len(rows[0])
    inches = size[0] * columns + margin, size[1] * len(rows) + _TITLE_HEIGHT
    figure = _Picture(inches, layout="constrained")
    figure.suptitle(title, parse_math=False, usetex=False)
    # A panel spans two cells, so that a shorter row can be centred.
    cells, made = figure.add_gridspec(len(rows), 2 * columns), []
    for row, places in enumerate(rows):
        for column, place in enumerate(places):
            left = 2 * column + columns - len(places)
            projection = "3d" if in_space[place] else None
            made.append(figure.add_subplot(cells[row, left : left + 2], projection=projection))
    return figure, made


def _checked(ax: Given, in_space: Sequence[bool]) -> list[Any]:
    given = list(np.ravel(np.array(ax, dtype=object)))
    if not given or not all(isinstance(axes, Axes) for axes in given):
        raise InputError(f"`ax` is {ax!r:.40}. Give Matplotlib axes, or a list of them.")
    if len(given) > len(in_space):
        raise InputError(
            f"`ax` has {len(given)} axes, and the picture has panels for {len(in_space)}. "
            "Give fewer."
        )
    for number, (axes, is_3d) in enumerate(zip(given, in_space, strict=False), start=1):
        if is_3d != (axes.name == "3d"):
            kind, advice = ("in space", "with") if is_3d else ("flat", "without")
            raise InputError(f'Panel {number} is {kind}. Make its axes {advice} projection="3d".')
    return given
