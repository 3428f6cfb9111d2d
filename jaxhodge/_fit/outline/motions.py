"""The ways in which a descent may move an outline: freely, or within the star-shaped family."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.optimize

from ..smooth import smooth_fields, smooth_waves
from .curve import Outline, Points, Unusable, area, centroid, edges, resampled

Motions: TypeAlias = Callable[[int, Points], Points]
"""Given a loop's number and points, returns the ways in which they may move, as columns."""

# The highest harmonic of a hole. Its boundary is short, and so has little say in the values.
_HOLE_DETAIL = 2
# Steps in a radius fade from this harmonic on.
_WAVE_CORNER = 3
# Holds the centre of a loop that is a short Fourier series about any centre, such as a circle.
_CENTRE_ANCHOR = 1e-2


def free_motions(highest: int) -> Motions:
    """Return the smooth vector fields on a loop, up to this harmonic."""

    def motions(_: int, loop: Points) -> Points:
        fields = smooth_fields(loop, min(highest, len(loop) // 3), radius=1)
        return np.hstack([fields, 1j * fields])

    return motions


def star_shaped(outline: Outline, detail: int) -> tuple[Outline, Motions, float]:
    """Return the nearest outline whose radii are Fourier series, its motions, and its distance.

    Raises:
        Unusable: If a loop cannot be seen whole from its centroid.
    """
    details = [detail if area(loop) > 0 else min(detail, _HOLE_DETAIL) for loop in outline]
    centres = [_best_centre(loop, highest) for loop, highest in zip(outline, details, strict=True)]

    def motions(index: int, loop: Points) -> Points:
        spokes = loop - centres[index]
        return (spokes / np.abs(spokes))[:, None] * _harmonics(spokes, details[index])

    gaps = [_gaps(loop - c, d) for loop, c, d in zip(outline, centres, details, strict=True)]
    nearest = tuple(
        resampled(loop - gap * (loop - centre) / np.abs(loop - centre))
        for loop, centre, gap in zip(outline, centres, gaps, strict=True)
    )
    return nearest, motions, float(np.sqrt(np.mean(np.concatenate(gaps) ** 2)))


def _best_centre(loop: Points, detail: int) -> complex:
    middle = centroid(loop)
    if np.any(area(loop) * ((loop - middle).conj() * edges(loop)).imag <= 0):
        raise Unusable
    shift = scipy.optimize.least_squares(
        lambda xy: np.append(_gaps(loop - middle - complex(*xy), detail), _CENTRE_ANCHOR * xy),
        np.zeros(2),
    ).x
    return middle + complex(*shift)


def _gaps(spokes: Points, detail: int) -> np.ndarray:
    """Return what a Fourier series leaves of the radii."""
    waves, radii = _harmonics(spokes, detail), np.abs(spokes)
    return radii - waves @ np.linalg.lstsq(waves, radii)[0]


def _harmonics(spokes: Points, detail: int) -> np.ndarray:
    return smooth_waves(np.angle(spokes) / (2 * np.pi), detail, _WAVE_CORNER)
