"""First calls, optimiser steps and batches, in JAX's default 32-bit floats."""

import functools
import inspect
import statistics

import jax
import jax.numpy as jnp
import numpy as np

import jaxhodge as jh
from experiments.benchmark.isolation import timed

COUNT = 4
SEMI_AXES = (1.0, 0.85, 0.7)
SPACINGS = {2: 0.05, 3: 0.1}
# The first steps compile, also without `jit`.
WARM_UP_STEPS, TIMED_STEPS = 3, 15
BATCH = 8


def box(dim):
    return jh.Grid((-1.2,) * dim, (1.2,) * dim, SPACINGS[dim])


def seconds_of(function, *arguments):
    return timed(lambda: jax.block_until_ready(function(*arguments)))[:2]


def first_gradient(star, throw):
    """Time the first call of a compiled value and gradient of N, T and C."""
    can_be_pure = "throw" in inspect.signature(jh.reduced_spectra).parameters
    options = {"throw": False} if can_be_pure and not throw else {}

    def total(shape):
        spectra = jh.reduced_spectra(shape, box(3), COUNT, star=star, **options)
        return spectra.N.sum() + spectra.T.sum() + spectra.C.sum()

    both, shape = jax.jit(jax.value_and_grad(total)), jh.shapes.Ellipsoid(SEMI_AXES)
    (value, slope), first = seconds_of(both, shape)
    later = min(seconds_of(both, shape)[1] for _ in range(2))
    return {"first": first, "later": later, "values": [float(value), *slope.semi_axes.tolist()]}


def eigenvalues(function, semi_axes):
    shape, grid = jh.shapes.Ellipsoid(semi_axes), box(len(semi_axes))
    if function == "spectrum":
        return jh.spectrum(jh.grid_complex(shape, grid, star="smooth"), 0, COUNT).eigenvalues
    return jh.reduced_spectra(shape, grid, COUNT, star="smooth").N


def adam(function):
    """Time a whole step towards the spectrum of another ellipse, without `jit` and with it."""
    import optax

    target = eigenvalues(function, jnp.array([0.9, 0.65]))
    optimiser = optax.adam(3e-3)

    def loss(semi_axes):
        return jnp.mean((eigenvalues(function, semi_axes) / target - 1) ** 2)

    def step(semi_axes, state):
        value, slope = jax.value_and_grad(loss)(semi_axes)
        updates, state = optimiser.update(slope, state)
        return (optax.apply_updates(semi_axes, updates), state), value

    start = jnp.array(SEMI_AXES[:2])
    steps = {"eager": step, "compiled": jax.jit(step)}
    states = dict.fromkeys(steps, (start, optimiser.init(start)))
    times = {way: [] for way in steps}
    for _ in range(WARM_UP_STEPS + TIMED_STEPS):
        for way in steps:
            (states[way], _), seconds = seconds_of(steps[way], *states[way])
            times[way].append(seconds)
    ends = [states[way][0] for way in steps]
    np.testing.assert_allclose(*ends, rtol=1e-3)
    eager, compiled = (statistics.median(times[way][WARM_UP_STEPS:]) for way in steps)
    return _over(eager, compiled) | {"values": ends[0].tolist()}


def batch(dim):
    """Time the second `vmap` over some shapes, with no `jit` round it, and the second loop."""
    one = functools.partial(eigenvalues, "reduced_spectra")
    shapes = jnp.asarray(np.outer(np.linspace(0.9, 1, BATCH), SEMI_AXES[:dim]))
    ways = (lambda: jax.vmap(one)(shapes)), (lambda: jnp.stack([one(axes) for axes in shapes]))
    np.testing.assert_allclose(*(way() for way in ways), rtol=1e-3)
    (values, mapped), (_, looped) = (seconds_of(way) for way in ways)
    return _over(mapped, looped) | {"values": values.tolist()}


def _over(seconds, baseline):
    return {"seconds": seconds, "baseline": baseline, "ratio": seconds / baseline}
