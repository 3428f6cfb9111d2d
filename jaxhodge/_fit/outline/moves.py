"""Leaps between outlines that sound nearly alike, which no descent can make.

A spectrum hardly hears which way a limb bends, or on which side it sits.
"""

import numpy as np

from .curve import (
    SPACING,
    Outline,
    Points,
    Unusable,
    area,
    edges,
    inside,
    is_simple,
    normals,
    pairs,
    resampled,
    rounded,
)
from .likeness import overlap

_TRIES = 20
# A neck's chord meets both walls within 45° of a right angle.
_SQUARENESS = 0.7
# The arc beyond a neck is longer than its chord by a factor from this range. A round tip has 1.6.
_LEAST_ARC = 1.4, 3.5
# A leap that leaves more overlap than this would only be fitted back to where it began.
_MOST_OVERLAP = 0.95
_HOLE_PROBES = 200
# A limb with fewer points on each side is too short to curl.
_LEAST_RUNGS = 6


def leap(outline: Outline, rng: np.random.Generator) -> Outline:
    """Return the outline after a random move, with the same topology."""
    moves, odds = zip(*_ODDS.items(), strict=True)
    sizes = np.array([len(loop) for loop in outline])
    for _ in range(_TRIES):
        move = moves[rng.choice(len(moves), p=odds)]
        index = rng.choice(len(outline), p=sizes / sizes.sum())
        try:
            # A hole is moved as the body that would fill it.
            way = 1 if area(outline[index]) > 0 else -1
            loop = rounded(move(outline[index][::way], rng), 0.7 * SPACING)[::way]
        except Unusable:
            continue
        moved = (*outline[:index], loop, *outline[index + 1 :])
        if way * area(loop) <= 0 or not is_simple(moved):
            continue
        if move is _smooth or overlap((loop[::way],), (outline[index][::way],)) < _MOST_OVERLAP:
            return moved
    raise Unusable


def punched(outline: Outline, rng: np.random.Generator) -> Outline:
    """Return the outline with a round hole in a deep place."""
    walls = np.concatenate(outline)
    corners = pairs(walls)
    probes = rng.uniform(corners.min(0), corners.max(0), (_HOLE_PROBES, 2)) @ np.array([1, 1j])
    depths = np.abs(probes[:, None] - walls).min(axis=1) * inside(outline, probes)
    radius = depths.max() * rng.uniform(0.25, 0.75)
    if radius < SPACING:
        raise Unusable
    circle = probes[depths.argmax()] + radius * np.exp(-2j * np.pi * np.arange(32) / 32)
    return (*outline, resampled(circle))


def _split(loop: Points, rng: np.random.Generator) -> tuple[Points, Points]:
    """Return the smaller and the larger part on the two sides of a random neck."""
    count, outward, least = len(loop), normals(loop), rng.uniform(*_LEAST_ARC)
    for first in rng.permutation(count)[:_TRIES]:
        points, out = np.roll(loop, -first), np.roll(outward, -first)
        chords = points[1:] - points[0]
        lengths = np.abs(chords)
        around = SPACING * np.minimum(np.arange(1, count), np.arange(count - 1, 0, -1))
        is_across = (chords * out[0].conj()).real < -rng.uniform(0, _SQUARENESS) * lengths
        is_across &= ((chords * out[1:].conj()).real > 0) & (around > least * lengths)
        if is_across.any():
            last = 1 + np.argmin(np.where(is_across, lengths, np.inf))
            parts = points[: last + 1], np.append(points[last:], points[0])
            return parts if area(parts[0]) < area(parts[1]) else parts[::-1]
    raise Unusable


def _mirror(loop: Points, rng: np.random.Generator) -> Points:
    """Turn the part beyond a neck over."""
    limb, body = _split(loop, rng)
    chord = limb[-1] - limb[0]
    return np.append(limb[-1] - chord * ((limb[::-1] - limb[0]) / chord).conj(), body[1:-1])


def _bend(loop: Points, rng: np.random.Generator) -> Points:
    """Swing the part beyond a neck, about the neck's end on the inside of the bend."""
    limb, body = _split(loop, rng)
    angle = rng.choice([-1, 1]) * rng.uniform(0.3, 1.2)
    pivot = limb[-1] if angle > 0 else limb[0]
    swung = pivot + (limb - pivot) * np.exp(1j * angle)
    # The gap that opens on the outside is made up for, so that the limb keeps its length.
    swung -= (swung[0] + swung[-1] - limb[0] - limb[-1]) / 2
    skip = min(round(abs(angle * (limb[-1] - limb[0])) / 3 / SPACING) + 1, len(limb) // 3)
    return np.append(swung[skip:-skip], body[skip:-skip])


def _curl(loop: Points, rng: np.random.Generator) -> Points:
    """Bend the part beyond a neck evenly along its spine.

    A gentle bend is heard as its square, so no descent bends a straight limb.
    """
    limb, body = _split(loop, rng)
    half = len(limb) // 2
    if half < _LEAST_RUNGS:
        raise Unusable
    right, left = limb[:half], limb[: -half - 1 : -1]
    spine, rungs = (right + left) / 2, (right - left) / 2
    bones = np.diff(spine, prepend=spine[0])
    along = np.cumsum(np.abs(bones))
    # In widths of the limb, the radius of the bend is from about one to four.
    curvature = rng.choice([-1, 1]) * rng.uniform(0.12, 0.45) / np.abs(rungs).mean()
    turned = np.exp(1j * curvature * along)
    spine, rungs = spine[0] + np.cumsum(bones * turned), rungs * turned
    return np.concatenate([spine + rungs, (spine - rungs)[::-1], body[1:-1]])


def _bud(loop: Points, rng: np.random.Generator) -> Points:
    """Grow a bud, or less often press a dent."""
    points = np.roll(loop, rng.integers(len(loop)))
    width = rng.uniform(0.12, 0.35)
    height = width * (rng.uniform(1, 3) if rng.random() < 0.75 else -rng.uniform(0.5, 1.5))
    middle = len(points) // 2
    profile = np.exp(-(((np.arange(len(points)) - middle) * SPACING / width) ** 4))
    return points + height * profile * normals(points)[middle]


def _graft(loop: Points, rng: np.random.Generator) -> Points:
    """Cut a limb off, and set it on another place."""
    limb, body = _split(loop, rng)
    stump = rounded(body, 2 * SPACING)
    root = np.argmin(np.abs(stump - (limb[0] + limb[-1]) / 2))
    slide = rng.integers(len(stump)) if rng.random() < 0.6 else round(rng.normal(0, 0.5) / SPACING)
    span = max(round(abs(limb[-1] - limb[0]) / np.abs(edges(stump)).mean()), 2)
    stump = np.roll(stump, span // 2 - root - slide)
    if 2 * span > len(stump):
        raise Unusable
    placed = (limb - limb[0]) / (limb[-1] - limb[0])
    if rng.random() < 0.5:
        placed = 1 - placed[::-1].conj()
    return np.append(stump[0] + (stump[span] - stump[0]) * placed, stump[span + 1 :])


def _smooth(loop: Points, rng: np.random.Generator) -> Points:
    """Wipe out the small features, which may have grown only to mend a large mistake."""
    blurred = rounded(loop, rng.uniform(0.12, 0.3))
    middle = blurred.mean()
    return middle + (blurred - middle) * np.sqrt(abs(area(loop) / area(blurred)))


_ODDS = {_mirror: 0.24, _curl: 0.2, _bend: 0.13, _graft: 0.21, _bud: 0.15, _smooth: 0.07}
