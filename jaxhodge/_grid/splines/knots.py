"""Where the knots lie: crowded towards corners, and denser where errors have been seen."""

import itertools
from typing import NamedTuple

import numpy as np

from ..._geometry import Grid
from .survey import Survey
from .thin import Narrows

# Knots crowd within this share of the shape's size from a corner.
_CROWDED_SHARE = {2: 0.09, 3: 0.12}
# Modes are more singular where inward edges meet. On Fichera's corner, this share makes the first
# C nearly twice as exact as the usual one with as many knots.
_CROWDED_SHARE_AT_CROSSINGS = 0.22
# In 3D, stronger crowding gives cells so flat that rounding hides the curl of a field.
_MOST_ORDER = {2: 12, 3: 6}
# A thinner cell than this share of the spacing would cost more in rounding than it gains.
_THINNEST = 1e-5
# From one solve to the next, a cell is cut into between so many.
_LEAST_SPLIT, _MOST_SPLIT = 0.75, 4.0
# The most by which the spacings of a layout differ. An oblique edge would draw ever flatter cells
# to one end of it, and starve the rest.
_MOST_CONTRAST = {2: 200, 3: 8}
# An axis gets knots for a gap if it has this share of the way across.
_LEAST_SHARE = 0.3
# Away from a gap each cell is longer than the last by this share, in so many steps along an axis.
_GROWTH, _MARKS = 0.3, 10_000

Breaks = list[np.ndarray]
"""The distinct knots of each axis."""


def corner_order(degree: int, dim: int) -> int:
    """Return the power of the spacing that errors keep to at corners, where few knots crowd."""
    return degree + 3 - dim


class _Stretch(NamedTuple):
    """A coordinate along one axis, in which knots that crowd towards corners are evenly spaced.

    At an inner angle ω a mode grows like r^(π/ω). Knots at the powers j^(1/μ) then give an error
    of the order 2π/ωμ in the spacing, and μ makes that the order of a smooth shape.
    """

    corners: np.ndarray
    powers: np.ndarray
    radius: float

    def of(self, x: np.ndarray) -> np.ndarray:
        offsets = (x[:, None] - self.corners) / self.radius
        extra = np.sign(offsets) * np.minimum(np.abs(offsets), 1) ** self.powers
        return x + self.radius * extra @ (1 / self.powers - 1)

    def breaks(self, marks: np.ndarray, spacings: np.ndarray) -> np.ndarray:
        """Return knots with `spacings` between the `marks`, and one at each corner."""
        stretched = self.of(marks)
        totals = np.append(0, np.cumsum(np.diff(stretched) / spacings))
        is_within = (self.corners > marks[0]) & (self.corners < marks[-1])
        anchors = np.sort([marks[0], *self.corners[is_within], marks[-1]])
        spans = itertools.pairwise(np.interp(self.of(anchors), stretched, totals))
        counts = [np.linspace(a, b, max(round(b - a), 1) + 1)[1:-1] for a, b in spans]
        wanted = np.interp(np.concatenate(counts), totals, stretched)
        low, width = np.full(len(wanted), marks[0]), marks[-1] - marks[0]
        for _ in range(40):
            width /= 2
            low += width * (self.of(low + width) < wanted)
        is_apart = np.min(np.abs(low[:, None] - anchors), axis=1) > _THINNEST * spacings.min()
        return np.sort(np.concatenate([anchors, low[is_apart]]))


class Layout(NamedTuple):
    """For each axis, the spacings that are wanted between some marks."""

    stretches: list[_Stretch]
    marks: list[np.ndarray]
    spacings: list[np.ndarray]

    @classmethod
    def even(cls, found: Survey, degree: int, spacing: float) -> "Layout":
        """Return one spacing for all of a shape."""
        stretches = _stretches(found, degree)
        return cls(stretches, [*found.box.T], [np.array([spacing])] * len(stretches))

    @property
    def cells(self) -> np.ndarray:
        """How many cells each axis gets, before rounding."""
        return np.array([np.diff(own.of(x)) @ (1 / h) for own, x, h in zip(*self, strict=True)])

    @property
    def plain_share(self) -> float:
        """The share of the cells that would be left if none were shorter than the longest."""
        plain = [np.ptp(x) / h.max() for x, h in zip(self.marks, self.spacings, strict=True)]
        return float(np.prod(plain / self.cells))

    @property
    def finest(self) -> float:
        return float(min(map(np.min, self.spacings)))

    def breaks(self) -> Breaks:
        """Return the knots."""
        return [*map(_Stretch.breaks, *self)]

    def scaled(self, factor: float, longest: float = np.inf) -> "Layout":
        """Return `factor` times the spacings, or at most the `longest`."""
        return self._replace(spacings=[np.minimum(factor * own, longest) for own in self.spacings])

    def across(self, gaps: Narrows) -> "Layout":
        """Return the layout with two cells across each gap, and longer ones further from it."""
        marks, spacings, widths = [*self.marks], [*self.spacings], gaps.widths
        for axis, (old, spans) in enumerate(zip(self.marks, gaps.spans.T, strict=True)):
            is_crossed = (np.abs(spans) > _LEAST_SHARE * widths) & (
                widths < 2 * spacings[axis].max()
            )
            if not is_crossed.any():
                continue
            ends = gaps.places[is_crossed, axis] + np.outer([0, 0.5, 1], spans[is_crossed])
            marks[axis] = new = np.union1d(old, np.linspace(old[0], old[-1], _MARKS))
            middles = (new[1:] + new[:-1]) / 2
            most = np.full(len(middles), np.inf)
            np.minimum.at(
                most, np.searchsorted(new[1:-1], ends.ravel()), np.tile(widths[is_crossed] / 2, 3)
            )
            rises = _GROWTH * middles
            most = np.minimum(
                np.minimum.accumulate(most - rises) + rises,
                np.minimum.accumulate((most + rises)[::-1])[::-1] - rises,
            )
            # Near a corner the cells are already shorter than their spacing says.
            most *= np.diff(self.stretches[axis].of(new)) / np.diff(new)
            spacings[axis] = np.minimum(most, spacings[axis][np.searchsorted(old[1:-1], middles)])
        return Layout(self.stretches, marks, spacings)

    def adapted(
        self, breaks: Breaks, errors: np.ndarray, order: float, gain: float, gap: float
    ) -> "Layout":
        """Return the fewest cells that lower the sum of the `errors` on `breaks` by `gain`.

        Errors fall with the `order` of the spacing, and in the best layout every slab has the same.
        The fine cells that the narrowest `gap` needs do not hold back the others.
        """
        axes, spacings = range(errors.ndim), []
        for axis, stretch, own in zip(axes, self.stretches, breaks, strict=True):
            slabs = errors.sum(tuple(other for other in axes if other != axis))
            shares = slabs / slabs.sum()
            # A spline spans several cells, so their neighbours must shrink with them.
            splits = np.convolve(np.pad(shares ** (1 / (order + 1)), 1, "edge"), [1, 2, 1], "valid")
            splits = np.maximum(splits, splits.max() * _LEAST_SPLIT / _MOST_SPLIT)
            splits *= (gain * shares @ splits**-order) ** (1 / order)
            spacings.append(np.diff(stretch.of(own)) / np.maximum(splits, _LEAST_SPLIT))
        layout = Layout(self.stretches, breaks, spacings)
        longest = _MOST_CONTRAST[errors.ndim] * layout.finest
        return layout if gap < max(map(np.max, spacings)) else layout.scaled(1, longest)


def breaks_of(grid: Grid, found: Survey, degree: int) -> Breaks:
    """Return the points of `grid` round the shape, or on an axis with corners crowded ones."""
    parts = zip(
        _stretches(found, degree), grid.axes(), np.array(grid.spacing)[:, None], strict=True
    )
    breaks = [own.breaks(x[[0, -1]], h) if len(own.corners) else x for own, x, h in parts]
    return [
        own[max(np.searchsorted(own, low, "right") - 1, 0) : np.searchsorted(own, high) + 1]
        for own, low, high in zip(breaks, *found.box, strict=True)
    ]


def _stretches(found: Survey, degree: int) -> list[_Stretch]:
    dim, stretches = found.box.shape[1], []
    share = _CROWDED_SHARE_AT_CROSSINGS if found.has_crossing_edges else _CROWDED_SHARE[dim]
    radius = share * np.max(found.box[1] - found.box[0])
    powers = 2 * np.pi / found.angles / min(2 * degree, _MOST_ORDER[dim])
    for places in found.corners.T:
        strongest: dict[float, float] = {}
        for place, power in sorted(zip(places, powers, strict=True), key=lambda pair: pair[1]):
            is_new = all(abs(place - other) > _THINNEST * radius for other in strongest)
            if not np.isnan(place) and power < 1 and is_new:
                strongest[place] = power
        stretches.append(_Stretch(np.array([*strongest]), np.array([*strongest.values()]), radius))
    return stretches
