"""What the package needs of JAX beyond its arrays: host calls, checks and derivative guards."""

from .callback import callback, on_host
from .derivatives import change_of, displacement, with_derivative_of, without_derivative
from .dialogue import dialogue
from .guards import guarded, raise_if
from .indexing import rows_of, stacked
from .mapping import mapped
from .precision import default_float, einsum, matmul
from .store import open_store, stored_jit, stored_result
from .summation import summed
from .tracing import (
    branch,
    has_lasting_trace,
    held_constant,
    in_any_member,
    is_concrete,
    is_differentiated,
    is_staged,
    iterated,
    known,
    known_bound,
    outside_derivatives,
    varying_like,
)

__all__ = [
    "branch",
    "callback",
    "change_of",
    "default_float",
    "dialogue",
    "displacement",
    "einsum",
    "guarded",
    "has_lasting_trace",
    "held_constant",
    "in_any_member",
    "is_concrete",
    "is_differentiated",
    "is_staged",
    "iterated",
    "known",
    "known_bound",
    "mapped",
    "matmul",
    "on_host",
    "open_store",
    "outside_derivatives",
    "raise_if",
    "rows_of",
    "stacked",
    "stored_jit",
    "stored_result",
    "summed",
    "varying_like",
    "with_derivative_of",
    "without_derivative",
]
