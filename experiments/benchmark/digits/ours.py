"""The spline star in a random pose, with `rtol` and on the coarsest grid that will do."""

import functools
import time
import warnings

import jax
import jax.numpy as jnp
import numpy as np

import jaxhodge as jh
from experiments.benchmark.digits import problems
from experiments.reference_shapes import REFERENCE, reference_shape
from jaxhodge import shapes


def posed(name, seed):
    """Return the shape and a grid round it. Inward edges stay along the axes."""
    jax.config.update("jax_enable_x64", True)
    if name == "fichera":
        shape, radius = shapes.Box([2.0] * 3) - shapes.Box([2.0] * 3).translate(np.ones(3)), 1
    elif name == "cylinder":
        shape, radius = shapes.Cylinder(problems.CYLINDER_RADIUS, problems.CYLINDER_HEIGHT), 1
    else:
        shape, radius = reference_shape(name)
    dim, rng = REFERENCE.get(name, {"dim": 3})["dim"], np.random.default_rng(seed)
    if name not in ("thick_l", "fichera"):
        shape = shape.rotate(rng.uniform(0, np.pi) if dim == 2 else rng.normal(size=3))
    half = np.full(dim, 1.2 * radius)
    return shape.translate(0.1 * radius * rng.uniform(-1, 1, dim)), jh.Grid(-half, half, radius / 5)


def _timed(function):
    start = time.process_time()
    result = jax.block_until_ready(function())
    return result, time.process_time() - start


def _compile(solve, grid):
    """Return the time of a first small call less that of a second."""
    small = functools.partial(solve, grid.rescaled(2), order=3, throw=False)
    with warnings.catch_warnings(action="ignore"):
        return _timed(small)[1] - _timed(small)[1]


def to_tolerance(name, seed):
    """Return the processor time, the error and the setting of one call for all sets."""
    (shape, grid), references = posed(name, seed), problems.references(name)
    count = max(map(len, references.values()))
    solve = functools.partial(
        jh.reduced_spectra, shape, count=count, star="spline", sets=[*references]
    )
    compilation = _compile(solve, grid)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result, seconds = _timed(functools.partial(solve, grid, rtol=problems.target(name)))
    error = max(
        problems.largest_error(getattr(result, key)[: len(own)], own)
        for key, own in references.items()
    )
    return {
        "sets": {"".join(references): (seconds, error, _setting(result))},
        "compilation": compilation,
        "warnings": [str(warning.message) for warning in caught],
    }


def on_coarsest_grids(name, seed):
    """Return the same for each set alone."""
    (shape, grid), found = posed(name, seed), {"sets": {}, "compilation": 0}
    for key, reference in problems.references(name).items():
        count = len(reference)
        solve = functools.partial(jh.reduced_spectra, shape, count=count, star="spline", sets=key)
        found["compilation"] += _compile(solve, grid)
        result, seconds = _coarsest(solve, grid, key, reference, problems.target(name))
        error = problems.largest_error(getattr(result, key), reference)
        found["sets"][key] = seconds, error, _setting(result)
    return found


def _setting(result):
    return f"order {result.order}, h {result.grid.spacing[0]:.3f}"


def _coarsest(solve, grid, key, reference, target):
    """Refine until the true error meets the target, which is how the peer is treated."""
    order, grid = 7 - grid.dim, grid.rescaled(0.8 if grid.dim == 2 else 1.6)
    while True:
        with warnings.catch_warnings(action="ignore"):
            result, seconds = _timed(functools.partial(solve, grid, order=order, throw=False))
        error = problems.largest_error(getattr(result, key), reference)
        if error <= target or seconds > 40:
            return result, seconds
        # Steps as long as the best rate allows, so that none passes the coarsest grid by much.
        grid = grid.rescaled(
            np.clip(np.nan_to_num(target / error, nan=1) ** (0.3 / order), 0.7, 0.92)
        )


def gradient(dim, seed):
    """Return the error of the gradient of sums over whole clusters, and its cost over a solve's.

    Stretching a ball along one axis changes such a sum by −2/dim of itself, and a shift by nothing.
    """
    _, grid = posed("disk" if dim == 2 else "ball", seed)
    grid = grid.rescaled(0.4 if dim == 2 else 1)
    reference = problems.references("disk" if dim == 2 else "ball")
    counts = [np.flatnonzero(np.diff(values) > 1e-6)[-1] + 1 for values in reference.values()]
    shift = np.random.default_rng(seed).uniform(-0.1, 0.1, dim)

    def loss(change):
        shape = shapes.Ellipsoid(1 + change[0]).translate(shift + change[1])
        result = jh.reduced_spectra(shape, grid, problems.COUNT, star="spline", order=7 - dim)
        parts = zip(reference.items(), counts, strict=True)
        return sum(getattr(result, k)[:n].sum() / own[:n].sum() for (k, own), n in parts) / dim

    zero, both = jnp.zeros((2, dim)), jax.value_and_grad(loss)
    runs = [[_timed(functools.partial(f, zero)) for f in (loss, both)] for _ in range(3)]
    value, slope = (min(run[which][1] for run in runs) for which in range(2))
    error = np.abs(runs[0][1][0][1] * dim / 2 + np.array([[1], [0]])).max()
    return {"error": float(error), "ratio": slope / value}
