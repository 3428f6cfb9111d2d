"""From a data set to its table: plan the rows, compute those that are missing, and collect."""

import contextlib
import dataclasses
import hashlib
import json
import os
import warnings
from collections.abc import Generator, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._advice import entry_point, worded
from .._analysis import MEMORY_LIMIT, chosen_series
from .._checks import positive_integer
from .._data import Source
from .._errors import InputError, JaxhodgeError, JaxhodgeWarning
from .._grid import Star
from .._io import LOAD_OPTIONS, find_format, given_options, stored_labels
from .._progress import Progress
from .feature_row import FeatureRow, Task, failed_row
from .inputs import Name, list_files
from .recipe import Recipe
from .store import Store, store_path
from .table import FeatureTable, check_table_path

# Raised when voxels give other numbers within one version, so that no table mixes two methods.
_VOXEL_REVISION = 3


class _Entry(NamedTuple):
    """A row of the table to be, and the key of its result."""

    file: Path
    label: int | None
    key: str


@entry_point(lambda inputs, own: [*own, *LOAD_OPTIONS])
def features(
    inputs: Name | Iterable[Name],
    count: int = 20,
    *,
    out: str | os.PathLike[str] | None = None,
    label: int | Sequence[int] | Literal["all"] | None = None,
    normalise: bool = False,
    levels: ArrayLike | None = None,
    radii: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    star: Star = "sharp",
    extrapolate: bool = True,
    spacing: float | None = None,
    rtol: float | None = None,
    on_mesh: bool = False,
    max_memory: float = MEMORY_LIMIT,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    each_label: int | Sequence[int] | None = None,
    **options: Any,
) -> FeatureTable:
    """Compute a row of features for each file, in parallel, as `jaxhodge features` does.

    A row holds Betti numbers, volume, N, T and C, and their errors: once, or at each step of a
    filtration. The arguments alone decide the columns.

    Args:
        inputs: Files, or folders to search at any depth for files that `load` reads.
        count: The number of nonzero eigenvalues in each set.
        out: A `.csv` or `.parquet` file to write. Finished rows are kept beside it, under its
            name and `.rows`, so that the next call computes only what is missing or has changed.
        label: As in `load`, or `"all"` for a row for each label but 0.
        normalise: Multiply eigenvalues and errors by volume^(2/n), so that size has no effect.
        levels: As in `persist`.
        radii: As in `persist`.
        offsets: As in `persist`.
        star: As in `persist`, along a filtration.
        extrapolate: As in `persist`, along a filtration.
        spacing: As in `analyse`.
        rtol: As in `analyse`, without a filtration.
        on_mesh: As in `analyse`, without a filtration.
        max_memory: As in `analyse`, for each worker.
        workers: How many local processes, of one thread each. By default one for each core.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to use instead.
            Its workers need this package, and the files at the same paths.
        progress: Called as `progress(done, total, label)`, counting the rows that were missing.
        each_label: A row for each of these labels, where `label` gives one for their union.
        **options: Further arguments of `load`.

    Warns:
        JaxhodgeWarning: Some rows have a failure, and so no numbers, or have warnings.

    Example:
        ```python
        table = jh.features("masks/", count=10, normalise=True, out="table.csv")
        classifier.fit(table.array(), classes)
        ```
    """
    row_labels = _row_labels(label, each_label, options)
    options = {**options, "label": label if each_label is None else each_label}
    series = chosen_series(levels, radii, offsets, options)
    options = given_options(options)
    if row_labels != [None]:
        del options["label"]
    if isinstance(options.get("mask"), str | os.PathLike):
        options["mask"] = os.path.abspath(options["mask"])
    recipe = Recipe(
        count,
        series,
        bool(normalise),
        star,
        bool(extrapolate),
        spacing,
        rtol,
        on_mesh,
        max_memory,
        options,
    )
    recipe.check()
    if workers is not None:
        positive_integer("workers", workers)
        if scheduler is not None:
            raise InputError(worded("`workers` is for local workers, and `scheduler` has its own."))
    files = list_files(inputs)
    if out is not None:
        check_table_path(Path(out), [*files, *Source(Path(), options).paths[1:]])

    report = progress or (lambda done, total, label: None)
    with contextlib.closing(Store(None if out is None else store_path(Path(out)))) as store:
        entries, tasks, failed = _plan(files, row_labels, recipe, store)
        with contextlib.closing(_computed(tasks, recipe, scheduler, workers, report)) as results:
            for done, (key, row) in enumerate(results, start=1):
                # A failure may be the machine's, so the next run tries again.
                if row.failure:
                    failed[key] = row
                else:
                    store.put(key, dataclasses.asdict(row))
                report(done, len(tasks), tasks[key].path.name)
        table = _collect(entries, recipe, store, failed)
    if out is not None:
        table.save(out)
    _warn_of(table)
    return table


def _row_labels(label: Any, each_label: Any, options: dict[str, Any]) -> list[int | None] | None:
    """Return the label of each row of a file, or None if the file is to tell them."""
    if each_label is None:
        if not (isinstance(label, str) and label == "all"):
            return [None]
        if options.get("mask") is not None:
            raise InputError(
                worded('label="all" is for voxels. List the labels of `mask` in `each_label`.')
            )
        return None
    rivals = {"label": label, "level": options.get("level"), "segment": options.get("segment")}
    for rival, value in rivals.items():
        if value is not None:
            raise InputError(
                worded(f"`{rival}` and `each_label` both say what is inside. Give only one.")
            )
    labels = np.ravel(each_label)
    if labels.size == 0 or labels.dtype.kind not in "iu":
        raise InputError(
            worded(
                "`each_label` is $given. Give one whole number or several.",
                given=f"{each_label!r:.40}",
            )
        )
    return list(dict.fromkeys(labels.tolist()))


def _plan(
    files: list[Path], row_labels: list[int | None] | None, recipe: Recipe, store: Store
) -> tuple[list[_Entry], dict[str, Task], dict[str, FeatureRow]]:
    """Return every row, the tasks that the store lacks, and the files that have failed already."""
    tasks: dict[str, Task] = {}
    entries, failed, fingerprint = [], {}, recipe.fingerprint()
    for file in files:
        try:
            content = _content(file)
            labels = row_labels or _labels(file, content, recipe, store)
        except (JaxhodgeError, OSError, MemoryError) as error:
            entries.append(_Entry(file, None, str(file)))
            failed[str(file)] = failed_row(error)
            continue
        for label in labels:
            key = _key(fingerprint, content, label)
            entries.append(_Entry(file, label, key))
            if store.get(key) is None:
                tasks.setdefault(key, Task(file.absolute(), content[0], label))
    return entries, tasks, failed


def _content(file: Path) -> tuple[Any, ...]:
    """Return what decides a file's rows, beside the recipe. The first is its checksum."""
    file_format, name = find_format(file), file.name.lower()
    # The suffix picks the reader. The rest of the name may change at no cost.
    suffix = next((end for end in file_format.suffixes if name.endswith(end)), "")
    revision = (_VOXEL_REVISION,) if "smooth" in file_format.options else ()
    return Source(file, {}).sha256, suffix, *revision


def _labels(file: Path, content: Any, recipe: Recipe, store: Store) -> Sequence[int | None]:
    stack = bool(recipe.options.get("stack"))
    # A later version may read other labels from the same bytes.
    key = _key("labels", content, stack, version("jaxhodge"))
    if store.get(key) is None:
        store.put(key, stored_labels(file, stack))
    return store.get(key)


def _key(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _computed(
    tasks: dict[str, Task], recipe: Recipe, scheduler: Any, workers: int | None, report: Progress
) -> Generator[tuple[str, FeatureRow], None, None]:
    report(0, len(tasks), "Starting the workers")
    if tasks:
        # Dask takes a second to import, which a run with nothing to do is spared.
        from .cluster import connected
        from .dispatch import run_tasks

        with connected(scheduler, workers, len(tasks), recipe.max_memory) as client:
            report(0, len(tasks), "Compiling, and solving the first files")
            yield from run_tasks(client, tasks, recipe, is_local=scheduler is None)


def _collect(
    entries: list[_Entry], recipe: Recipe, store: Store, failed: dict[str, FeatureRow]
) -> FeatureTable:
    names, groups = zip(*recipe.columns(), strict=True)
    values, texts = np.full((len(entries), len(names)), np.nan), []
    for numbers, (file, label, key) in zip(values, entries, strict=True):
        row = failed.get(key) or FeatureRow(**store.get(key))
        numbers[: len(row.numbers)] = row.numbers
        texts.append((file, label, row.dim, row.units, row.failure, row.warnings))
    files, labels, dims, units, failures, remarks = zip(*texts, strict=True)
    return FeatureTable(files, labels, dims, units, failures, remarks, names, values, groups)


def _warn_of(table: FeatureTable) -> None:
    for texts, state in ((table.warnings, "have warnings"), (table.failures, "failed")):
        if rows := [row for row, text in enumerate(texts) if text]:
            label = table.labels[rows[0]]
            part = "" if label is None else f"label {label} in "
            warnings.warn(
                f"{len(rows):,} of {len(table):,} rows {state}. The first is that of "
                f"{part}{table.files[rows[0]]}: {texts[rows[0]]}",
                JaxhodgeWarning,
                stacklevel=4,
            )
    if len(units := sorted(set(table.units) - {""})) > 1:
        warnings.warn(
            f"The inputs have different units ({', '.join(units)}), so their volumes, and unless "
            "normalised their eigenvalues, cannot be compared.",
            JaxhodgeWarning,
            stacklevel=4,
        )
