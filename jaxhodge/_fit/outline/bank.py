"""Random bodies with bent limbs, from which a search takes its starts."""

import numpy as np
import skimage.measure
from numpy.typing import NDArray

from .curve import SPACING, Outline, Points, Unusable, area, betti, centroid, rounded, with_area
from .moves import punched

_DISKS_PER_LIMB = 10
# How often a body has 0, 1, 2, … limbs on its trunk.
_LIMB_ODDS = np.array([0.25, 0.25, 0.22, 0.14, 0.09, 0.05])
_PIXELS = 48
# The gap between parts, in radii: room to change shape without meeting.
_GAP = 2.0


def random_outline(parts: int, holes: int, rng: np.random.Generator) -> Outline:
    """Return an outline of the unit disk's area with these Betti numbers."""
    while True:
        shares = rng.dirichlet(np.full(parts, 4.0))
        counts = rng.multinomial(holes, shares)
        try:
            bodies = [_body(np.pi * s, n, rng) for s, n in zip(shares, counts, strict=True)]
        except Unusable:
            continue
        reach = max(np.abs(body[0]).max() for body in bodies)
        places = (2 * reach + _GAP) * (np.arange(parts) - (parts - 1) / 2)
        return tuple(loop + x for body, x in zip(bodies, places, strict=True) for loop in body)


def _body(size: float, holes: int, rng: np.random.Generator) -> Outline:
    """Return one part of this area about the origin, with its outer loop first."""
    is_ring = holes > 0 and rng.random() < 0.5
    centres, radii = _ring(rng) if is_ring else _trunk(rng)
    trunk = len(centres)
    for _ in range(rng.choice(len(_LIMB_ODDS), p=_LIMB_ODDS) // (1 + (holes > 0))):
        root = rng.integers(trunk if rng.random() < 0.85 else len(centres))
        direction = np.exp(2j * np.pi * rng.random())
        width = radii[root] * rng.uniform(0.3, 0.95)
        length = radii[root] + width * rng.uniform(1, 7)
        limb = centres[root] + direction * length * _arc(rng.normal(0, 0.7), rng.normal(0, 0.4))
        widths = width * np.linspace(1, rng.uniform(0.6, 1.15), _DISKS_PER_LIMB)
        centres, radii = np.append(centres, limb), np.append(radii, widths)
    outline = _traced(centres, radii, size)
    if betti(outline) != (1, is_ring, 0):
        raise Unusable
    for _ in range(holes - is_ring):
        outline = punched(outline, rng)
    middle = centroid(outline[0])
    return with_area(tuple(loop - middle for loop in outline), size)


def _trunk(rng: np.random.Generator) -> tuple[Points, NDArray[np.float64]]:
    """Return disks along a stroke, which ranges from a blob to a long C or S."""
    length = 0.5 * 36 ** rng.random()
    turn, twist = np.clip(rng.normal(0, (0.35 * length, 0.2 * length)), -5.5, 5.5)
    count = max(_DISKS_PER_LIMB, round(2 * length))
    swell = np.polynomial.legendre.legval(np.linspace(-1, 1, count), rng.normal(0, 0.14, 3))
    return length * _arc(turn, twist, count), np.exp(swell)


def _ring(rng: np.random.Generator) -> tuple[Points, NDArray[np.float64]]:
    around = np.exp(2j * np.pi * np.arange(4 * _DISKS_PER_LIMB) / (4 * _DISKS_PER_LIMB))
    centres: NDArray = rng.uniform(1.6, 5) * (around + rng.uniform(0, 0.25) / around)
    return centres, 1 + rng.uniform(0, 0.3) * (around * around[rng.integers(len(around))]).real


def _arc(turn: float, twist: float, count: int = _DISKS_PER_LIMB) -> Points:
    """Return points on a curve of unit length that turns by `turn`, and to and fro by `twist`."""
    shares = np.linspace(0, 1, count - 1)
    headings = turn * shares + 4 * twist * shares * (1 - shares)
    return np.append(0, np.cumsum(np.exp(1j * headings))) / (count - 1)


def _traced(centres: Points, radii: NDArray[np.float64], size: float) -> Outline:
    """Return the outline of the blended disks, enlarged to about this area."""
    blend = 0.25 * radii.min()
    x, y = (
        np.linspace((part - 1.6 * radii).min(), (part + 1.6 * radii).max(), _PIXELS)
        for part in (centres.real, centres.imag)
    )
    depths = radii - np.abs((x[:, None] + 1j * y)[..., None] - centres)
    levels = np.pad(-np.log(np.exp(depths / blend).sum(axis=-1)), 1, constant_values=1)
    loops = [
        contour[:-1] @ np.array([x[1] - x[0], 1j * (y[1] - y[0])])
        for contour in skimage.measure.find_contours(levels, 0)
    ]
    factor = np.sqrt(size / sum(map(area, loops)))
    return tuple(rounded(factor * loop, SPACING) for loop in sorted(loops, key=area, reverse=True))
