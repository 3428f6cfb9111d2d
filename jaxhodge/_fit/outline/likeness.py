"""How alike two outlines are, quickly enough to ask of every candidate."""

import numpy as np

from .curve import Outline, Points, area, betti, centroid, inside, pairs, resampled

_POINTS, _PIXELS = 64, 40


def overlap(one: Outline, other: Outline) -> float:
    """Return roughly the IoU of the outer loops, each laid on its match. Topologies must agree."""
    if betti(one) != betti(other):
        return 0.0
    parts = betti(one)[0]
    largest = (sorted(outline, key=area, reverse=True)[:parts] for outline in (one, other))
    common, either = np.sum([_areas(a, b) for a, b in zip(*largest, strict=True)], axis=0)
    return float(common / either)


def laid_on(loop: Points, fixed: Points) -> tuple[Points, Points]:
    """Return both loops centred, with the first turned and perhaps mirrored onto the second.

    One correlation gives the best rotation for every pairing of their points.
    """
    moving, fixed = (resampled(points - centroid(points), _POINTS) for points in (loop, fixed))
    hands = np.stack([moving, moving[::-1].conj()])
    agreement = np.fft.ifft(np.fft.fft(fixed) * np.fft.fft(hands).conj())
    hand, shift = np.unravel_index(np.argmax(np.abs(agreement)), agreement.shape)
    return np.roll(hands[hand], shift) * np.exp(1j * np.angle(agreement[hand, shift])), fixed


def _areas(loop: Points, other: Points) -> tuple[float, float]:
    """Return the areas of the intersection and of the union."""
    both = laid_on(loop, other)
    corners = pairs(np.concatenate(both))
    x, y = np.linspace(corners.min(0), corners.max(0), _PIXELS).T
    first, second = (inside([points], (x[:, None] + 1j * y).ravel()) for points in both)
    pixel = (x[1] - x[0]) * (y[1] - y[0])
    return pixel * np.sum(first & second), pixel * np.sum(first | second)
