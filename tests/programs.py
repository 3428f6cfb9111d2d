"""Looking inside the programs that JAX traces and compiles."""

import contextlib

import jax
import jax.extend


def equations(jaxpr):
    """Yield every equation, also those within loops, branches and calls."""
    for equation in jaxpr.eqns:
        yield equation
        for inner in jax.extend.core.jaxprs_in_params(equation.params):
            yield from equations(inner)


def rounded_products(function, *arguments):
    """Return the matrix products that an accelerator may compute in fewer bits."""
    highest = (jax.lax.Precision.HIGHEST,) * 2
    return [
        equation
        for equation in equations(jax.make_jaxpr(function)(*arguments).jaxpr)
        if equation.primitive.name in ("dot_general", "conv_general_dilated")
        and equation.params["precision"] != highest
    ]


@contextlib.contextmanager
def compilations():
    """Yield a list that gains the name of each program compiled, or read from the disk's cache."""
    names = []

    def record(event, seconds, **details):
        if event.endswith("backend_compile_duration"):
            names.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(record)
    try:
        yield names
    finally:
        jax.monitoring.unregister_event_duration_listener(record)
