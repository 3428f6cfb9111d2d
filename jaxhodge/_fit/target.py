"""The values that a fit aims at, and the residuals against them."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError

Vector: TypeAlias = NDArray[np.float64]
SetsLike: TypeAlias = Mapping[str, ArrayLike]

DEFAULT_RTOL = 2e-3
# Noise may put close values out of order. A drop of more than this share is a mistake.
_ORDER_SLACK = 0.1
# Low values cross each other seldom and so have few false minima. The count doubles from this.
FIRST_COUNT = 6


@dataclasses.dataclass(frozen=True)
class Target:
    """Eigenvalues by set, with a weight for each. Flat vectors hold the sets one after another."""

    values: dict[str, Vector]
    weights: dict[str, Vector]
    scale_free: bool

    @property
    def count(self) -> int:
        """The length of the longest set."""
        return max(map(len, self.values.values()))

    def lowest(self, count: int) -> "Target":
        """Return the target with no weight past the first `count` values that have one."""
        weights = {name: w * (np.cumsum(w > 0) <= count) for name, w in self.weights.items()}
        return dataclasses.replace(self, weights=weights)

    def first(self, count: int) -> "Target":
        """Return the target cut off after `count` values of each set."""
        values, weights = (
            {name: row[:count] for name, row in sets.items()}
            for sets in (self.values, self.weights)
        )
        return dataclasses.replace(self, values=values, weights=weights)

    def split(self, flat: Vector) -> dict[str, Vector]:
        """Return a flat vector by set."""
        ends = np.cumsum([len(values) for values in self.values.values()])
        return dict(zip(self.values, np.split(flat, ends[:-1]), strict=True))

    def log_ratios(self, values: Vector) -> Vector:
        """Return log(value / target), the relative difference to first order."""
        return np.log(values / np.concatenate(list(self.values.values())))

    def size_factor(self, values: Vector) -> float:
        """Return the enlargement of the shape that the comparison allows for."""
        if not self.scale_free:
            return 1.0
        return float(np.exp(self._unit_weights() ** 2 @ self.log_ratios(values) / 2))

    def weighting(self) -> NDArray[np.float64]:
        """Return the matrix that takes log ratios to residuals whose norm is the misfit."""
        weights = self._unit_weights()
        centring = np.eye(len(weights)) - self.scale_free * weights**2
        return weights[:, None] * centring

    def misfit(self, values: Vector) -> float:
        """Return the weighted root mean square of the relative differences."""
        return float(np.linalg.norm(self.weighting() @ self.log_ratios(values)))

    def mean(self, shares: Vector) -> float:
        """Return the weighted root mean square of one number for each value."""
        return float(np.linalg.norm(self._unit_weights() * shares))

    def slope(self, values: Vector) -> Vector:
        """Return the gradient of the squared misfit in the values."""
        weighting = self.weighting()
        return 2 * weighting.T @ (weighting @ self.log_ratios(values)) / values

    def fingerprint(self) -> bytes:
        """Return bytes that differ between targets."""
        return np.concatenate([*self.values.values(), *self.weighting()]).tobytes()

    def _unit_weights(self) -> Vector:
        weights = np.concatenate(list(self.weights.values()))
        return weights / np.linalg.norm(weights)


def stage_counts(total: int, first: int = FIRST_COUNT) -> Iterator[int]:
    """Yield how many values of each set the stages of a fit use."""
    count = first
    # A stage that falls just short of all the values would repeat the last one.
    while 3 * count <= 2 * total:
        yield count
        count *= 2
    yield total


def read_target(target: Any, dim: int, weights: SetsLike | None, scale_free: bool) -> Target:
    """Check a mapping of sets, or a result with the attributes N, T and C, and its weights."""
    values = read_sets(target, dim)
    by_set = per_value("weights", weights or {}, values, default=1.0)
    if sum(np.count_nonzero(w) for w in by_set.values()) < 1 + scale_free:
        raise InputError(
            "Too few values have a positive weight. Give at least one, or two with `scale_free`."
        )
    return Target(values, by_set, scale_free)


def read_sets(target: Any, dim: int) -> dict[str, Vector]:
    """Return the sets of `target` in the order N, T, C, if they can be nonzero eigenvalues."""
    if not isinstance(target, Mapping):
        target = {name: getattr(target, name, None) for name in "NTC"}
    given = {name: values for name, values in target.items() if values is not None}
    existing = list("NTC"[:dim])
    if not given:
        raise InputError('The target holds no values. Give a mapping such as {"N": [5.8, 14.7]}.')
    if unknown := [name for name in given if name not in existing]:
        raise InputError(
            f"The target has a set {unknown[0]!r}. In {dim}D the sets are {', '.join(existing)}."
        )
    return {name: _read_set(name, given[name]) for name in existing if name in given}


def per_value(
    option: str, given: SetsLike, values: Mapping[str, Vector], default: float
) -> dict[str, Vector]:
    """Return an option of one non-negative number for each set or value, spread over `values`."""
    if not isinstance(given, Mapping) or not set(given) <= set(values):
        raise InputError(f"Give `{option}` as a mapping from the sets {', '.join(values)}.")
    spread = {}
    for name, like in values.items():
        numbers = _numbers(f"`{option}` of {name}", given.get(name, default))
        if numbers.shape not in ((), like.shape) or not np.all((numbers >= 0) & (numbers < np.inf)):
            raise InputError(
                f"`{option}` of {name} must be one finite, non-negative number, or {len(like)}."
            )
        spread[name] = np.broadcast_to(numbers, like.shape)
    return spread


def _read_set(name: str, given: ArrayLike) -> Vector:
    values = _numbers(name, given)
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} has shape {values.shape}. Give a list of eigenvalues.")
    if (faulty := np.flatnonzero(~np.isfinite(values) | (values <= 0))).size:
        raise InputError(
            f"Value {faulty[0] + 1} of {name} is {values[faulty[0]]:g}. "
            "Give positive, finite eigenvalues, and leave out the zeros."
        )
    if (drops := np.flatnonzero(values[1:] < values[:-1] * (1 - _ORDER_SLACK))).size:
        raise InputError(
            f"Value {drops[0] + 2} of {name} is well below the one before it. "
            "Check it, or sort the values."
        )
    return np.sort(values)


def _numbers(name: str, given: ArrayLike) -> Vector:
    try:
        return np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read from {given!r:.60}. Give real numbers.") from error
