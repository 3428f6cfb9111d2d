"""The eigenvalues of a shape on one grid, and their derivatives in its free parameters."""

import hashlib
import warnings
from collections.abc import Callable, MutableMapping
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from .._advice import core_messages
from .._errors import CapacityError, ConvergenceError, DerivativeError, InputError, JaxhodgeWarning
from .._geometry import Grid
from .._grid import discretise
from .._spectral import ReducedSpectra, checked_options, reduced_spectra, spectra_on
from ..shapes import LevelSet
from .method import SMOOTH, Method
from .parameters import Parameters, named_arrays
from .target import Vector
from .workspace import Workspace

Journal: TypeAlias = MutableMapping[str, NDArray[np.float64]]
Check: TypeAlias = Callable[[LevelSet], None]
"""Raises an `InputError` for a shape that a search must step back from."""

# What the core raises for a shape that an optimiser should step back from.
UNUSABLE = (InputError, ConvergenceError, DerivativeError)


class Model:
    """Solves for `lengths[name]` values of each set, starting from the forms of the last solve.

    The calls are eager: they then reuse compiled pieces, and raise ordinary exceptions.
    """

    def __init__(
        self,
        parameters: Parameters,
        grid: Grid,
        lengths: dict[str, int],
        journal: Journal | None = None,
        check: Check | None = None,
        workspace: Workspace | None = None,
        method: Method = SMOOTH,
    ) -> None:
        self.parameters = parameters
        self.grid = grid
        self.method = method
        self.evaluations = 0
        self._lengths = lengths
        self._journal = journal
        self._last: tuple[bytes, NDArray[np.float64]] | None = None
        self._check = check
        self._workspace = workspace
        self._previous: ReducedSpectra | None = None

    @core_messages()
    def spectra(self, vector: Vector | Array, is_final: bool = True) -> ReducedSpectra:
        """Return the spectra of the shape with these parameters.

        A search passes through thin gaps and parts, whose errors only a final shape needs.
        """
        shape = self.parameters.shape(vector)
        count, sets = max(self._lengths.values()), list(self._lengths)
        if self.method.is_precise:
            return reduced_spectra(shape, self.grid, count, sets=sets, **self.method._asdict())
        known_shape = self.parameters.shape(jax.lax.stop_gradient(vector))
        self._workspace = self._workspace or Workspace(self.grid, known_shape)
        window = self._workspace.window(known_shape)
        options = checked_options(window.dim, count, sets)._replace(widens=is_final)
        while True:
            try:
                method = discretise(window, "smooth", self._workspace.capacity)
                return spectra_on(method, shape, options, self._previous)
            except CapacityError:
                if not self._workspace.grow():
                    raise

    def flatten(self, sets: object) -> Array:
        """Return the attributes N, T and C, as far as they are wanted, in one vector."""
        return jnp.concatenate([getattr(sets, name)[:n] for name, n in self._lengths.items()])

    def values(self, vector: Vector) -> Vector:
        """Return the values alone."""

        def compute() -> Vector:
            values, self._previous = self._values(jnp.asarray(vector))
            return _positive(values)

        return self._recall(vector, b"values", compute)

    def linearise(self, vector: Vector) -> tuple[Vector, NDArray[np.float64]]:
        """Return the values and their Jacobian."""

        def values_twice(free: Array) -> tuple[Array, tuple[Array, ReducedSpectra]]:
            values, spectra = self._values(free)
            return values, (values, spectra)

        def compute() -> NDArray[np.float64]:
            is_tall = len(vector) <= sum(self._lengths.values())
            differentiate = jax.jacfwd if is_tall else jax.jacrev
            jacobian, (values, self._previous) = differentiate(values_twice, has_aux=True)(vector)
            return np.column_stack([_positive(values), jacobian])

        table = self._recall(vector, b"jacobian", compute)
        return table[:, 0], table[:, 1:]

    def gradient(
        self, vector: Vector, slope: Callable[[Vector], Vector], question: bytes = b""
    ) -> tuple[Vector, Vector]:
        """Return the values, and in one reverse pass the gradient of a function of them.

        `slope` gives that function's gradient in the values. `question` names it in the journal.
        """

        def compute() -> NDArray[np.float64]:
            traced, pull_back, self._previous = jax.vjp(self._values, vector, has_aux=True)
            values = _positive(traced)
            return np.concatenate([values, *pull_back(jnp.asarray(slope(values), traced.dtype))])

        row = self._recall(vector, question, compute)
        return row[: -len(vector)], row[-len(vector) :]

    def last_relative_error(self, count: int) -> float:
        """Return the largest stated error among the last solve's lowest `count` of each set."""
        assert self._previous is not None
        values, errors = (
            np.array([getattr(sets, name) for name in self._lengths])[:, :count]
            for sets in (self._previous, self._previous.error)
        )
        return float(np.max(errors / values))

    def _values(self, vector: Array) -> tuple[Array, ReducedSpectra]:
        spectra = self.spectra(vector, is_final=False)
        return self.flatten(spectra), spectra

    def _recall(self, vector: Vector, question: bytes, compute: Callable[[], NDArray]) -> NDArray:
        """Return what the journal holds for this shape and question, or compute and enter it."""
        # Each stage begins where the one before it ended, which is mostly the last solve.
        if self._last is None or self._last[0] != question + vector.tobytes():
            if self._check is not None:
                self._check(self.parameters.shape(vector))
            self.evaluations += 1
            self._last = question + vector.tobytes(), self._look_up(vector, question, compute)
        return self._last[1]

    def _look_up(self, vector: Vector, question: bytes, compute: Callable[[], NDArray]) -> NDArray:
        if self._journal is None:
            return _quietly(compute)
        shape = self.parameters.shape(vector)
        digest = hashlib.sha256(question + vector.tobytes())
        digest.update(repr((type(shape).__name__, self.grid, self._lengths)).encode())
        if self.method != SMOOTH:
            digest.update(repr(self.method).encode())
        for name, array in named_arrays(shape).items():
            digest.update(name.encode() + array.tobytes())
        key = digest.hexdigest()
        if key not in self._journal:
            self._journal[key] = _quietly(compute)
        return self._journal[key]


def _quietly(compute: Callable[[], NDArray]) -> NDArray[np.float64]:
    """Run `compute` without the warnings about a shape that is only being tried."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JaxhodgeWarning)
        result = np.asarray(compute(), dtype=np.float64)
    if not np.isfinite(result).all():
        raise DerivativeError(
            "The shape's derivative in its parameters is NaN or infinite. "
            "Check any root, norm or division in its level set."
        )
    return result


def _positive(values: Array) -> Vector:
    result = np.asarray(values, dtype=np.float64)
    if not np.all(result > 0):
        raise InputError(
            "The grid does not resolve the shape: an extrapolated eigenvalue is not positive. "
            "Use a finer `grid`."
        )
    return result
