"""Random shapes within the unit ball, in random poses, with reference spectra.

Of every 20 in a row, half have corners, six or more inward ones, eight or more are smooth and not
round, and two are solids. A fifth keep their axes along the grid's, where errors add up in step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import jaxhodge as jh
from experiments.errors import references
from experiments.errors.references import COUNT, from_formula, plane_region
from experiments.reference_shapes import Prism
from jaxhodge import shapes

# A cubic spline through so many points of a smooth outline is off by about 1e-9.
ANGLES = np.linspace(0, 2 * np.pi, 600, endpoint=False)
ALIGNED_SHARE = 0.2
# The pose that neither turns nor shifts, so that a symmetric shape shares the grid's symmetries.
CENTRED = -1
# The most that a shape is shifted along an axis, and the margin of cells that a grid adds.
SHIFT, MARGIN = 0.03, 2


class RandomShape(NamedTuple):
    kind: str
    boundary: str
    """One of "round", "smooth", "outward" and "inward", the last two for corners."""
    dim: int
    shape: shapes.Shape
    reference: Callable[[], tuple[dict[str, np.ndarray], float]]
    """Returns the first 20 values of each set, and their relative accuracy."""

    @property
    def has_corners(self):
        return self.boundary in ("outward", "inward")


def random_shape(index, seed=0, pose=0):
    """Return one shape of the sequence that `seed` names. Its poses share a reference."""
    kinds = SEQUENCE[index % len(SEQUENCE)]
    kind = kinds[index // len(SEQUENCE) % len(kinds)]
    boundary = next(name for name, members in BOUNDARIES.items() if kind in members)
    dim = 3 if kinds in SOLIDS else 2
    shape, reference = kind(np.random.default_rng([seed, index]))
    rng = np.random.default_rng([seed, index, 1 + pose])
    rotation = rng.uniform(0, 2 * np.pi) if dim == 2 else rng.normal(size=3)
    is_turned = rng.random() > ALIGNED_SHARE and pose != CENTRED
    offset = rng.uniform(-SHIFT, SHIFT, dim) * (is_turned or rng.random() < 0.5)
    posed = shape.rotate(rotation * is_turned).translate(offset * (pose != CENTRED))
    return RandomShape(kind.__name__, boundary, dim, posed, reference)


def grid_for(dim, cells):
    """Return the grid that holds every shape, with so many cells across the unit ball."""
    half = 2 / cells * (np.ceil((1 + SHIFT) * cells / 2) + MARGIN)
    return jh.Grid((-half,) * dim, (half,) * dim, 2 / cells)


def capacity_for(dim, cells):
    """Return one capacity for all shapes on that grid, which spares compiling for each."""
    return round((0.85, 0.6)[dim - 2] * (cells + 3) ** dim)


def _polar(radii, angles):
    return np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=-1)


def _rectangle(sides, centre=0.0):
    return "polygon", centre + sides / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


def _sides(rng, dim):
    sides = rng.uniform(0.4, 1, dim)
    return 2 * sides / np.linalg.norm(sides)


def disk(rng):
    radius = rng.uniform(0.8, 1)
    return shapes.Ball(radius), lambda: from_formula(jh.exact.disk(radius, count=COUNT))


def annulus(rng):
    radii = rng.uniform(0.9, 1), rng.uniform(0.2, 0.6)
    return shapes.Shell(*radii), lambda: from_formula(jh.exact.annulus(*radii, count=COUNT))


def ellipse(rng):
    axes = rng.uniform([0.9, 0.3], [1, 0.85])
    return shapes.Ellipsoid(axes), lambda: plane_region(("curve", axes * _polar(1, ANGLES)))


def _star(rng, depth):
    orders = np.arange(1, 6)
    cos, sin = rng.normal(size=(2, 5)) * (orders > 1) / orders ** rng.uniform(0, 2)
    ripple = np.cos(np.outer(ANGLES, orders)) @ cos + np.sin(np.outer(ANGLES, orders)) @ sin
    scale = depth / np.abs(ripple).max()
    r0 = 1 / (1 + scale * ripple.max())
    outline = "curve", _polar(r0 * (1 + scale * ripple), ANGLES).round(12)
    return shapes.Star(r0, r0 * scale * cos, r0 * scale * sin), outline


def star(rng):
    shape, outline = _star(rng, rng.uniform(0.08, 0.4))
    return shape, lambda: plane_region(outline)


def holed_star(rng):
    shape, outline = _star(rng, rng.uniform(0.03, 0.15))
    centre, radius = rng.uniform(-0.12, 0.12, 2), rng.uniform(0.15, 0.33)
    hole = "disk", centre, radius
    return shape - shapes.Ball(radius, centre), lambda: plane_region(outline, "-", hole)


def rectangle(rng):
    sides = _sides(rng, 2)
    return shapes.Box(sides), lambda: from_formula(jh.exact.rectangle(sides, count=COUNT))


def _polygon(rng, radii):
    angles = 2 * np.pi * (np.arange(len(radii)) + rng.uniform(-0.2, 0.2, len(radii))) / len(radii)
    vertices = _polar(radii, angles)
    return shapes.Polygon(vertices), lambda: plane_region(("polygon", vertices))


def triangle(rng):
    return _polygon(rng, np.ones(3))


def pentagon(rng):
    return _polygon(rng, np.ones(5))


def dented_polygon(rng):
    radii = rng.uniform(0.8, 1, 7)
    radii[0], radii[3] = rng.uniform([0.15, 0.3], [0.3, 0.9])
    return _polygon(rng, radii)


def _two_disks(rng, radii, reach, operator):
    radii = rng.uniform(*radii, 2)
    centres = np.outer((reach - radii) * [1, -1], [1, 0])
    disks = [*map(shapes.Ball, radii, centres)]
    faces = [("disk", centre, radius) for centre, radius in zip(centres, radii, strict=True)]
    shape = shapes.Union(*disks) if operator == "+" else shapes.Intersection(*disks)
    return shape, lambda: plane_region(faces[0], operator, faces[1])


def lens(rng):
    return _two_disks(rng, (1.0, 1.1), rng.uniform(0.45, 0.65), "*")


def two_disks(rng):
    return _two_disks(rng, (0.56, 0.75), 1.0, "+")


def _notched(rng, sides):
    """Return a box without one corner or edge, and the reference of its cross-section."""
    (a, b), (x, y) = sides[:2] / 2, sides[:2] * rng.uniform(-0.1, 0.25, 2)
    notch = shapes.Box(2 * sides, np.array([x + 2 * a, y + 2 * b, 0])[: len(sides)])
    vertices = np.array([[-a, -b], [a, -b], [a, y], [x, y], [x, b], [-a, b]])
    return shapes.Box(sides) - notch, lambda: plane_region(("polygon", vertices))


def l_shape(rng):
    return _notched(rng, _sides(rng, 2))


def frame(rng):
    sides = _sides(rng, 2)
    hole, centre = sides * rng.uniform(0.2, 0.45, 2), sides * rng.uniform(-0.07, 0.07, 2)
    shape = shapes.Box(sides) - shapes.Box(hole, centre)
    return shape, lambda: plane_region(_rectangle(sides), "-", _rectangle(hole, centre))


def sector_of(angle):
    """Return the unit sector of an angle over π, and its reference."""
    wedge = shapes.Polygon(_polar(np.array([0, 3, 3, 3]), [0, angle, angle / 2 + np.pi, 0]))
    return shapes.Ball(1.0) - wedge, lambda: references.sector(angle)


def sector(rng):
    return sector_of(np.radians(rng.uniform(200, 320)))


def ball(rng):
    radius = rng.uniform(0.8, 1)
    return shapes.Ball(radius), lambda: from_formula(jh.exact.ball(radius, count=COUNT))


def shell(rng):
    radii = rng.uniform(0.9, 1), rng.uniform(0.3, 0.5)
    return shapes.Shell(*radii), lambda: from_formula(jh.exact.shell(*radii, count=COUNT))


def ellipsoid(rng):
    axes = rng.uniform([0.9, 0.7, 0.5], [1, 0.9, 0.7])
    return shapes.Ellipsoid(axes), lambda: references.ellipsoid(axes)


def box(rng):
    sides = _sides(rng, 3)
    return shapes.Box(sides), lambda: from_formula(jh.exact.cuboid(sides, count=COUNT))


def cylinder(rng):
    radius, half = _sides(rng, 2) / 2
    base = from_formula(jh.exact.disk(radius, count=COUNT))
    return Prism(shapes.Ball(radius), 2 * half), lambda: references.prism(base, 2 * half)


def thick_l(rng):
    sides = np.sort(_sides(rng, 3))[::-1]
    shape, base = _notched(rng, sides)
    return shape, lambda: references.prism(base(), sides[2])


BOUNDARIES = {
    "round": (disk, annulus, ball, shell),
    "smooth": (ellipse, star, holed_star, ellipsoid),
    "outward": (rectangle, triangle, pentagon, lens, box, cylinder),
    "inward": (sector, l_shape, dented_polygon, two_disks, frame, thick_l),
}
SOLIDS = [shell, ellipsoid, ball], [thick_l, box, cylinder]
# Each place takes its kinds in turn.
SEQUENCE = [
    [star], [sector], [ellipse], [l_shape], [holed_star], [rectangle], [star], [dented_polygon],
    [annulus, disk], [triangle, pentagon], [star], [two_disks], [ellipse], [frame], [holed_star],
    [lens], [star], [sector, dented_polygon], *SOLIDS,
]  # fmt: skip
