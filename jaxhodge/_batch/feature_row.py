"""The work on one input, as a worker does it."""

import dataclasses
import math
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import psutil
from numpy.typing import NDArray

from .._advice import Spellings, called_with, worded
from .._analysis import analyse, collected_warnings, persist
from .._data import Loaded, Mesh, Region, Source, measures
from .._errors import InputError, JaxhodgeError
from .._io import load
from .recipe import BETTI_COLUMNS, Recipe

# Bytes that a worker may gain before it drops its compiled code, which every new box adds to.
_MEMORY_GROWTH = 500e6

# A solve uses every thread that its process has, and Python's warning filters are shared too.
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    """One file, or one label in it."""

    path: Path
    sha256: str
    label: int | None


@dataclasses.dataclass(frozen=True)
class FeatureRow:
    """The result of a task. It names no file, so it holds for every copy of one."""

    numbers: list[float] = dataclasses.field(default_factory=list)
    dim: int | None = None
    units: str = ""
    warnings: str = ""
    failure: str = ""


def compute_row(task: Task, recipe: Recipe, spellings: Spellings | None) -> FeatureRow:
    """Return the row of a task, or one that says why there is none."""
    # Only this thread is changed, since the worker may belong to someone else.
    with _ONE_AT_A_TIME, jax.enable_x64(True), called_with(spellings):
        try:
            with collected_warnings() as messages:
                row = _measure(task, recipe)
        except Exception as error:
            return failed_row(error)
        finally:
            _MEMORY.release_if_grown()
    unnamed = (message.removeprefix(f"{task.path}: ") for message in messages)
    return dataclasses.replace(row, warnings=" ".join(unnamed))


def failed_row(error: BaseException) -> FeatureRow:
    """Return a row with no numbers, and the error in one line."""
    message = " ".join(str(error).split())
    if not isinstance(error, JaxhodgeError):
        message = f"{type(error).__name__}: {message}"
    return FeatureRow(failure=message)


def _measure(task: Task, recipe: Recipe) -> FeatureRow:
    options = dict(recipe.options)
    if task.label is not None:
        options["label"] = task.label
    shared: dict[str, Any] = {"spacing": recipe.spacing, "max_memory": recipe.max_memory}
    if recipe.series is None:
        loaded = load(task.path, **options)
        _check_unchanged(task, loaded.source)
        volume = _volume(loaded)
        if recipe.normalise and math.isnan(volume):
            raise InputError(
                worded("`normalise` needs a volume, and $path is a graph.", path=task.path)
            )
        found = analyse(loaded, recipe.count, rtol=recipe.rtol, on_mesh=recipe.on_mesh, **shared)
        numbers = _block(recipe, found.betti, volume, found.spectra, found.error)
        return FeatureRow(numbers, found.dim, found.units)

    options |= {recipe.series.keyword: recipe.series.steps, "star": recipe.star, **shared}
    curves = persist(task.path, recipe.count, extrapolate=recipe.extrapolate, **options)
    _check_unchanged(task, curves.source)
    numbers = []
    for step, (betti, volume) in enumerate(zip(curves.betti, curves.volume, strict=True)):
        parts = curves.spectra, curves.error
        spectra, error = ({name: rows[step] for name, rows in part.items()} for part in parts)
        numbers += _block(recipe, betti, volume, spectra, error)
    return FeatureRow(numbers, curves.grid.dim, curves.units)


def _block(
    recipe: Recipe,
    betti: Any,
    volume: float,
    spectra: Mapping[str, NDArray],
    error: Mapping[str, NDArray],
) -> list[float]:
    """Return the numbers of one shape, in the order of `Recipe.columns`."""
    scale = volume ** (2 / (len(betti) - 1)) if recipe.normalise else 1.0
    numbers = [*betti[:BETTI_COLUMNS], volume]
    for part in (spectra, error):
        for name in "NTC":
            values = list(scale * np.asarray(part.get(name, ())))
            numbers += values + [math.nan] * (recipe.count - len(values))
    return list(map(float, numbers))


def _volume(loaded: Loaded) -> float:
    if isinstance(loaded, Region):
        return loaded.volume
    if isinstance(loaded, Mesh):
        return float(measures(loaded.vertices, loaded.cells).sum())
    return math.nan


def _check_unchanged(task: Task, source: Source) -> None:
    if source.sha256 != task.sha256:
        raise InputError(
            f"{task.path} changed during the run, or the worker sees another file there. Run again."
        )


class _Memory:
    """Keeps a worker's memory from growing with the number of files."""

    def __init__(self) -> None:
        self._limit: float | None = None

    def release_if_grown(self) -> None:
        process = psutil.Process()
        if self._limit is None:
            self._limit = process.memory_info().rss + _MEMORY_GROWTH
        elif process.memory_info().rss > self._limit:
            jax.clear_caches()
            # The allocator may keep what was freed, and clearing again at once would not help.
            self._limit = max(self._limit, process.memory_info().rss + _MEMORY_GROWTH / 10)


_MEMORY = _Memory()
