"""Derivatives that are borrowed from another array, refused, or taken within a rule."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

import jax
import jax.extend
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

from .._errors import DerivativeError


def change_of(function: Callable[[Any], Any], primal: Any, tangent: Any) -> Any:
    """Return the tangent of `function`, which is not traced in the leaves with symbolic zeros."""
    leaves, structure = jax.tree.flatten(primal)
    changes = enumerate(jax.tree.leaves(tangent))
    moving = {i: change for i, change in changes if not isinstance(change, SymbolicZero)}

    def of_moving(parts: dict[int, Array]) -> Any:
        return function(
            jax.tree.unflatten(structure, [parts.get(*pair) for pair in enumerate(leaves)])
        )

    return jax.jvp(of_moving, ({i: leaves[i] for i in moving},), (moving,))[1]


@jax.custom_jvp
def with_derivative_of(value: Array, twin: Array) -> Array:
    """Return `value`, with the derivative of `twin`. Under `jit`, `twin` itself is not computed."""
    return value


@with_derivative_of.defjvp
def _twin_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    return with_derivative_of(*primals), tangents[1]


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def without_derivative(value: Array, source: Array, message: str) -> Array:
    """Return `value`, which depends on `source` in a way that has no derivative rule.

    Unlike `stop_gradient`, this raises `DerivativeError(message)` if a result needs that
    derivative. It stays quiet if the value is only passed out, or its gradient stopped.
    """
    return value


@without_derivative.defjvp
def _refusing_jvp(
    message: str, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    value, source = primals
    refused = _refuse_p.bind(jnp.sum(tangents[1]), message=message).astype(value.dtype)
    return without_derivative(value, source, message), jnp.broadcast_to(refused, value.shape)


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def displacement(source: Array, message: str) -> Array:
    """Return zeros with the first derivative of `source`. A second one raises `message`."""
    return jnp.where(False, source, 0)


@displacement.defjvp
def _displacement_jvp(message: str, primals: tuple[Array], tangents: tuple[Array]) -> tuple:
    ones = without_derivative(jnp.ones_like(primals[0]), primals[0], message)
    return displacement(jax.lax.stop_gradient(primals[0]), message), ones * tangents[0]


def _refuse(*_: Any, message: str) -> NoReturn:
    raise DerivativeError(message)


def _refuse_if_used(cotangent: Any, _: Any, *, message: str) -> list[None]:
    return [None] if isinstance(cotangent, ad.Zero) else _refuse(message=message)


# A linear map on tangents that fails when it is run or transposed. Raising in the rule itself
# would also refuse programs that never use the tangent.
_refuse_p = jax.extend.core.Primitive("jaxhodge_refuse_derivative")
_refuse_p.def_impl(_refuse)
_refuse_p.def_abstract_eval(lambda tangent, *, message: tangent)
ad.deflinear2(_refuse_p, _refuse_if_used)
batching.defvectorized(_refuse_p)
mlir.register_lowering(_refuse_p, _refuse)
