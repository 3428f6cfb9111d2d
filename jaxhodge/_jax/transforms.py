"""Building blocks that keep JAX's transformations honest: host calls and refused derivatives."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

import jax
import jax.extend
import jax.numpy as jnp
import numpy as np
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, Bool

from .._checks import Tree, is_concrete
from .._errors import DerivativeError
from .callback import as_layout, callback


def default_float() -> np.dtype:
    """Return float64 if JAX has 64-bit floats turned on, and float32 if not."""
    return jnp.result_type(float)


def held_constant(tree: Tree) -> Tree:
    """Return `stop_gradient(tree)`, but spare the known arrays its 30 microseconds each."""
    # Under `jit` that call also turns known arrays into tracers, which callers rely on.
    is_staged = not is_concrete(jax.lax.stop_gradient(0.0))

    def hold(leaf: Any) -> Any:
        return jax.lax.stop_gradient(leaf) if is_staged or not is_concrete(leaf) else leaf

    return jax.tree.map(hold, tree)


def branch(
    condition: Bool[Array, ""], if_true: Callable[[], Tree], if_false: Callable[[], Tree]
) -> Tree:
    """Return `lax.cond`'s result, but trace and compile nothing if `condition` is known."""
    if is_concrete(condition):
        return if_true() if condition else if_false()
    return jax.lax.cond(condition, if_true, if_false)


def on_host(function: Callable[..., Any], layout: Any, *arrays: Any) -> Any:
    """Call a NumPy `function` on `arrays`: at once if they are known, or else by callback.

    `layout` is a tree of `jax.ShapeDtypeStruct` that describes the result. No derivative passes,
    and `function` must not call JAX.
    """
    arrays = held_constant(arrays)
    if not is_concrete(arrays):
        return callback(function, layout, *arrays)
    return jax.device_put(as_layout(layout, function(*jax.tree.map(np.asarray, arrays))))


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
