"""The spectra of a disk of two layers and of a partly filled box, from their formulas."""

import itertools

import numpy as np
from scipy.optimize import brentq
from scipy.special import jv, jvp, yv, yvp


def roots(function, top):
    """Return the simple roots between zero and `top`."""
    points = np.linspace(top * 1e-4, top, 4000)
    signs = np.sign(function(points))
    return [brentq(function, *points[i : i + 2]) for i in np.flatnonzero(np.diff(signs))]


def two_layer_disk(radius, density, stiffness, count, top=150):
    """Return N and T of the unit disk, with these coefficients inside `radius` and 1 outside."""

    def mismatch(values, order, first, second):
        inner, outer = np.sqrt(values * density / stiffness), np.sqrt(values)
        # The outer solution that meets the condition at the rim.
        a, b = second(order, outer), -first(order, outer)
        height = a * jv(order, outer * radius) + b * yv(order, outer * radius)
        flux = outer * (a * jvp(order, outer * radius) + b * yvp(order, outer * radius))
        own = stiffness * inner * jvp(order, inner * radius)
        return jv(order, inner * radius) * flux - own * height

    def of_rim(*rim):
        found = [roots(lambda v, m=m: mismatch(v, m, *rim), top) for m in range(14)]
        return np.sort(np.concatenate(found + found[1:]))[:count]

    return {"N": of_rim(jv, yv), "T": of_rim(jvp, yvp)}


def filled_box(sides, depth, permittivity, count, top=120):
    """Return C of a box with a dielectric on its floor, up to `depth` along the last axis."""

    def mismatch(values, across, is_magnetic):
        layers = []
        for weight, length in ((permittivity, depth), (1, sides[2] - depth)):
            square = values * weight - across
            phase = np.sqrt(square + 0j) * length
            sine = (length * np.sinc(phase / np.pi)).real
            layers.append((sine * (square / weight if is_magnetic else 1), np.cos(phase).real))
        return layers[0][0] * layers[1][1] + layers[0][1] * layers[1][0]

    found = []
    for m, n in itertools.product(range(10), repeat=2):
        across = np.pi**2 * ((m / sides[0]) ** 2 + (n / sides[1]) ** 2)
        for is_magnetic in [False] * (m + n > 0) + [True] * (m * n > 0):
            found += roots(lambda v, a=across, k=is_magnetic: mismatch(v, a, k), top)
    return np.sort(found)[:count]
