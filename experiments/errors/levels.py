"""The values of random shapes on each of three levels, solved once and kept on disk.

Delete the files `levels-*` in the cache after changing a star or its roughness.
"""

import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from experiments.errors.random_shapes import RandomShape, capacity_for, grid_for, random_shape
from experiments.errors.references import CACHE, COUNT, FORMULA
from experiments.layered import two_layer_disk
from jaxhodge import shapes
from jaxhodge._complex import checked_medium
from jaxhodge._grid import discretise
from jaxhodge._spectral.options import checked_options
from jaxhodge._spectral.sets import solve_sets
from jaxhodge._spectral.step import WANTED, ZEROS

# The judging uses seed 0.
SEED = 1


class Core(eqx.Module):
    """A coefficient that has `value` within a ball, and is one outside it."""

    ball: shapes.Ball
    value: jax.Array

    def __call__(self, x):
        return jnp.where(self.ball(x) < 0, self.value, 1.0)


def layered_disk(index, pose):
    """Return a unit disk with a random core, and its medium."""
    rng = np.random.default_rng([SEED, index, pose])
    radius, contrasts = rng.uniform(0.3, 0.8), 4 ** rng.uniform(-1, 1, 2)
    centre = rng.uniform(-0.03, 0.03, 2) * (index % 4 > 0)
    cores = [Core(shapes.Ball(radius, centre), jnp.asarray(value)) for value in contrasts]
    disk = shapes.Ball(1.0, centre)

    def reference():
        return two_layer_disk(radius, *contrasts, COUNT, top=500), FORMULA

    return RandomShape("layers", "layers", 2, disk, reference), checked_medium(*cores)


def stored_runs(star, dim, cells, count, pose, has_media=False):
    """Return a record for each of the first `count` shapes that has `dim` axes."""
    grid, runs = grid_for(dim, cells), []
    method = discretise(grid, star, capacity_for(dim, cells))
    for index in range(count):
        case = random_shape(index, SEED, pose)
        medium = None
        if has_media:
            case, medium = layered_disk(index, pose)
        if case.dim != dim:
            continue
        path = CACHE / f"levels-{star}-{cells}-{SEED}-{index}-{pose}-{case.kind}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps(_solved(method, case, medium)))
        runs.append(pickle.loads(path.read_bytes()) | {"boundary": case.boundary})
    return runs


def _solved(method, case, medium):
    reference = case.reference()[0]
    levels, options = (
        method.sampled(case.shape, 3).measured(medium),
        checked_options(method.grid.dim, COUNT, None),
    )
    solves = solve_sets(levels, options, {}, False, lambda *_: None)

    def by_set(part):
        steps = np.stack([part(modes) for modes in solves.modes])
        return steps.reshape(3, -1, *steps.shape[1:]).swapaxes(0, 1)

    return {
        "values": by_set(lambda modes: modes.start.pairs.values),
        "overlaps": by_set(lambda modes: modes.overlaps),
        "spans": by_set(lambda modes: modes.counts[ZEROS : WANTED + 1]),
        "roughness": jax.device_get(levels.roughness),
        "exact": np.stack([reference[name] for name in solves.sets]),
    }
