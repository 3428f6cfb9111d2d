"""Seeded shapes within the unit ball that have one thin feature, with their reference spectra.

Each kind takes a random generator and the feature's width. Solids are also made by extruding the
plane ones.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg

import jaxhodge as jh
from experiments.benchmark.mesh_peers import ngsolve_values
from experiments.errors.references import cached, from_formula
from experiments.reference_shapes import Prism
from jaxhodge import shapes

COUNT = 8
# Cells across the unit ball, and the range of the features' widths in cells.
CELLS, WIDTHS = {2: 50, 3: 24}, (0.05, 3.0)
ALIGNED_SHARE = 0.3
# The first order checks the second.
ORDERS = {2: (5, 6), 3: (3, 4)}


class Case(NamedTuple):
    shape: shapes.Shape
    reference: Callable[[], tuple[dict[str, np.ndarray], float]]
    """Returns the first values of each set, and their relative accuracy."""
    parts: list | None = None
    """The shape as signed primitives, for `solid_of`."""
    betti: tuple[int, int] = (1, 0)
    medium: dict[str, Any] | None = None
    height: float | None = None
    """That of a solid whose `parts` are plane."""


def thin_case(index, seed=0):
    """Return the kind, the width in cells, the grid and the posed case. A third are solids."""
    rng, dim = np.random.default_rng([seed, index]), 3 if index % 3 == 2 else 2
    kinds = SOLID if dim == 3 else PLANE
    kind = kinds[(index // 3 if dim == 3 else index - index // 3) % len(kinds)]
    spacing, cells = 2 / CELLS[dim], np.exp(rng.uniform(*np.log(WIDTHS)))
    case = kind(rng, cells * spacing)
    is_turned = rng.random() > ALIGNED_SHARE
    rotation = is_turned * (rng.uniform(0, 2 * np.pi) if dim == 2 else rng.normal(size=3))
    offset = rng.uniform(-spacing, spacing, dim) * (is_turned or rng.random() < 0.7)

    def posed(shape):
        return shape.rotate(rotation).translate(offset)

    medium = case.medium and {
        name: eqx.tree_at(lambda layer: layer.where, layer, posed(layer.where))
        for name, layer in case.medium.items()
    }
    half = 1 + 3 * spacing
    grid = jh.Grid((-half,) * dim, (half,) * dim, spacing)
    return kind.__name__, cells, grid, case._replace(shape=posed(case.shape), medium=medium)


def solid_of(parts):
    """Return Open CASCADE's face or solid of some primitives, each added or taken away."""
    from netgen import occ

    def primitive(kind, first, second):
        centre = np.array(second, float)
        if kind == "ball":
            is_flat = len(centre) == 2
            return (
                occ.WorkPlane().Circle(*centre, first).Face()
                if is_flat
                else occ.Sphere(tuple(centre), first)
            )
        if kind == "box" and len(centre) == 3:
            return occ.Box(*(tuple(centre + sign * np.array(first) / 2) for sign in (-1, 1)))
        if kind == "box":
            first = np.array(first) / 2 * [[-1, -1], [1, -1], [1, 1], [-1, 1]]
        points = [occ.Pnt(x, y, 0) for x, y in np.add(first, centre)]
        return occ.Face(occ.Wire([*map(occ.Segment, points, points[1:] + points[:1])]))

    whole = primitive(*parts[0][1:])
    for sign, *part in parts[1:]:
        whole = whole + primitive(*part) if sign > 0 else whole - primitive(*part)
    return whole.UnifySameDomain()


@cached
def finite_elements(parts):
    import ngsolve as ng
    from netgen import occ

    whole, dim = solid_of(parts), len(parts[0][-1])
    whole.vertices.hpref = dim == 2
    whole.edges.hpref = dim == 3
    mesh = ng.Mesh(occ.OCCGeometry(whole, dim=dim).GenerateMesh(maxh=0.1 * dim - 0.1, grading=0.4))
    mesh.RefineHP(5 if dim == 2 else 2, 0.2)
    mesh.Curve(ORDERS[dim][1])
    rough, fine = (
        {name: ngsolve_values(mesh, name, order, COUNT, threads=1) for name in "NT"}
        for order in ORDERS[dim]
    )
    return fine, max(float(np.abs(rough[name] / fine[name] - 1).max()) for name in fine)


def _built(parts, betti=(1, 0), formulas=None):
    """Return the case of some signed primitives, which are solved if there are no `formulas`."""
    kinds = {"ball": shapes.Ball, "box": shapes.Box}
    kinds["polygon"] = lambda corners, centre: shapes.Polygon(np.add(corners, centre))
    whole, *others = (kinds[kind](*numbers) for _, kind, *numbers in parts)
    for (sign, *_), other in zip(parts[1:], others, strict=True):
        whole = whole | other if sign > 0 else whole - other

    def reference():
        if formulas is None:
            return finite_elements(parts)
        sets, accuracies = zip(*map(from_formula, formulas), strict=True)
        joined = {name: np.sort(np.concatenate([one[name] for one in sets])) for name in sets[0]}
        return joined, max(accuracies)

    return Case(whole, reference, parts, betti)


def _two_balls(rng, width, dim):
    radii, axis = rng.uniform(0.3, 0.43, 2), np.eye(dim)[0]
    parts = [
        (1, "ball", r, side * (r + width / 2) * axis)
        for r, side in zip(radii, (-1, 1), strict=True)
    ]
    formula = jh.exact.disk if dim == 2 else jh.exact.ball
    return _built(parts, (2, 0), [formula(radius, count=COUNT) for radius in radii])


def two_disks(rng, width):
    return _two_balls(rng, width, 2)


def two_balls(rng, width):
    return _two_balls(rng, width, 3)


def two_boxes(rng, width):
    sides = rng.uniform([0.45, 0.6], [0.6, 0.9], (2, 2))
    parts = [
        (1, "box", s, (side * (s[0] + width) / 2, 0))
        for s, side in zip(sides, (-1, 1), strict=True)
    ]
    return _built(parts, (2, 0), [jh.exact.rectangle(own, count=COUNT) for own in sides])


def disk_in_ring(rng, width):
    outer, core = rng.uniform([0.8, 0.25], [0.85, 0.3])
    parts = [
        (1, "ball", outer, (0, 0)),
        (-1, "ball", core + width, (0, 0)),
        (1, "ball", core, (0, 0)),
    ]
    ring = jh.exact.annulus(outer, core + width, count=COUNT)
    return _built(parts, (2, 1), [ring, jh.exact.disk(core, count=COUNT)])


def slit(rng, width):
    sides, (depth, place) = (
        rng.uniform([1.1, 0.9], [1.3, 1.1]),
        rng.uniform([0.2, -0.1], [0.8, 0.1]),
    )
    cut = -1, "box", (2 * depth * sides[0], width), (sides[0] / 2, place)
    return _built([(1, "box", sides, (0, 0)), cut])


def crack(rng, width):
    cut = -1, "box", (rng.uniform(0.3, 1.0), width), rng.uniform(-0.08, 0.08, 2)
    return _built([(1, "ball", 0.85, (0, 0)), cut], (1, 1))


def neck(rng, width):
    radii, half = rng.uniform(0.28, 0.36, 2), rng.uniform(0.02, 0.14)
    parts = [(1, "ball", r, (side * (r + half), 0)) for r, side in zip(radii, (-1, 1), strict=True)]
    return _built([*parts, (1, "box", (2 * half + 0.5, width), (0, 0))])


def waist(rng, width):
    radii = rng.uniform(0.33, 0.43, 2)
    places = np.sqrt(radii**2 - width**2 / 4) * [-1, 1]
    return _built([(1, "ball", r, (x, 0)) for r, x in zip(radii, places, strict=True)])


def fin(rng, width):
    blade = 1, "box", (rng.uniform(0.6, 0.9), width), (0.35, rng.uniform(-0.1, 0.1))
    return _built([(1, "box", (0.9, 0.8), (-0.3, 0)), blade])


def hole(rng, width):
    return _built(
        [(1, "ball", 0.85, (0, 0)), (-1, "ball", width / 2, rng.uniform(-0.3, 0.3, 2))], (1, 1)
    )


def cornered_hole(rng, width):
    sides = rng.integers(3, 5)
    angles = rng.uniform(0, 2 * np.pi) + 2 * np.pi * np.arange(sides) / sides
    corners = width / 2 / np.cos(np.pi / sides) * np.column_stack([np.cos(angles), np.sin(angles)])
    cut = -1, "polygon", corners, rng.uniform(-0.1, 0.1, 2)
    return _built([(1, "box", (1.3, 1.1), (0, 0)), cut], (1, 1))


def cavity(rng, width):
    outer, centre = rng.uniform(0.8, 1), (0, 0, 0)
    parts = [(1, "ball", outer, centre), (-1, "ball", width / 2, centre)]
    return _built(parts, formulas=[jh.exact.shell(outer, width / 2, count=COUNT)])


def rod(rng, width):
    sides, half = rng.uniform([0.5, 0.55, 0.55], [0.6, 0.75, 0.75], (2, 3)), rng.uniform(0.03, 0.15)
    ends = [
        (1, "box", s, (side * (s[0] / 2 + half), 0, 0))
        for s, side in zip(sides, (-1, 1), strict=True)
    ]
    return _built([*ends, (1, "box", (2 * half + 0.5, width, width), (0, 0, 0))])


class Layer(eqx.Module):
    """A coefficient that has `value` inside a shape, and is one outside it."""

    where: shapes.Shape
    value: jax.Array

    def __call__(self, x):
        return jnp.where(self.where(x) < 0, self.value, 1.0)


def _layered(rng, width, dim):
    """Return a box with a layer across its first axis, whose modes separate."""
    sides, place = rng.uniform(0.9, 1.15, dim), rng.uniform(-0.3, 0.3)
    name, value = rng.choice(["density", "stiffness"]), 10 ** rng.uniform(-3, 3)
    where = shapes.Box(np.append(width, np.full(dim - 1, 4.0)), place * np.eye(dim)[0])

    def reference():
        ends = [-sides[0] / 2, place - width / 2, place + width / 2, sides[0] / 2]
        rough, fine = (_across_layers(ends, sides[1:], {name: value}, n) for n in (60, 120))
        return fine, max(float(np.abs(rough[key] / fine[key] - 1).max()) for key in fine)

    return Case(shapes.Box(sides), reference, medium={name: Layer(where, jnp.asarray(value))})


def _across_layers(ends, others, middle, cells):
    """Solve by linear elements along the first axis, for each wavenumber along the others."""
    lengths = np.repeat(np.diff(ends) / cells, cells)
    density, stiffness = (
        np.repeat([1, middle.get(name, 1), 1], cells) for name in ("density", "stiffness")
    )
    differences = np.diff(np.eye(len(lengths) + 1), axis=0)

    def lumped(weights):
        return np.diag(np.abs(differences.T) @ (weights * lengths / 2))

    spectra = {}
    for name, first, rows in (("N", 1, slice(1, -1)), ("T", 0, slice(None))):
        waves = np.meshgrid(*((np.arange(first, COUNT + 1) * np.pi / side) ** 2 for side in others))
        energy, values = differences.T * (stiffness / lengths) @ differences, []
        for square in np.sort(sum(waves), axis=None)[: COUNT + 1]:
            pencil = (
                part[rows, rows] for part in (energy + square * lumped(stiffness), lumped(density))
            )
            values.append(scipy.linalg.eigvalsh(*pencil)[: COUNT + 1])
        spectra[name] = np.sort(values, axis=None)[1 - first :][:COUNT]
    return spectra


def layer(rng, width):
    return _layered(rng, width, 2)


def sheet(rng, width):
    return _layered(rng, width, 3)


def _extruded(kind):
    def solid(rng, width):
        base, height = kind(rng, width), rng.uniform(0.7, 0.95)

        def reference():
            (plane, accuracy), along = (
                base.reference(),
                (np.arange(COUNT + 1) * np.pi / height) ** 2,
            )
            fixed, free = (np.add.outer(plane[name], along) for name in "NT")
            # Each component has the modes of a rod, and each hole those of a coaxial cable.
            rods, cables = (np.tile(along[1:], copies) for copies in base.betti)
            sums = {"N": [fixed[:, 1:]], "T": [free, rods], "C": [fixed, free[:, 1:], cables]}
            return {n: np.sort(np.concatenate(s, axis=None)) for n, s in sums.items()}, accuracy

        return Case(Prism(base.shape, height), reference, base.parts, height=height)

    solid.__name__ = f"extruded_{kind.__name__}"
    return solid


PLANE = [
    two_disks,
    two_boxes,
    disk_in_ring,
    slit,
    crack,
    neck,
    waist,
    fin,
    hole,
    cornered_hole,
    layer,
]
SOLID = [
    two_balls,
    cavity,
    rod,
    sheet,
    *map(_extruded, [two_boxes, disk_in_ring, slit, neck, fin, hole]),
]
