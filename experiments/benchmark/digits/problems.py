"""The shapes, with the relative error that the first values of each set must reach."""

import numpy as np
import scipy.special

from experiments.reference_shapes import REFERENCE

COUNT = 20
TARGETS = {
    **dict.fromkeys(["disk", "annulus", "ellipse", "star"], 1e-7),
    **dict.fromkeys(["ball", "shell", "ellipsoid", "torus", "cube", "cylinder"], 1e-5),
    **dict.fromkeys(["l_shape", "gww_1", "gww_2"], 1e-5),
    "thick_l": 1e-4,
    "fichera": 2e-4,
}
CYLINDER_RADIUS, CYLINDER_HEIGHT = 0.7, 1.2
# The first C of (−1, 1)³ without one octant, from M. Dauge's benchmark for Maxwell's equations.
FICHERA = 3.2199


def references(name):
    """Return the values of each set that is compared."""
    if name == "fichera":
        return {"C": np.array([FICHERA])}
    if name != "cylinder":
        return {k: np.array(REFERENCE[name][k][:COUNT]) for k in "NTC" if k in REFERENCE[name]}
    from experiments.errors.references import prism

    def disk(zeros):
        roots = [np.repeat(zeros(order, COUNT), 1 + (order > 0)) for order in range(COUNT)]
        return np.sort(np.concatenate(roots))[:COUNT] ** 2 / CYLINDER_RADIUS**2

    base = {"N": disk(scipy.special.jn_zeros), "T": disk(scipy.special.jnp_zeros)}
    return prism((base, 0), CYLINDER_HEIGHT)[0]


def target(name):
    return max(TARGETS[name], REFERENCE.get(name, {}).get("accuracy", 0))


def largest_error(values, reference):
    return float(np.abs(np.asarray(values) / reference - 1).max())
