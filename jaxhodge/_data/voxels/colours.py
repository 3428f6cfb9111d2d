"""Shapes in several colours, some of which a cut of the brightness would lose."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._advice import worded
from ..source import warn
from .raster import border

# A colour with under this share of the greatest contrast looks like a tint of the background.
_FAINT = 0.1
# Antialiasing and JPEG spread an edge over a window of this many pixels.
_EDGE_WINDOW = 5
# In a drawing, plain colours fill at least this share of what is not background.
_PLAIN_SHARE = 0.5
# More plain colours than this, with steps this small between them, are the bands of a gradient.
_MANY_COLOURS, _BAND_STEP = 16, 8


def colour_coverage(
    path: Path, colours: NDArray, is_seen: NDArray[np.bool_], by_brightness: NDArray, is_lossy: bool
) -> tuple[NDArray, str] | None:
    """Return how much of each pixel differs from the background, and a note.

    Returns None if the coverage `by_brightness` misses nothing. The channels are the last axis.
    """
    rim = np.column_stack([border(channel) for channel in np.moveaxis(colours, -1, 0)])
    rim = rim[border(is_seen)]
    if not len(rim):
        return None
    background = np.quantile(rim, 0.5, axis=0, method="lower").astype(np.float32)
    contrast = np.abs(colours - background).max(axis=-1) * is_seen
    greatest = contrast.max()
    if greatest == 0 or np.mean(border(contrast) < _FAINT * greatest) <= 0.5:
        return None
    contrast /= greatest
    is_inside = by_brightness >= 0.5
    is_missed = (contrast >= 0.5) & ~ndimage.maximum_filter(is_inside, _EDGE_WINDOW)
    if not is_lossy:
        # On an antialiased rim the two measures agree, so this is a colour of its own.
        is_missed |= contrast - by_brightness > 0.5
    is_plain = np.zeros_like(is_inside) if is_lossy else _plain(colours, contrast > 0)
    if faint := np.count_nonzero(is_plain & (contrast < _FAINT) & ~is_inside):
        advice = "Took them as background; `level` or `label` says what is inside."
        warn(path, worded(f"{faint:,} pixels differ only faintly from the background. {advice}"))
    is_plain &= contrast >= _FAINT
    if not np.any(is_missed | is_plain & ~is_inside):
        return None
    if weak := np.count_nonzero(is_plain & (contrast < 0.5) & ~is_inside):
        advice = "Took them as inside; `level` or `label` says otherwise."
        warn(path, worded(f"{weak:,} pixels are nearer the background than the rest. {advice}"))
    # The rim of a shape is a blend of the background with that shape's own colour.
    full = ndimage.maximum_filter(contrast * (is_plain | (contrast >= 0.5)), _EDGE_WINDOW)
    coverage = np.where(is_plain, 1, np.minimum(contrast / np.where(full > 0, full, 1), 1))
    shade = ", ".join(f"{channel:g}" for channel in background)
    return coverage, f"Assumed shapes in any colours on a background of the colour ({shade})."


def _plain(colours: NDArray, is_marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the marked pixels whose colour fills a 3 by 3 patch somewhere, if it is a drawing."""
    codes = np.zeros(is_marked.shape, np.int32)
    for channel in np.moveaxis(colours, -1, 0):
        codes = 256 * codes + channel.astype(np.int32)
    is_even = ndimage.maximum_filter(codes, 3) == ndimage.minimum_filter(codes, 3)
    plain = np.unique(codes[is_even & is_marked])
    is_plain = np.isin(codes, plain) & is_marked
    is_drawing = is_plain.sum() >= _PLAIN_SHARE * is_marked.sum()
    if is_drawing and len(plain) > _MANY_COLOURS:
        steps = np.concatenate(
            [
                np.abs(np.diff(colours.astype(np.float32), axis=axis)).max(-1).ravel()
                for axis in (0, 1)
            ]
        )
        is_drawing = np.median(steps[steps > 0]) > _BAND_STEP
    return is_plain & is_drawing
