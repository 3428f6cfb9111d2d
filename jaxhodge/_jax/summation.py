"""A sum with a traced number of terms, which can be differentiated in reverse.

JAX cannot reverse a loop of unknown length. But the derivative of a sum is a sum, and so is its
transpose. Nothing is stored, and terms that are not needed cost nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.extend
import jax.numpy as jnp
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

from .tracing import varying_like

Term = Callable[..., list[Array]]


def summed(term: Term, count: Array, *arguments: Any) -> list[Array]:
    """Return the sums of `term(i, *arguments)` for i below `count`. Later terms must be zero.

    `term` may close over no traced array. Where it scatters into flat zeros, or its transpose does,
    XLA adds to the total in place.
    """
    leaves, structure = jax.tree.flatten(arguments)
    shapes = [jnp.shape(leaf) for leaf in leaves]

    def flat(index: Array, *leaves: Array) -> list[Array]:
        return term(index, *jax.tree.unflatten(structure, map(jnp.reshape, leaves, shapes)))

    # A reshape between a scatter and the total would keep XLA from joining the two.
    return _bind(flat, jnp.asarray(count), [*map(jnp.ravel, leaves)])


def _bind(term: Term, count: Array, arrays: Sequence[Array]) -> list[Array]:
    # It is traced once, however often the rules below call it.
    program = jax.make_jaxpr(term)(count, *arrays)
    return _sum_p.bind(count, *arrays, program=program)


def _term(program: Any) -> Term:
    return jax.extend.core.jaxpr_as_fun(program)


def _add_up(count: Array, *arrays: Array, program: Any) -> list[Array]:
    def add(index: Array, totals: list[Array]) -> list[Array]:
        return [*map(jnp.add, totals, _term(program)(index.astype(count.dtype), *arrays))]

    zeros = [jnp.zeros(like.shape, like.dtype) for like in program.out_avals]
    return jax.lax.fori_loop(0 * count, count, add, varying_like(zeros, count))


def _replaced(arrays: Sequence[Any], places: Sequence[int], others: Sequence[Any]) -> list[Any]:
    return [dict(zip(places, others, strict=True)).get(i, array) for i, array in enumerate(arrays)]


def _jvp(primals: Sequence[Array], tangents: Sequence[Any], *, program: Any) -> tuple[list, list]:
    count, *arrays = primals
    moving = [i for i, tangent in enumerate(tangents[1:]) if not isinstance(tangent, ad.Zero)]

    def change(index: Array, *both: Array) -> list[Array]:
        def of_moving(*parts: Array) -> list[Array]:
            return _term(program)(index, *_replaced(both[: len(arrays)], moving, parts))

        return jax.jvp(of_moving, [both[i] for i in moving], list(both[len(arrays) :]))[1]

    changes = _bind(change, count, [*arrays, *(tangents[1 + i] for i in moving)])
    return _sum_p.bind(*primals, program=program), changes


def _transpose(cotangents: Sequence[Any], count: Array, *arrays: Any, program: Any) -> list[Any]:
    linear = [i for i, array in enumerate(arrays) if ad.is_undefined_primal(array)]
    fixed = [i for i in range(len(arrays)) if i not in linear]
    likes = [arrays[i].aval for i in linear]

    def pulled(index: Array, *both: Array) -> list[Array]:
        def of_linear(*parts: Array) -> list[Array]:
            inputs = _replaced(
                [None] * len(likes + fixed), fixed + linear, [*both[: len(fixed)], *parts]
            )
            return _term(program)(index, *inputs)

        zeros = [ad.zeros_like_aval(like) for like in likes]
        return list(jax.vjp(of_linear, *zeros)[1](list(both[len(fixed) :])))

    results = _bind(
        pulled, count, [*(arrays[i] for i in fixed), *map(ad.instantiate_zeros, cotangents)]
    )
    return [None, *_replaced([None] * len(arrays), linear, results)]


def _batch(
    arrays: Sequence[Array], axes: Sequence[int | None], *, program: Any
) -> tuple[list, list]:
    size = next(
        array.shape[axis] for array, axis in zip(arrays, axes, strict=True) if axis is not None
    )
    count = arrays[0] if axes[0] is None else jnp.max(arrays[0])
    results = _bind(jax.vmap(_term(program), (None, *axes[1:]), axis_size=size), count, arrays[1:])
    return results, [0] * len(results)


_sum_p = jax.extend.core.Primitive("jaxhodge_sum")
_sum_p.multiple_results = True
_sum_p.def_impl(_add_up)
_sum_p.def_abstract_eval(lambda *_, program: program.out_avals)
ad.primitive_jvps[_sum_p] = _jvp
ad.primitive_transposes[_sum_p] = _transpose
batching.primitive_batchers[_sum_p] = _batch
mlir.register_lowering(_sum_p, mlir.lower_fun(_add_up, multiple_results=True))
