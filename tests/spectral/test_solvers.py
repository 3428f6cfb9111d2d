"""Solvers are values, and each takes any pencil that has its hint."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge import _eigen
from jaxhodge._complex import eigenproblem
from jaxhodge._jax import summed

SOLVERS = _eigen.DenseSolver(), _eigen.FilteredSolver(np.dtype(float)), _eigen.HostSolver()


@pytest.mark.parametrize("excluded", [0, 2])
@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: type(solver).__name__)
def test_every_solver_agrees_with_lapack(solver, excluded):
    grid = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.1)
    pencil = eigenproblem(jh.grid_complex(jh.shapes.Ellipsoid((1.0, 0.7)), grid), 0).pencil
    size = int(pencil.size)
    values, vectors = scipy.linalg.eigh(pencil.stiffness(jnp.eye(pencil.rows))[:size, :size])
    lowest = jnp.pad(3 * vectors[:, :excluded], ((0, pencil.rows - size), (0, 0)))
    pairs = solver.solve(
        pencil,
        _eigen.Request(np.int32(4), np.float64(1e-8), np.int32(1000)),
        _eigen.first_guess(pencil, 8, solver.dtype, None),
        _eigen.Exclusion(lowest, pencil.size) if excluded else None,
    )
    assert pairs.converged
    assert_allclose(pairs.values[:4], values[excluded:][:4], rtol=1e-9)


@pytest.mark.quick
def test_a_sum_of_traced_length_has_every_derivative():
    def by_loop(x, count):
        return summed(lambda i, x, n: [jnp.sin(x[i] * x[0]) * (i < n)], count, x, count)[0]

    def directly(x, count):
        return jnp.sum(jnp.sin(x * x[0]) * (jnp.arange(len(x)) < count))

    x, counts = jnp.linspace(0.3, 1.5, 5), jnp.array([0, 2, 5])
    for transform in (jax.grad, jax.jacfwd, jax.hessian, lambda f: jax.jacrev(jax.grad(f))):
        found, expected = (jax.jit(jax.vmap(transform(f), (None, 0))) for f in (by_loop, directly))
        assert_allclose(found(x, counts), expected(x, counts), atol=1e-12)
