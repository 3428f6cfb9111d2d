"""Reference spectra from formulas and from NGSolve, each with its relative accuracy."""

import functools
import hashlib
import json
import os
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.special

from experiments.benchmark.mesh_peers import ngsolve_values
from experiments.errors.ellipsoid import ritz_values

COUNT = 20
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "jaxhodge-experiments"
# What root finding leaves of a formula.
FORMULA = 1e-12
# Orders, and layers of elements graded towards each corner. The first checks the second.
PLANE_SETTINGS, SOLID_DEGREES = ((6, 4), (7, 6)), (12, 14)
# Mesh sizes and elements to a radius of curvature. The second is for what the first leaves rough.
PLANE_MESHES, PLANE_ACCURACY = ((0.25, 2.5), (0.13, 6)), 1e-6


def cached(solve):
    """Keep the results of `solve` on disk, under its name and arguments."""

    @functools.wraps(solve)
    def lookup(*arguments):
        key = json.dumps(arguments, default=np.ndarray.tolist).encode()
        path = CACHE / f"{solve.__name__}-{hashlib.sha256(key).hexdigest()[:16]}.json"
        if not path.exists():
            CACHE.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(solve(*arguments), default=np.ndarray.tolist))
            draft.replace(path)
        spectra, accuracy = json.loads(path.read_text())
        return {name: np.array(values) for name, values in spectra.items()}, accuracy

    return lookup


def from_formula(exact):
    """Return a result of `jaxhodge.exact` as a reference."""
    sets = {name: getattr(exact, name) for name in "NTC"}
    return {name: values for name, values in sets.items() if values is not None}, FORMULA


@cached
def sector(angle):
    """The unit sector has the roots of Bessel functions of orders kπ/angle, and of their slopes."""

    def squared_roots(function, first):
        x, roots = np.linspace(0.05, 40, 800), []
        for order in np.arange(first, COUNT + 1) * np.pi / angle:
            at = functools.partial(function, order)
            changes = np.flatnonzero(np.diff(np.sign(at(x))))
            roots += [scipy.optimize.brentq(at, x[i], x[i + 1], xtol=1e-14) for i in changes]
        return np.sort(roots)[:COUNT] ** 2

    spectra = {"N": squared_roots(scipy.special.jv, 1), "T": squared_roots(scipy.special.jvp, 0)}
    return spectra, FORMULA


def prism(base, height):
    """Return the reference of a prism from that of its base, which has no holes."""
    (plane, accuracy), along = base, (np.arange(COUNT + 1) * np.pi / height) ** 2
    sums = {
        "N": [np.add.outer(plane["N"], along[1:])],
        "T": [np.add.outer(plane["T"], along), along[1:]],
        "C": [np.add.outer(plane["N"], along), np.add.outer(plane["T"], along[1:])],
    }
    return {n: np.sort(np.concatenate(s, axis=None))[:COUNT] for n, s in sums.items()}, accuracy


@cached
def plane_region(first, operator="", second=None):
    """Solve on a face, or on two joined by "+", "*" or "-".

    A face is ("polygon", vertices), ("disk", centre, radius) or ("curve", points on it).
    """
    import ngsolve as ng
    from netgen import occ

    face = _face(*first)
    if operator:
        join = {"+": "__add__", "*": "__mul__", "-": "__sub__"}[operator]
        face = getattr(face, join)(_face(*second)).UnifySameDomain()
    has_corners = first[0] != "curve"
    if has_corners:
        face.vertices.hpref = 1

    def solve(size, curvature, order, layers):
        geometry = occ.OCCGeometry(face, dim=2)
        mesh = ng.Mesh(geometry.GenerateMesh(maxh=size, curvaturesafety=curvature))
        if has_corners:
            mesh.RefineHP(layers, 0.2)
        mesh.Curve(order)
        return {name: ngsolve_values(mesh, name, order, COUNT, tol=1e-9) for name in "NT"}

    for fineness in PLANE_MESHES:
        spectra, accuracy = _with_accuracy(*(solve(*fineness, *s) for s in PLANE_SETTINGS))
        if accuracy < PLANE_ACCURACY:
            break
    return spectra, accuracy


@cached
def ellipsoid(semi_axes):
    return _with_accuracy(*(ritz_values(semi_axes, degree, COUNT) for degree in SOLID_DEGREES))


def _with_accuracy(rough, fine):
    return fine, max(float(np.abs(rough[name] / fine[name] - 1).max()) for name in fine)


def _face(kind, points, radius=None):
    from netgen import occ

    if kind == "disk":
        return occ.WorkPlane().Circle(*points, radius).Face()
    points = [occ.Pnt(x, y, 0) for x, y in points]
    if kind == "curve":
        return occ.Face(occ.Wire([occ.SplineInterpolation(points, periodic=True, tol=1e-9)]))
    return occ.Face(occ.Wire([*map(occ.Segment, points, points[1:] + points[:1])]))
