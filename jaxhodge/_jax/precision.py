"""Products in full precision. An accelerator would otherwise multiply in fewer bits."""

import functools

import jax.numpy as jnp

matmul = functools.partial(jnp.matmul, precision="highest")
einsum = functools.partial(jnp.einsum, precision="highest")
