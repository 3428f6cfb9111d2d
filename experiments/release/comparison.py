"""One experiment run on both sides, and its rows of the table."""

import dataclasses
import statistics
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from experiments.release import turns
from experiments.release.sides import ProcessError, Sandbox, sandbox

HEADER = "| Work | Release | Now | Ratio | Target |\n| --- | --- | --- | --- | --- |"
# A faster side must give the same answer. Gradients are as accurate as the residual of 1e-3.
AGREEMENT = 1e-2


@dataclasses.dataclass(frozen=True)
class Row:
    """One of an experiment's figures. `ratio` bounds it over the release's, and `limit` itself."""

    label: str
    key: str
    unit: str = " s"
    ratio: float | None = None
    limit: float | None = None

    def verdict(self, release, now):
        if self.ratio is not None:
            return f"Ratio ≤ {self.ratio:g}: {'met' if now <= self.ratio * release else 'MISSED'}"
        if self.limit is not None:
            return f"≤ {self.limit:g}{self.unit}: {'met' if now <= self.limit else 'MISSED'}"
        return ""


@dataclasses.dataclass(frozen=True)
class Experiment:
    """Work whose `measure` returns the figures of `rows`, and perhaps `values` to compare."""

    name: str
    measure: Callable[[Sandbox], dict]
    rows: Sequence[Row]
    takes_turns: bool = False
    """Whether the sides' processes live together, and take turns at each timed run."""


def compare(experiment, sources, repeats):
    """Print the rows for the release and the working tree. Return whether both ran and agreed."""
    try:
        # Going first every other time keeps a drift in the machine's speed from favouring a side.
        pairs = [_both_sides(experiment, sources, repeat % 2) for repeat in range(repeats)]
    except ProcessError as error:
        print(f"| {experiment.name}: FAILED | | | | |")
        print(error, file=sys.stderr)
        return False
    runs = list(zip(*pairs, strict=True))
    for row in experiment.rows:
        release, now = (statistics.median(run[row.key] for run in side) for side in runs)
        print(
            f"| {experiment.name}: {row.label} | {release:.3g}{row.unit} | {now:.3g}{row.unit} "
            f"| {now / release:.2f} | {row.verdict(release, now)} |"
        )
    before, after = (np.array(side[0].get("values", [])) for side in runs)
    agree = before.shape == after.shape and np.allclose(after, before, rtol=AGREEMENT, atol=0)
    if not agree:
        print(f"| {experiment.name}: the results DISAGREE | | | | |")
        print(before, after, sep="\n", file=sys.stderr)
    return agree


def _both_sides(experiment, sources, first):
    """Return the figures of the release and of the working tree. Side `first` begins."""
    ends = turns.pipe_ends(first) if experiment.takes_turns else [(), ()]

    def measure(side):
        with sandbox(sources[side], ends[side]) as box:
            try:
                return experiment.measure(box)
            except ProcessError as error:
                raise ProcessError(f"With the source in {sources[side]}: {error}") from None

    with ThreadPoolExecutor(2 if experiment.takes_turns else 1) as pool:
        results = {side: pool.submit(measure, side) for side in (first, 1 - first)}
    return results[0].result(), results[1].result()
