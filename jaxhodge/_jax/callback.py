"""Calling NumPy from a compiled program, without the deadlock of `jax.pure_callback`.

That function copies its arguments into JAX arrays. On a CPU, large ones are copied by a pool of
threads, which also runs any program whose inputs were not ready when it was called. With one core
the callback then waits for its own thread. Here it is handed NumPy arrays, and never enters JAX.

Only `_lower` goes beyond JAX's public interface.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import jax
import jax.extend
import jax.numpy as jnp
import numpy as np
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

from .._errors import InputError, JaxhodgeError
from .tracing import held_constant

FlatFunction = Callable[..., list[np.ndarray]]
Results = tuple[jax.core.ShapedArray, ...]


def callback(
    function: Callable[..., Any], layout: Any, *arrays: Any, broadcasts: bool = False
) -> Any:
    """Return `function(*arrays)`, computed on the host. It must be pure, and not call JAX.

    `layout` is a tree of `jax.ShapeDtypeStruct` that describes the result. Under `vmap` the
    function is called for each element in turn. One that `broadcasts` is called once, with a new
    first axis on every array, of length 1 where the array is not mapped.
    """
    leaves, arguments = jax.tree.flatten(arrays)
    likes, structure = jax.tree.flatten(layout)
    results = tuple(jax.core.ShapedArray(like.shape, like.dtype) for like in likes)

    def flat(*values: Any) -> list[np.ndarray]:
        # XLA reuses its buffers after the call, and the function may keep what it is given.
        result = function(*jax.tree.unflatten(arguments, map(np.array, values)))
        return jax.tree.leaves(_as_layout(layout, result))

    parts = _callback_p.bind(*leaves, function=flat, results=results, broadcasts=broadcasts)
    return jax.tree.unflatten(structure, parts)


def on_host(function: Callable[..., Any], layout: Any, *arrays: Any) -> Any:
    """Return `callback` of arrays that are held constant, so that no derivative passes."""
    return callback(function, layout, *held_constant(arrays))


def _as_layout(layout: Any, result: Any) -> Any:
    """Return the tree `result` as NumPy arrays of the types in `layout`."""
    return jax.tree.map(lambda like, leaf: np.asarray(leaf, like.dtype, order="C"), layout, result)


def _run_now(*arrays: Array, function: FlatFunction, **_: Any) -> list[Array]:
    return jax.device_put(function(*arrays))


def _lower(context: Any, *operands: Any, function: FlatFunction, **_: Any) -> Any:
    types = context.avals_in, context.avals_out
    results = mlir.emit_python_callback(
        context, function, None, operands, *types, has_side_effect=False, returns_token=False
    )[0]
    registered = context.module_context.host_callbacks
    registered[-1] = functools.partial(_without_traceback, registered[-1])
    return results


def _without_traceback(function: Callable[..., Any], *arrays: Any) -> Any:
    """Call `function`. XLA's message starts with any traceback, which would bury the cause."""
    try:
        return function(*arrays)
    except JaxhodgeError as error:
        error.__traceback__ = None
        raise


def _batch(
    arrays: Sequence[Array],
    axes: Sequence[int | None],
    *,
    function: FlatFunction,
    results: Results,
    broadcasts: bool,
) -> tuple[list[Array], list[int]]:
    call = functools.partial(_callback_p.bind, function=function, broadcasts=broadcasts)
    mapped = {
        i: jnp.moveaxis(arrays[i], axis, 0) for i, axis in enumerate(axes) if axis is not None
    }
    if broadcasts:
        size = len(next(iter(mapped.values())))
        parts = call(
            *(mapped[i] if i in mapped else jnp.expand_dims(a, 0) for i, a in enumerate(arrays)),
            results=tuple(like.update(shape=(size, *like.shape)) for like in results),
        )
    else:
        parts = jax.lax.map(
            lambda one: call(*(one.get(i, a) for i, a in enumerate(arrays)), results=results),
            mapped,
        )
    return parts, [0] * len(results)


def _refuse_derivative(*_: Any, **__: Any) -> NoReturn:
    raise InputError(
        "A shape that is computed on the host, such as the solid inside a surface, has no "
        "derivative in its position. Sample it on a grid and use `shapes.Sampled`."
    )


_callback_p = jax.extend.core.Primitive("jaxhodge_callback")
_callback_p.multiple_results = True
_callback_p.def_impl(_run_now)
_callback_p.def_abstract_eval(lambda *_, results, **__: results)
ad.primitive_jvps[_callback_p] = _refuse_derivative
batching.primitive_batchers[_callback_p] = _batch
# Each lowering registers its function with the program that it is part of.
mlir.register_lowering(_callback_p, _lower, cacheable=False)
