import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._jax.callback import callback

RNG = np.random.default_rng(0)


def run_python(program, **variables):
    """Run a program that may hang, with settings that JAX reads only when it starts."""
    done = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_a_single_thread_does_not_wait_for_itself():
    program = """
import jax, numpy as np, jaxhodge as jh
from jaxhodge._jax import on_host

atoms = jh.shapes.Atoms([[0.0, 0, 0], [9, 9, 9]], 1.0)
# Being large and not aligned, these are still being copied when the program is called.
points = np.zeros(3 * 2**17 + 1, np.float32)[1:].reshape(-1, 3)
for function in jax.vmap(atoms), lambda x: on_host(np.cos, x, 2 * x):
    compiled = jax.jit(function)
    print(*{round(float(compiled(jax.device_put(points)).mean())) for _ in range(20)})
"""
    assert run_python(program, PJRT_NPROC="1").split() == ["-1", "1"]


def test_a_batch_may_be_spread_over_devices():
    program = """
import jax, numpy as np, jaxhodge as jh
from jax.sharding import Mesh, NamedSharding, PartitionSpec

atoms = jax.vmap(jh.shapes.Atoms([[0.0, 0], [9, 0]], 1.0))
points = np.array([[2.0, 0], [0, 3], [9, 4], [14, 0]])
mesh, rows = Mesh(np.array(jax.devices()), ["rows"]), PartitionSpec("rows")
spread = jax.device_put(points, NamedSharding(mesh, rows))
by_hand = jax.shard_map(atoms, mesh=mesh, in_specs=rows, out_specs=rows)
halves = points.reshape(2, 2, 2)
for levels in jax.jit(atoms)(spread), jax.jit(by_hand)(spread), jax.pmap(atoms)(halves):
    print(*np.ravel(levels).round().astype(int))
"""
    assert run_python(program, JAX_NUM_CPU_DEVICES="2").splitlines() == ["1 2 3 4"] * 3


@pytest.mark.parametrize("transform", [jax.jit, lambda f: f], ids=["compiled", "eager"])
@pytest.mark.parametrize("broadcasts", [False, True])
def test_nested_maps_agree_with_jax(transform, broadcasts):
    def by_numpy(a, b):
        layout = {"dot": jax.ShapeDtypeStruct((), float), "sum": jax.ShapeDtypeStruct((3,), float)}
        return callback(lambda pair: directly(*pair), layout, (a, b), broadcasts=broadcasts)

    def directly(a, b):
        return {"dot": (a * b).sum(axis=-1), "sum": a + b}

    def mapped(f):
        return jax.vmap(jax.vmap(f, (1, None)), (None, 0))

    a, b = RNG.normal(size=(3, 4)), RNG.normal(size=(5, 3))
    found, expected = transform(mapped(by_numpy))(a, b), mapped(directly)(a, b)
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-12, strict=True)


def test_a_kept_argument_outlives_the_call():
    kept = []

    def keep(x):
        kept.append(x)
        return x

    def step(_, x):
        return callback(keep, jax.ShapeDtypeStruct(x.shape, x.dtype), x) + 1

    jax.lax.fori_loop(0, 3, step, jnp.zeros(1000)).block_until_ready()
    assert [x.mean() for x in kept] == [0, 1, 2]


def test_a_derivative_is_refused():
    with pytest.raises(jh.InputError, match="no derivative"):
        jax.grad(lambda x: callback(np.sin, jax.ShapeDtypeStruct((), float), x))(1.0)
