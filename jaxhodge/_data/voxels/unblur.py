"""The mask that some grey values are a Gaussian blur of, if there is one.

A blur cannot be undone in general, but it nearly can where the answer is known to lie between 0 and
1 and to be mostly at those bounds. So the mask and the widths of the blur are fitted in turn, and
how well they explain the values is the test. Lengths are in voxels.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .band import Mask, Samples, boundary_layers

# The root mean square by which a blurred mask may miss the values, as a share of their range. That
# admits the near Gaussian of image editors. Partial volumes miss by 0.1, steep logistics by 0.04.
_MISFIT = 0.016
# The widths are fitted on so many voxels, in so many rounds. More rounds hardly change them.
_SAMPLE_SIZE, _ROUNDS = 40**3, 6
# After so many steps of sharpening the mask is tried. Later steps also amplify what is no Gaussian.
_TRIALS = 4, 8, 16, 32
# The usual values inside a mask. A thin part never reaches its own after the blur.
_USUAL_TOPS = 1, 255
# Values this near to the ends of their range say nothing about the edge: one step of 8 bits.
_FAINT = 1 / 255


class Unblurred(NamedTuple):
    """A mask, the part of the array that it fills, and its blur's deviation along each axis."""

    mask: Mask
    box: tuple[slice, ...]
    widths: NDArray[np.float64]


def unblurred(values: NDArray) -> Unblurred | None:
    """Return the mask whose blur gives these values, or None if there is none."""
    low, high = values.min().item(), values.max().item()
    if not np.any((low < values) & (values < high)):
        return None
    sample = values[_round_a_corner(values > (low + high) / 2)].astype(np.float32) - low
    ranges = [high - low, *(top - low for top in _USUAL_TOPS if top / 2 < high < top)]
    misfit, widths, span = min(((*_fitted(sample / r), r) for r in ranges), key=lambda fit: fit[0])
    if misfit > _MISFIT:
        return None
    [tight] = ndimage.find_objects((values > low + _FAINT * span).view(np.uint8))
    box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in tight)
    shares = (values[box].astype(np.float32) - low) / span
    misfit, mask = _sharpened(shares, widths)
    return Unblurred(mask, box, widths) if misfit <= _MISFIT else None


def _round_a_corner(is_high: Mask) -> tuple[slice, ...]:
    """Return a window where the boundary faces along the diagonal, and so shows every width."""
    firsts = is_high.argmax(axis=-1)
    lines = np.argwhere(is_high.any(axis=-1))
    places = np.column_stack([lines, firsts[tuple(lines.T)]])
    side = round(_SAMPLE_SIZE ** (1 / is_high.ndim))
    last = np.maximum(np.subtract(is_high.shape, side), 0)
    first = np.clip(places[places.sum(axis=1).argmin()] - side // 3, 0, last)
    return tuple(map(slice, first, first + side))


def _fitted(shares: Samples) -> tuple[float, NDArray[np.float64]]:
    """Return the misfit and the widths of the blur that best explains values from 0 to 1."""
    # A straight edge is the steepest, and its slope is the peak of the Gaussian.
    slopes = np.array([np.abs(np.diff(shares, axis=a)).max(initial=0) for a in range(shares.ndim)])
    # A thin part is too flat for that, and too steep once it is scaled up to 1. This is between.
    slopes = np.maximum(slopes / np.sqrt(shares.max()), 1 / np.array(shares.shape))
    widths = 1 / (math.sqrt(2 * math.pi) * slopes)
    for done in range(_ROUNDS):
        mask = _sharpened(shares, widths)[1]
        # One step of Gauss and Newton in the logarithms of the widths, by differences of 2%.
        inner = _inner(widths)
        blurred = _blurred(mask, widths)
        wider = [_blurred(mask, widths * (1 + unit / 50)) for unit in np.eye(mask.ndim)]
        columns = np.column_stack([50 * (other - blurred)[inner].ravel() for other in wider])
        changes = np.linalg.lstsq(columns, (shares - blurred)[inner].ravel())[0]
        widths = widths * np.exp(np.clip(changes, -0.5, 0.5))
        misfit = _misfit(mask, shares, widths)
        if done and misfit > 2 * _MISFIT:
            break
    return misfit, widths


def _sharpened(shares: Samples, widths: NDArray) -> tuple[float, Mask]:
    """Return the least misfit that was found, and its mask.

    This is Van Cittert's iteration, held between 0 and 1, with Nesterov's momentum.
    """
    sharp = earlier = shares
    trials = []
    for step in range(max(_TRIALS)):
        ahead = sharp + step / (step + 3) * (sharp - earlier)
        earlier, sharp = sharp, np.clip(ahead + shares - _blurred(ahead, widths), 0, 1)
        if step + 1 in _TRIALS:
            trials.append((_misfit(sharp > 0.5, shares, widths), sharp > 0.5))
            if trials[-1][0] < _FAINT / 2:
                break
    return min(trials, key=lambda trial: trial[0])


def _blurred(values: NDArray, widths: NDArray) -> Samples:
    return ndimage.gaussian_filter(values, widths, output=np.float32)


def _inner(widths: NDArray) -> tuple[slice, ...]:
    """Return the voxels that what lies beyond the array hardly reaches."""
    return tuple(slice(margin, -margin) for margin in np.ceil(2 * widths).astype(int))


def _misfit(mask: Mask, shares: Samples, widths: NDArray) -> float:
    is_edge = (boundary_layers(mask) == 1) | ((shares > _FAINT) & (shares < 1 - _FAINT))
    inner = _inner(widths)
    misses = (_blurred(mask, widths) - shares)[inner][is_edge[inner]]
    return float(np.sqrt(np.mean(misses**2))) if len(misses) else math.inf
