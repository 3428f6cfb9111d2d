"""The panels of a picture, in a new figure or in the caller's axes."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubplotParams
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from .._errors import InputError

Given: TypeAlias = Axes | Sequence[Axes] | NDArray | None
"""The caller's axes, if any."""

_TITLE_HEIGHT = 0.3
# A title above the first share of the figure's width is broken into lines of about the second.
_TITLE_WIDTH, _LINE_WIDTH = 0.96, 0.85


class _Picture(Figure):
    """A figure that a notebook shows, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


class _Layout(ConstrainedLayoutEngine):
    """Runs twice, since one run can push the labels of axes with equal scales off the figure."""

    def execute(self, fig: Figure) -> Any:
        super().execute(fig)
        return super().execute(fig)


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
    width = size[0] * columns + margin
    lines = _wrapped(title, width)
    height = size[1] * len(rows) + _TITLE_HEIGHT * len(lines)
    # Ticks are chosen before the layout runs, so the panels start at about their final size.
    start = SubplotParams(
        0, 0, 1 - margin / width, 1 - _TITLE_HEIGHT * (len(lines) + 1) / height, 0, 0
    )
    figure = _Picture((width, height), layout=_Layout(), subplotpars=start)
    figure.suptitle("\n".join(lines), parse_math=False, usetex=False)
    # A panel spans two cells, so that a shorter row can be centred.
    cells, made = figure.add_gridspec(len(rows), 2 * columns), []
    for row, places in enumerate(rows):
        for column, place in enumerate(places):
            left = 2 * column + columns - len(places)
            projection = "3d" if in_space[place] else None
            made.append(figure.add_subplot(cells[row, left : left + 2], projection=projection))
    return figure, made


def _wrapped(title: str, inches: float) -> list[str]:
    """Break a title into lines. Matplotlib would keep a long name whole, and read it as TeX."""
    font, lines = FontProperties(size=matplotlib.rcParams["figure.titlesize"]), []
    for line in title.split("\n"):
        share = text_to_path.get_text_width_height_descent(line, font, False)[0] / 72 / inches
        is_long = share > _TITLE_WIDTH
        lines += textwrap.wrap(line, int(_LINE_WIDTH * len(line) / share)) if is_long else [line]
    return lines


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
