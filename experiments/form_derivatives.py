"""The cost of derivatives of forms. Run it as `python -m experiments.form_derivatives`."""

import argparse
import functools

import jax
import jax.numpy as jnp
import numpy as np

import jaxhodge as jh
from experiments.benchmark.isolation import isolated, timed

POINTS = np.array([[0.31, 0.13, -0.22], [-0.52, 0.27, 0.16], [0.11, -0.58, 0.29]])
AXES = np.array([1.0, 0.97, 0.94])
# These give about 70,000 unknowns.
SPACINGS = {2: 0.0067, 3: 0.04}
# The two take turns, so that a drift in the machine's speed hits both alike.
PAIRS = 15


def complex_of(semi_axes, spacing):
    grid = jh.Grid((-1.2,) * len(semi_axes), (1.2,) * len(semi_axes), spacing)
    return jh.grid_complex(jh.shapes.Ellipsoid(semi_axes), grid, star="smooth")


def decay(value):
    return jnp.exp(-0.1 * value)


def signature(semi_axes, spacing, count=20, tol=1e-3):
    heat = jh.spectral_function(complex_of(semi_axes, spacing), 0, decay, count, tol)
    return jnp.sum(heat.at(POINTS[:, : len(semi_axes)]))


def dense_signature(semi_axes, spacing, count=20):
    complex_ = complex_of(semi_axes, spacing)
    scale = jnp.diag(jax.lax.rsqrt(complex_.star(0)))
    values, vectors = jnp.linalg.eigh(scale @ (jh.laplacian(complex_, 0) @ scale))
    fields = complex_.at(0, scale @ vectors[:, :count], POINTS[:, : len(semi_axes)])
    return jnp.sum(decay(values[:count]) * fields**2)


def measure(function, semi_axes, spacing, has_gradient, repeats):
    run = functools.partial(function, spacing=spacing)
    run = jax.value_and_grad(run) if has_gradient else run

    def call():
        return jax.block_until_ready(run(jnp.array(semi_axes)))

    at_first = timed(call)[1]
    result, seconds, _ = timed(call, repeats)
    rows = complex_of(semi_axes, spacing).size(0)
    return {"result": jax.device_get(result), "rows": rows, "seconds": seconds, "first": at_first}


def in_turns(semi_axes, spacing):
    """Return the median times of the value and of the gradient, and the median of their ratios."""
    value, axes = functools.partial(signature, spacing=spacing), jnp.array(semi_axes)
    ways = value, jax.value_and_grad(value)
    times = np.array(
        [[timed(lambda f=f: jax.block_until_ready(f(axes)))[1] for f in ways] for _ in range(PAIRS)]
    )
    return {"seconds": np.median(times, axis=0), "ratio": np.median(times[:, 1] / times[:, 0])}


def cost(_):
    for dim, spacing in SPACINGS.items():
        turns = isolated(in_turns, AXES[:dim], spacing)
        print(f"{dim}D, the value and then with the gradient:", end=" ")
        print("{:.2f}, {:.2f} s, {:.2f}×".format(*turns["seconds"], turns["ratio"]))


def first(_):
    for dim, spacing in SPACINGS.items():
        value, both = (isolated(measure, signature, AXES[:dim], spacing, g, 5) for g in (0, 1))
        print(f"{dim}D, {value['rows']} unknowns, the value and then with the gradient:")
        for key, unit in (("memory", "GB"), ("first", "s")):
            print(
                f"  {key}: {value[key]:.3g}, {both[key]:.3g} {unit}, {both[key] / value[key]:.2f}×"
            )


def dense(spacing):
    ours, peer = (
        isolated(measure, f, AXES[:2], spacing, 1, 1) for f in (signature, dense_signature)
    )
    print(f"{ours['rows']} unknowns: eigh takes {peer['seconds'] / ours['seconds']:.0f}× as long")
    for name, run in (("jaxhodge", ours), ("eigh", peer)):
        print(f"  {name}: {run['seconds']:.3g} s, {run['memory']:.2f} GB, {run['result'][1]}")


def disk(_):
    for x64 in (False, True):
        jax.config.update("jax_enable_x64", x64)
        for function in (signature, dense_signature):
            slope = jax.grad(function)(jnp.ones(2), 0.1, 21)
            print(f"Disk, {slope.dtype}, {function.__name__}: {slope}")
    ends = [[signature(1 + s * step, 0.1, 21, 1e-9) for s in (1e-5, -1e-5)] for step in np.eye(2)]
    print(f"Disk, central differences: {np.subtract(*np.transpose(ends)) / 2e-5}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, first, dense, disk)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--dense-spacing", type=float, default=0.02)
    options = parser.parse_args()
    for name in options.only:
        parts[name](options.dense_spacing)
