"""The sets N, T and C on one grid."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from .._checks import in_numpy, is_concrete, raise_if
from .._complex import Laplacian, Solved, laplacian
from .._errors import CapacityError, ConvergenceError
from .._grid import GridComplex
from .._solvers import block_width
from .solve import solve

# The fewest vectors past the wanted ones with which the solver still converges briskly.
_LEAST_GUARD = 3
# Errors are pooled over modes, and at a corner the grids of fewer too often agree by chance.
_LEAST_CANDIDATES = 7


class Modes(NamedTuple):
    """One set's eigenvalues on one grid. Those in `span` are nonzero and converged."""

    values: Float[Array, " width"]
    solved: Solved
    span: Int[Array, "2"]


Level = dict[str, Modes]


class Settings(NamedTuple):
    """What is the same on every grid."""

    count: int  # type: ignore[assignment]
    tol: float
    max_zeros: int
    max_products: int

    @property
    def candidates(self) -> int:
        """How many values to solve for: extrapolation can bring higher ones into the count."""
        return max(self.count + max(2, self.count // 6), _LEAST_CANDIDATES)


def solve_level(
    complex_: GridComplex,
    sets: Sequence[str],
    settings: Settings,
    start: Level,
    announce: Callable[[str], None],
) -> Level:
    """Solve for `sets` on a normal complex, starting from those in `start`.

    N and T are the spectra of the two scalar Laplacians. That of L_1 is N and C, so C is what
    remains orthogonal to the gradients of N's forms.
    """
    level: Level = {}
    for name in solved_sets(sets):
        announce(name)
        operator = laplacian(complex_, {"N": 0, "T": complex_.dim, "C": 1}[name])
        modes, zeros = in_numpy((operator._size, operator._kernel))
        extra = _room_for_zeros(operator, settings) if name != "N" else 0
        if name == "N" and "C" in sets:
            # About one value of N lies below every two of L_1's others, zeros included.
            extra = max(
                0, (_room_for_zeros(laplacian(complex_, 1), settings) - settings.count) // 2
            )
        if name == "C":
            modes = modes - in_numpy(level["N"].solved.laplacian._size)
        if not is_concrete(zeros):
            # These zeros may well not exist, so they may eat into the spare vectors.
            extra = max(0, extra - _LEAST_GUARD)
        width = block_width(settings.candidates + extra)

        wanted, span = _span(zeros, zeros + settings.candidates, modes)
        wanted = raise_if(
            wanted,
            modes - zeros < settings.count,
            f"A grid that the extrapolation uses has too few cells inside the shape for "
            f"{settings.count} values of {name}. Use a finer spacing, or lower the count.",
        )
        wanted = raise_if(
            wanted,
            in_numpy(wanted) > width - _LEAST_GUARD,
            f"The shape has more than {settings.max_zeros} components or cavities, whose zero "
            "eigenvalues crowd out the others. Raise `max_zeros`.",
            CapacityError,
        )
        values, solved = solve(
            operator,
            wanted,
            width,
            tol=settings.tol,
            max_products=settings.max_products,
            start=start[name].solved if name in start else None,
            exact=level["N"].solved if name == "C" else None,
        )
        level[name] = Modes(values, solved, span)
    if "C" in level:
        level["C"] = _checked_free_of_gradients(level["C"], level["N"])
    return level


def solved_sets(sets: Sequence[str]) -> list[str]:
    """Return the sets that must be solved for, in order, to get `sets`."""
    return [name for name in "NTC" if name in sets or (name == "N" and "C" in sets)]


@jax.jit
def _span(zeros: Array, end: Array, modes: Array) -> tuple[Int[Array, ""], Int[Array, "2"]]:
    wanted = jnp.minimum(end, modes)
    return wanted, jnp.stack([zeros, wanted])


def _room_for_zeros(operator: Laplacian, settings: Settings) -> int:
    return int(operator._kernel) if is_concrete(operator._kernel) else settings.max_zeros


def _checked_free_of_gradients(curls: Modes, gradients: Modes) -> Modes:
    operator, removed = gradients.solved
    size, known, found, span = in_numpy(
        (operator._size, removed.values, curls.solved.pairs.values, curls.span)
    )
    values = raise_if(
        curls.values,
        (size > len(known)) & (found[span[1] - 1] > known[-1]),
        "C could not be told apart from N, as happens when holes are thinner than the smooth "
        'star\'s width. Use a finer grid, or star="sharp".',
        ConvergenceError,
    )
    return curls._replace(values=values)
