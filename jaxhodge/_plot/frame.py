"""The limits, ticks and labels round a body."""

import itertools
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .style import with_unit
from .view import View

# At this zoom the diagonal of a box is as long as its panel is wide.
_FULL_ZOOM = 0.97
# The share of its panel that a body without axes fills, and the least that one with axes does.
_FILL, _LEAST_FILL = 0.93, 0.4
# Lengths are in heights of the font: half a digit, the gap round a text, and ticks with a label.
_HALF_DIGIT, _GAP, _LABEL_ROOM = 0.32, 0.7, 4.5
_ENOUGH_TICKS, _MOST_BINS = 3, 8
# Matplotlib adds so many points to the pads of ticks and of labels. It then moves them along both
# other axes, each by the pad, the zoom, that axis's share of the diagonal and the last number.
_TICK_OFFSET, _LABEL_OFFSET, _SHIFT = 8, 21, 1.98


def frame(axes: Any, points: NDArray, units: str, view: View, is_bare: bool = False) -> None:
    """Fit the axes to some points, with equal scales. `is_bare` hides them."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    # A thin shape gets a box deep enough for the labels of its axes.
    reach = np.maximum(1.04 * (upper - lower), 0.3 * np.max(upper - lower)) / 2
    for name, middle, half in zip("xyz", (lower + upper) / 2, reach, strict=False):
        getattr(axes, f"set_{name}label")(with_unit(name, units), parse_math=False)
        getattr(axes, f"set_{name}lim")(middle - half, middle + half)
    if is_bare:
        axes.set_axis_off()
    if len(reach) == 2:
        axes.locator_params(nbins=4)
        axes.set_aspect("equal")
        return
    axes.view_init(*view)
    axes.set_proj_type("ortho")
    axes.set_facecolor("none")
    if is_bare:
        seen = np.abs((points - (lower + upper) / 2) @ view.frame[:2].T).max()
        axes.set_box_aspect(reach, zoom=_FILL * _FULL_ZOOM * np.linalg.norm(reach) / seen)
    else:
        _rule(axes, reach, view)


def _rule(axes: Any, reach: NDArray, view: View) -> None:
    """Give a box in space ticks and labels that keep clear of each other, within the panel.

    Matplotlib's own distances suit only a cube that is seen from a corner.
    """
    font = axes.xaxis.label.get_fontsize()
    half_panel = 72 * axes.bbox.size.min() / axes.figure.dpi / 2 / font
    # Half of each edge of the box as it is seen, in half diagonals, and its direction.
    edges = (view.frame[:2] * reach).T / np.linalg.norm(reach)
    lengths = np.linalg.norm(edges, axis=1)
    alongs = edges / lengths.clip(1e-9)[:, None]
    acrosses = alongs[:, ::-1] * [-1, 1]
    # Labels stand off the middles of the outermost edges, and the corners need no room.
    middles = np.sign(np.round(acrosses @ edges.T, 9)) @ edges
    spans = np.vstack([np.abs(middles), np.abs(edges).sum(axis=0)])
    rooms = np.vstack([_LABEL_ROOM * np.abs(acrosses), [_GAP, _GAP]])
    scale = np.min(np.maximum(half_panel - rooms, _LEAST_FILL * half_panel) / spans.clip(1e-9))
    zoom = _FULL_ZOOM * scale / half_panel
    axes.set_box_aspect(reach, zoom=zoom)
    axes.grid(visible=False)
    for place, axis in enumerate((axes.xaxis, axes.yaxis, axes.zaxis)):
        axis.pane.set_visible(False)
        if (length := 2 * scale * lengths[place]) < 1:
            axis.set_ticks([])
            axis.label.set_visible(False)
            continue
        depth = np.abs(acrosses[place]) @ _set_ticks(axis, alongs[place], length)
        shift = _SHIFT * zoom * abs(middles[place] @ acrosses[place])
        axis.set_tick_params(pad=font * (_GAP + depth) / shift - _TICK_OFFSET)
        axis.labelpad = font * (2 * _GAP + 2 * depth + 0.5) / shift - _LABEL_OFFSET


def _set_ticks(axis: Any, along: NDArray, length: float) -> NDArray[np.float64]:
    """Set a few round ticks that fit, and return half the width and height of their texts."""
    low, high = axis.get_view_interval()
    # Texts at the very ends would meet those of the next axis.
    margin = (high - low) * min(_GAP / length, 0.3)
    choices = [((0, 0), np.empty(0), np.zeros(2))]
    for bins, stride in itertools.product(range(1, _MOST_BINS), (1, 2)):
        ticks = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
        ticks = ticks[(low + margin <= ticks) & (ticks <= high - margin)][::stride]
        digits = max(map(len, axis.get_major_formatter().format_ticks(ticks)), default=0)
        half_text = np.array([_HALF_DIGIT * digits, 0.5])
        steps = np.diff(ticks)[:, None] * length / (high - low) * np.abs(along)
        if (steps > 2 * half_text + _GAP).any(axis=1).all():
            choices.append(((min(len(ticks), _ENOUGH_TICKS), -digits), ticks, half_text))
    _, ticks, half_text = max(choices, key=lambda choice: choice[0])
    axis.set_ticks(ticks)
    for text in axis.get_ticklabels():
        text.set_verticalalignment("center")
    return half_text
