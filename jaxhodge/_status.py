"""How a computation went, as an array that can leave a compiled program."""

import enum
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ._errors import (
    CapacityError,
    ConvergenceError,
    DerivativeError,
    InputError,
    JaxhodgeError,
    JaxhodgeWarning,
)
from ._jax import guarded, known

Tree = TypeVar("Tree")


class Cause(enum.IntEnum):
    """The bits of a status. Of several failures the first in `_FAILURES` is named."""

    NOT_FINITE = 0
    EMPTY = enum.auto()
    LOWER_X = enum.auto()
    UPPER_X = enum.auto()
    LOWER_Y = enum.auto()
    UPPER_Y = enum.auto()
    LOWER_Z = enum.auto()
    UPPER_Z = enum.auto()
    OVERFLOW = enum.auto()
    TOO_FEW_CELLS = enum.auto()
    TOO_MANY_ZEROS = enum.auto()
    NOT_CONVERGED = enum.auto()
    CURLS_MIXED = enum.auto()
    CLUSTER_CUT = enum.auto()
    BAD_MEDIUM = enum.auto()
    BAD_FUNCTION = enum.auto()
    UNSTABLE_CUT = enum.auto()
    # The rest leave the values standing.
    BLURRED = 24
    BETTI_DIFFER = enum.auto()
    UNRESOLVED = enum.auto()
    ON_COARSER_GRID = enum.auto()
    """The failure is on a coarser grid of an extrapolation, and not on the given one."""
    BRIDGED = enum.auto()
    THIN = enum.auto()

    def where(self, holds: ArrayLike) -> Array:
        """Return the code that has this bit where `holds`."""
        return jnp.asarray(holds, jnp.int32) << int(self)


FAILURES = (1 << Cause.BLURRED) - 1
CAUTIONS = sum(1 << cause for cause in Cause) & ~FAILURES & ~(1 << Cause.ON_COARSER_GRID)
EDGES = tuple(Cause(Cause.LOWER_X + offset) for offset in range(6))
CONVERGENCE_ADVICE = (
    "If it has used up `max_products`, raise that. Where the values are tiny beside those that the "
    "cells can hold, as in a long thin shape, a larger spacing helps."
)


class Thinnest(NamedTuple):
    """The thinnest gap, part or layer that a grid does not resolve."""

    place: Any
    spacing: Any
    """One that would resolve it, or infinity if there is no such feature."""

    def __str__(self) -> str:
        place = ", ".join(f"{x:.4g}" for x in self.place)
        return f"The thinnest lies at ({place}), and needs a spacing of {self.spacing:.2g}."


def edge_message(edge: Cause, position: str = "") -> str:
    """Return the message for a shape that reaches one of the `EDGES`."""
    axis, side = divmod(EDGES.index(edge), 2)
    return (
        f"The shape reaches the grid's {('lower', 'upper')[side]} edge on axis {axis}{position}. "
        "Enlarge the grid, or intersect the shape with a box."
    )


_FINER_OR_SHARP = 'Use a finer grid. With star="sharp" nothing is blurred.'
_FAILURES: dict[Cause, tuple[type[JaxhodgeError], str]] = {
    Cause.NOT_FINITE: (
        InputError,
        "The level set is NaN or infinite at some grid points. "
        "Check its parameters, and any root, logarithm or division in it.",
    ),
    Cause.EMPTY: (
        InputError,
        "The shape is empty: its level set is negative at no grid point. "
        "Check its sign (negative inside) and position, or use a finer spacing.",
    ),
    **{edge: (InputError, edge_message(edge)) for edge in EDGES},
    Cause.OVERFLOW: (
        CapacityError,
        "The shape overflows the capacity. Raise `capacity`, or leave it out.",
    ),
    Cause.BAD_MEDIUM: (
        InputError,
        "A density, stiffness or weight is zero, negative or not finite in the shape or within a "
        "cell of it. Give positive values there.",
    ),
    Cause.TOO_FEW_CELLS: (
        InputError,
        "There are too few cells for that many eigenvalues. Use a finer spacing. "
        "A lower `count` needs fewer cells.",
    ),
    Cause.TOO_MANY_ZEROS: (
        CapacityError,
        "The shape has so many components or cavities that their zero eigenvalues crowd out the "
        "others. Raise `max_zeros`.",
    ),
    Cause.NOT_CONVERGED: (
        ConvergenceError,
        f"The eigensolver did not converge. {CONVERGENCE_ADVICE}",
    ),
    Cause.UNSTABLE_CUT: (
        ConvergenceError,
        "The splines' equations could not be solved on this shape. Try another spacing, or a lower "
        '`order`. With star="sharp" any cut is stable.',
    ),
    Cause.CURLS_MIXED: (
        ConvergenceError,
        "C could not be told apart from the gradients, which crowd below it where a medium has "
        "many inclusions, or where the smooth star closes holes. Use a finer spacing. A higher "
        "`count` makes room for more of them.",
    ),
    Cause.CLUSTER_CUT: (
        DerivativeError,
        "The last eigenvalue repeats more often than the solver kept track of, so its derivative "
        "would be arbitrary. Raise `count` to take in every copy.",
    ),
    Cause.BAD_FUNCTION: (
        InputError,
        "`f` is NaN or infinite at an eigenvalue. If it is so at zero, give it a value there "
        "with `jnp.where`.",
    ),
}
THIN_MESSAGE = "A gap, part or layer is too thin for the grid, and the errors have grown for it."
_CAUTIONS = {
    Cause.THIN: THIN_MESSAGE,
    Cause.BRIDGED: "The splines reach across a slit or hole of the shape, or miss a thin part, so "
    "the errors have no bound. Use a finer spacing. With `rtol` the knots gather there.",
    Cause.BLURRED: "The smooth star changes the shape's topology: a hole, gap or part is thinner "
    f"than its width of two cells. {_FINER_OR_SHARP}",
    Cause.BETTI_DIFFER: "The two grids of the extrapolation give different Betti numbers, so some "
    "feature is barely resolved. Use a finer spacing.",
    Cause.UNRESOLVED: "Some eigenvalues are not to be trusted: their forms lie in a hole, slit or "
    f"part thinner than the smooth star's width. {_FINER_OR_SHARP}",
}

Details = Mapping[Cause, Callable[..., str]]


class Status(eqx.Module):
    """Why a result failed, or why it is doubtful. `str(status)` says it in words.

    It compares, converts and indexes like its `code`.
    """

    code: Any
    """An integer array, which is zero where there is nothing to report."""
    thinnest: Thinnest | None = None
    """From an extrapolation, the `place` of the thinnest feature that the grid does not resolve,
    and the `spacing` that would. That is infinite if there is none."""

    @property
    def ok(self) -> Any:
        """Whether the values can be used. A warning leaves this true."""
        return self.code & FAILURES == 0

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `code`: that of the batch."""
        return np.shape(self.code)

    def __str__(self) -> str:
        if (plain := known(self)) is None:
            return "not known until the program runs"
        if not plain.shape:
            return _in_words(int(plain.code), plain.thinnest)
        return "\n".join(f"{list(place)} {plain[place]}" for place in np.ndindex(plain.shape))

    def __repr__(self) -> str:
        return f"Status({str(self)!r})" if eqx.is_array(self.code) else f"Status({self.code!r})"

    def __getitem__(self, index: Any) -> "Status":
        return jax.tree.map(lambda part: part[index], self)

    def __len__(self) -> int:
        return len(self.code)

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.code, dtype)

    def __int__(self) -> int:
        return int(self.code)

    def __bool__(self) -> bool:
        return bool(self.code)

    def __eq__(self, other: Any) -> Any:
        return self.code == (other.code if isinstance(other, Status) else other)

    def __ne__(self, other: Any) -> Any:
        return self.code != (other.code if isinstance(other, Status) else other)


def nan_if_failed(values: Array, code: Array, source: ArrayLike = 0.0) -> Array:
    """Return `values`, or NaN if the scalar `code` tells of a failure.

    Their derivatives are then NaN too, also in `source`: a zero that depends on the input. A
    failed solve may not, and would leave a gradient of zero.
    """
    poison = jnp.where(code & FAILURES == 0, 0, jnp.nan).astype(values.dtype)
    return values * (1 + poison) + poison * jnp.asarray(source, values.dtype)


def reported(
    value: Tree,
    code: ArrayLike,
    throw: bool,
    details: Details | None = None,
    *facts: ArrayLike,
    told: Cause | None = None,
    thinnest: Thinnest | None = None,
) -> Tree:
    """Return `value`, after raising the failure in `code` if `throw`, and issuing its warnings.

    A program that is traced without `throw` stays pure, and so has its warnings only in `code`.
    `details` give fuller messages for some causes, from the scalars `facts`. The warning of
    `told` has been issued before.
    """

    numbers = () if thinnest is None else (thinnest.spacing, *_unstacked(thinnest.place))

    def report(code: Any, *scalars: Any) -> None:
        facts, own = scalars[len(numbers) :], scalars[: len(numbers)]
        if (cause := _failure(int(code))) is None:
            thin = Thinnest(own[1:], own[0]) if own else None
            for message in _cautions(int(code) & ~(0 if told is None else 1 << told), thin):
                warnings.warn(message, JaxhodgeWarning, stacklevel=5)
        elif throw:
            error, message = _FAILURES[cause]
            message = details[cause](*facts) if details and cause in details else message
            raise error(_placed(int(code), message))

    is_told = throw or known(code) is not None
    return guarded(value, report, code, *numbers, *facts) if is_told else value


def _unstacked(vector: Any) -> list[Any]:
    # Indexing a JAX array outside `jit` would compile a program.
    plain = known(vector)
    return list(vector if plain is None else plain)


def _failure(code: int) -> Cause | None:
    return next((cause for cause in _FAILURES if code >> cause & 1), None)


def _cautions(code: int, thinnest: Thinnest | None) -> list[str]:
    messages = {cause: message for cause, message in _CAUTIONS.items() if code >> cause & 1}
    if Cause.THIN in messages and thinnest is not None:
        messages[Cause.THIN] += f" {thinnest}"
    return [*messages.values()]


def _placed(code: int, message: str) -> str:
    is_coarser = code >> Cause.ON_COARSER_GRID & 1
    return f"On a coarser grid of the extrapolation: {message}" if is_coarser else message


def _in_words(code: int, thinnest: Thinnest | None) -> str:
    if (cause := _failure(code)) is not None:
        return _placed(code, _FAILURES[cause][1])
    return " ".join(["ok, with a warning.", *_cautions(code, thinnest)]) if code else "ok"
