import jax
import jax.numpy as jnp
import pytest
from numpy.testing import assert_allclose

from jaxhodge._jax import held_constant

pytestmark = pytest.mark.quick

TRANSFORMATIONS = {
    "grad": jax.grad,
    "jacfwd": jax.jacfwd,
    "hessian": jax.hessian,
    "grad of grad": lambda f: jax.grad(lambda x: jax.grad(f)(x) @ x),
    "jit of grad": lambda f: jax.jit(jax.grad(f)),
    "grad of checkpoint": lambda f: jax.grad(jax.checkpoint(f)),
    "vmap of grad": lambda f: lambda x: jax.vmap(jax.grad(f))(jnp.stack([x, 2 * x])),
}


@pytest.mark.parametrize("name", TRANSFORMATIONS)
def test_holding_an_array_constant_is_stopping_its_gradient(name):
    def result(hold):
        return TRANSFORMATIONS[name](lambda x: jnp.sum(hold(x) * x**3))(jnp.array([1.0, 2.0]))

    assert_allclose(result(held_constant), result(jax.lax.stop_gradient))
