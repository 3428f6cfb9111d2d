"""First calls, optimiser steps and batches, in JAX's default 32-bit floats."""

import functools
import inspect

import jax
import jax.numpy as jnp
import numpy as np

import jaxhodge as jh
from experiments.benchmark.isolation import timed

COUNT = 4
SEMI_AXES = (1.0, 0.85, 0.7)
SPACINGS = {2: 0.05, 3: 0.1}
# The first steps compile, also without `jit`.
WARM_UP_STEPS, TIMED_STEPS = 3, 30
BATCH = 8


def box(dim, spacing=None):
    return jh.Grid((-1.2,) * dim, (1.2,) * dim, spacing or SPACINGS[dim])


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


def eigenvalues(function, star, grid, count, semi_axes):
    shape = jh.shapes.Ellipsoid(semi_axes)
    if function == "spectrum":
        return jh.spectrum(jh.grid_complex(shape, grid, star=star), 0, count).eigenvalues
    return jh.reduced_spectra(shape, grid, count, star=star).N


def adam(function, star, spacing, count):
    """Time a whole step towards the spectrum of another ellipse, without `jit` and with it.

    With `jit` round the eigenvalues alone, what is left over is JAX's and Optax's own.
    """
    import optax

    plain = functools.partial(eigenvalues, function, star, box(2, spacing), count)
    target, optimiser = plain(jnp.array([0.9, 0.65])), optax.adam(3e-3)

    def step(values_of, semi_axes, state):
        loss = jax.value_and_grad(lambda axes: jnp.mean((values_of(axes) / target - 1) ** 2))
        value, slope = loss(semi_axes)
        updates, state = optimiser.update(slope, state)
        return (optax.apply_updates(semi_axes, updates), state), value

    start, eager = jnp.array(SEMI_AXES[:2]), functools.partial(step, plain)
    steps = eager, jax.jit(eager), functools.partial(step, jax.jit(plain))
    states, times = [(start, optimiser.init(start))] * len(steps), []
    for _ in range(WARM_UP_STEPS + TIMED_STEPS):
        runs = [seconds_of(way, *state) for way, state in zip(steps, states, strict=True)]
        states = [state for (state, _), _ in runs]
        times.append([seconds for _, seconds in runs])
    np.testing.assert_allclose(states[0][0], states[1][0], rtol=1e-3)
    without, compiled, partly = np.median(times[WARM_UP_STEPS:], axis=0).tolist()
    return _over(without, compiled) | {"floor": partly / compiled, "values": states[0][0].tolist()}


def batch(dim):
    """Time the second `vmap` over some shapes, with no `jit` round it, and the second loop."""
    one = functools.partial(eigenvalues, "reduced_spectra", "smooth", box(dim), COUNT)
    shapes = jnp.asarray(np.outer(np.linspace(0.9, 1, BATCH), SEMI_AXES[:dim]))
    ways = (lambda: jax.vmap(one)(shapes)), (lambda: jnp.stack([one(axes) for axes in shapes]))
    np.testing.assert_allclose(*(way() for way in ways), rtol=1e-3)
    (values, mapped), (_, looped) = (seconds_of(way) for way in ways)
    return _over(mapped, looped) | {"values": values.tolist()}


def _over(seconds, baseline):
    return {"seconds": seconds, "baseline": baseline, "ratio": seconds / baseline}
